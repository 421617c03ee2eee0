// Joins the parts: every change of picture, selection or view shows the whole page again.

import { Connection } from "./connection.js";
import { Earth, placeText } from "./earth.js";
import { byId } from "./elements.js";
import { FloorPlan } from "./floor.js";
import { drawMap, labelPixel } from "./map.js";
import { VehicleMaps } from "./maps.js";
import { Orders } from "./orders.js";
import { showDetails, showEvents, showNotices, showSummary, showUploads } from "./panels.js";
import { Planner } from "./planner.js";
import { PlaybackControls } from "./playback.js";
import { scrollToRow, showTable } from "./table.js";
import { Tiles } from "./tiles.js";
import { distance, Viewport } from "./viewport.js";

const REFUSAL_SHOWN_MS = 8000;
const TAP_REACH_PX = 22;
const OFFLINE = "No connection to the console. This picture is old, and no command can be sent. Vehicles carry on.";

let picture = { vehicles: [], events: [], source: "", warning: "", playback: null };
let offline = false;
let refusal = { text: "", until: 0 };
let tab = "fleet";

const connection = new Connection({
  onPicture(next) {
    if (offline || !picture.time_s) tiles.load().catch(() => {}); // it may be another console by now
    tellFailures(next.vehicles);
    [picture, offline] = [next, false];
    maps.refresh(picture.vehicles);
    show();
  },
  onRefusal: refuse,
  onOffline() {
    offline = true;
    show();
  },
});
const earth = new Earth();
const viewport = new Viewport(byId("map"), {
  onChange: showMap,
  onTap: tap,
  grab: (pixel) => planner.sketch.grab(pixel) ?? floor.grab(pixel),
});
const maps = new VehicleMaps(showMap);
const tiles = new Tiles(earth, showMap);
const floor = new FloorPlan({ earth, viewport, onChange: show, onRefusal: refuse });
const orders = new Orders({ send: command, onChange: show, earth });
const planner = new Planner({
  earth,
  viewport,
  orders,
  send: command,
  onChange: show,
  onRefusal: refuse,
  onStarted: () => turnTo("fleet"),
});
const playback = new PlaybackControls((request) => connection.send(request));

function command(request) {
  const dated = request.do === "hold_all" ? request : { ...request, seen_s: picture.time_s };
  if (!connection.send(dated)) refuse("Not sent: there is no connection to the console.");
}

function refuse(text) {
  refusal = { text, until: performance.now() + REFUSAL_SHOWN_MS };
  show();
}

/** A command from this console that has just failed. Its reason may otherwise be in a tab that is not open. */
function tellFailures(vehicles) {
  for (const { id, command: now } of vehicles) {
    const before = picture.vehicles.find((vehicle) => vehicle.id === id);
    const failed = now?.by === "this console" && ["refused", "unanswered"].includes(now.status);
    const isNews = before && JSON.stringify(before.command) !== JSON.stringify(now);
    if (failed && isNews) refuse(`Vehicle ${id}, ${now.kind}: ${now.text}`);
  }
}

function turnTo(name) {
  tab = name;
  orders.ask(null);
}

/** Only the Fleet and Alerts tabs set goals, so that a tap while drawing never moves a vehicle. */
function tap(pixel) {
  const project = viewport.projection();
  const reach = (vehicle) => {
    const at = project(vehicle.at);
    return Math.min(distance(at, pixel), distance(labelPixel(vehicle, at, viewport.scale), pixel));
  };
  const [nearest] = picture.vehicles.filter((vehicle) => vehicle.at).sort((a, b) => reach(a) - reach(b));
  if (planner.sketch.tool) {
    planner.tap(viewport.toPoint(pixel));
  } else if (nearest && reach(nearest) <= TAP_REACH_PX) {
    orders.toggle(nearest.id, false);
    scrollToRow(nearest.id);
  } else if (!orders.question?.picksLeader && tapHint() === undefined) {
    orders.aim(viewport.toPoint(pixel));
  }
}

function tapHint() {
  return { mission: planner.hint, ground: "The map sets no goals in this tab." }[tab];
}

function showMap() {
  // Until a vehicle has a position, the map lies wherever there is something to show.
  const origin = picture.origin ?? planner.origin ?? tiles.source?.centre ?? earth.origin;
  if (String(origin) !== String(earth.origin)) Object.assign(viewport, { following: true, fitted: false });
  earth.origin = origin;
  const { vehicles } = picture;
  const drafted = tab === "mission" && origin ? planner.draft.places.map((place) => earth.toPoint(place)) : [];
  const points = [...vehicles.flatMap((vehicle) => [vehicle.at, vehicle.goal]).filter(Boolean), ...drafted];
  // The map stays still under a finger that is aiming, drawing or placing.
  if (!orders.question && !(tapHint() && viewport.fitted)) viewport.follow(points);
  const { selected, targets } = orders;
  drawMap(viewport, { vehicles, selected, targets, maps, under: [tiles, floor], over: [planner.sketch] });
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
  document.querySelector("aside").dataset.tab = tab;
  for (const button of document.querySelectorAll("nav button")) {
    button.ariaSelected = button.dataset.tab === tab;
    button.hidden = button.dataset.tab === "mission" && Boolean(picture.playback);
  }
  const enabled = Boolean(picture.can_command) && !offline;
  orders.show(vehicles, enabled, tapHint());
  planner.show(vehicles, tab === "mission", enabled);
  floor.show(tab === "ground");
  playback.show(picture.playback, planner.vehicle?.id);
  showDetails(planner.vehicle);
  showUploads(vehicles);
  showTable(vehicles, orders.selected, (id, adding) => orders.toggle(id, adding));
  showSummary(vehicles, (ids) => orders.select(ids));
  showNotices(vehicles);
  showEvents(picture.events, picture.playback?.coming ?? [], playback.seek);
  showMap();
}

byId("zoom-in").addEventListener("click", () => viewport.move(1.5));
byId("zoom-out").addEventListener("click", () => viewport.move(1 / 1.5));
byId("fit").addEventListener("click", () => viewport.fit());
byId("severity").addEventListener("change", show);
byId("map").addEventListener("pointermove", ({ offsetX, offsetY }) => {
  byId("pointer").textContent = earth.origin ? placeText(earth.toPlace(viewport.toPoint([offsetX, offsetY]))) : "";
});
byId("map").addEventListener("pointerleave", () => (byId("pointer").textContent = ""));
for (const button of document.querySelectorAll("nav button"))
  button.addEventListener("click", () => turnTo(button.dataset.tab));
// The token is in a cookie by now, and should not stay on the screen.
history.replaceState(null, "", "/");
planner.restore();
floor.restore();
show();
