// Joins the parts: every change of picture, selection or view shows the whole page again.

import { Connection } from "./connection.js";
import { byId } from "./elements.js";
import { drawMap, labelPixel } from "./map.js";
import { Orders } from "./orders.js";
import { showEvents, showNotices, showSummary } from "./panels.js";
import { PlaybackControls } from "./playback.js";
import { scrollToRow, showTable } from "./table.js";
import { distance, Viewport } from "./viewport.js";

const REFUSAL_SHOWN_MS = 8000;
const TAP_REACH_PX = 22;
const OFFLINE = "No connection to the console. This picture is old, and no command can be sent. Vehicles carry on.";

let picture = { vehicles: [], events: [], source: "", warning: "", playback: null };
let offline = false;
let refusal = { text: "", until: 0 };

const connection = new Connection({
  onPicture(next) {
    [picture, offline] = [next, false];
    show();
  },
  onRefusal: refuse,
  onOffline() {
    offline = true;
    show();
  },
});
const orders = new Orders({ send: command, onChange: show });
const playback = new PlaybackControls((request) => connection.send(request));
const viewport = new Viewport(byId("map"), { onChange: showMap, onTap: tap });

function command(request) {
  const dated = request.do === "hold_all" ? request : { ...request, seen_s: picture.time_s };
  if (!connection.send(dated)) refuse("Not sent: there is no connection to the console.");
}

function refuse(text) {
  refusal = { text, until: performance.now() + REFUSAL_SHOWN_MS };
  show();
}

function tap(pixel) {
  const project = viewport.projection();
  const reach = (vehicle) => {
    const at = project(vehicle.at);
    return Math.min(distance(at, pixel), distance(labelPixel(vehicle, at, viewport.scale), pixel));
  };
  const [nearest] = picture.vehicles.filter((vehicle) => vehicle.at).sort((a, b) => reach(a) - reach(b));
  if (nearest && reach(nearest) <= TAP_REACH_PX) {
    orders.toggle(nearest.id, false);
    scrollToRow(nearest.id);
  } else if (!orders.question?.picksLeader) {
    orders.aim(viewport.toPoint(pixel));
  }
}

function showMap() {
  const points = picture.vehicles.flatMap((vehicle) => [vehicle.at, vehicle.goal]).filter(Boolean);
  if (!orders.question) viewport.follow(points);
  drawMap(viewport, picture.vehicles, orders.selected, orders.targets);
}

function show() {
  const { vehicles } = picture;
  const trouble = offline ? OFFLINE : performance.now() < refusal.until ? refusal.text : "";
  const text = trouble || picture.warning;
  if (byId("banner").textContent !== text) byId("banner").textContent = text;
  Object.assign(byId("banner"), { hidden: !text, className: trouble ? "error" : "warning" });
  document.body.classList.toggle("offline", offline);
  byId("title").textContent = picture.playback ? "REPLAY" : "Reactive Companion";
  byId("nobody").hidden = vehicles.length > 0;
  byId("nobody").textContent = `No vehicle yet on ${picture.source}.`;
  orders.show(vehicles, Boolean(picture.can_command) && !offline);
  playback.show(picture.playback);
  showTable(vehicles, orders.selected, (id, adding) => orders.toggle(id, adding));
  showSummary(vehicles, (ids) => orders.select(ids));
  showNotices(vehicles);
  showEvents(picture.events);
  showMap();
}

byId("zoom-in").addEventListener("click", () => viewport.move(1.5));
byId("zoom-out").addEventListener("click", () => viewport.move(1 / 1.5));
byId("fit").addEventListener("click", () => viewport.fit());
byId("severity").addEventListener("change", show);
// The token is in a cookie by now, and should not stay on the screen.
history.replaceState(null, "", "/");
show();
