// One row for each vehicle.

import { byId, chip, DASH, duration, element, figure, fill } from "./elements.js";

const CROWD = 7;
const LOW_BATTERY_SHARE = 0.25;
const STATES = {
  idle: ["Idle"],
  taking_off: ["Taking off"],
  engaging: ["Engaging"],
  holding: ["Holding"],
  flying: ["Flying"],
  braking: ["Fault: stop", "error"],
  landing: ["Landing"],
  handed_over: ["PX4 holds", "error"],
  released: ["Released", "warning"],
};
const ANSWERS = {
  sending: ["sending…", "warning"],
  accepted: ["accepted"],
  refused: ["REFUSED", "error"],
  unanswered: ["no answer", "error"],
};
const GIVERS = { operator: "elsewhere", program: "program", "ground station": "station" };
const SHORT_SOURCES = { "dead reckoning": "drifting" };
const SOURCE_CLASSES = { none: "error", "dead reckoning": "error" };
const COLUMNS = ["state", "height", "battery", "position", "speed", "clearance", "link", "command"];
const rows = new Map();

/** The word for a vehicle's state, and the class that colours it. */
export function standing(vehicle) {
  if (vehicle.lost) return ["LOST", "error"];
  if (vehicle.duplicate) return ["Duplicate id", "error"];
  if (vehicle.state === "idle" && vehicle.ready !== null)
    return vehicle.ready ? ["Ready", "good"] : ["Not ready", "warning"];
  return STATES[vehicle.state] ?? [DASH];
}

export function itemText({ mission_item: item = null, last_mission_item: last }) {
  return item === null ? "" : `item ${item}${last ? ` of ${last}` : ""}`;
}

export function sourceText({ position_source: source, satellites }) {
  return source === "satellites" && satellites !== null
    ? `${satellites} sats`
    : (SHORT_SOURCES[source] ?? source ?? DASH);
}

/** Each cell by its column, as [text, small text, class]. A lost vehicle's figures are no longer known. */
function cells(vehicle) {
  const now = vehicle.lost ? {} : vehicle;
  const [state, stateClass] = standing(vehicle);
  const { command } = vehicle;
  const [answer, answerClass] = ANSWERS[command?.status] ?? [""];
  const battery = now.battery_share ?? null;
  const tooClose = (now.least_clearance_m ?? Infinity) < now.clearance_m;
  const yields = now.yields_to?.length ? `to ${now.yields_to.join(", ")}` : "";
  return {
    state: [state, itemText(now) || (now.mode ?? DASH), stateClass],
    height: [figure(now.height_m, 1, " m"), ""],
    battery: [
      figure(battery && battery * 100, 0, "%"),
      figure(now.voltage_v, 1, " V"),
      (battery ?? 1) < LOW_BATTERY_SHARE ? "warning" : "",
    ],
    position: [sourceText(now), accuracyText(now), SOURCE_CLASSES[now.position_source]],
    speed: [
      `${figure(now.speed_mps, 1)} / ${figure(now.speed_bound_mps, 1)}`,
      now.limited_by?.replaceAll("_", " ") || "m/s",
    ],
    clearance: [figure(now.least_clearance_m, 1, " m"), tooClose ? "too close" : yields, tooClose ? "error" : ""],
    link: [duration(vehicle.link_age_s), "", vehicle.lost ? "error" : vehicle.link_age_s > 1.5 ? "warning" : ""],
    command: [command?.kind ?? DASH, (command?.status === "accepted" && GIVERS[command.by]) || answer, answerClass],
  };
}

export function accuracyText({ horizontal_accuracy_m: metres = null }) {
  return metres === null ? DASH : `±${metres.toFixed(1)} m`;
}

function makeRow(vehicleId, onToggle) {
  const box = Object.assign(document.createElement("input"), {
    type: "checkbox",
    ariaLabel: `Select vehicle ${vehicleId}`,
  });
  const columns = COLUMNS.map((name) => element("td", name, element("span", ""), element("small", "")));
  const row = element("tr", "", element("td", "id", box, chip(vehicleId)), ...columns);
  row.dataset.vehicle = vehicleId;
  // The box's whole cell adds to the selection; the rest of the row selects this vehicle alone.
  row.addEventListener("click", (event) =>
    onToggle(vehicleId, row.firstChild.contains(event.target) || event.shiftKey),
  );
  return { row, box, columns };
}

export function showTable(vehicles, selected, onToggle) {
  fill(
    byId("rows"),
    vehicles.map((vehicle) => vehicle.id),
    (ids) => {
      for (const id of ids) if (!rows.has(id)) rows.set(id, makeRow(id, onToggle));
      return ids.map((id) => rows.get(id).row);
    },
  );
  for (const vehicle of vehicles) {
    const { row, box, columns } = rows.get(vehicle.id);
    box.checked = selected.has(vehicle.id);
    row.classList.toggle("selected", box.checked);
    row.classList.toggle("lost", vehicle.lost);
    const texts = cells(vehicle);
    COLUMNS.forEach((name, index) => {
      const [cell, [text, small, colour = ""]] = [columns[index], texts[name]];
      if (cell.firstChild.textContent !== text) cell.firstChild.textContent = text;
      if (cell.lastChild.textContent !== small) cell.lastChild.textContent = small;
      Object.assign(cell, { className: `${name} ${colour}`, title: `${text} ${small}` });
    });
  }
  byId("rows").parentElement.classList.toggle("crowded", vehicles.length > CROWD);
  showHiddenRows();
}

/** Touch screens draw no scroll bar, so vehicles below the edge are named. */
function showHiddenRows() {
  const edge = byId("fleet").getBoundingClientRect().bottom;
  const below = [...byId("rows").children].filter((row) => row.getBoundingClientRect().bottom > edge + 2).length;
  byId("more").hidden = !below;
  byId("more").textContent = `▼ ${below} more below`;
}

export function scrollToRow(vehicleId) {
  rows.get(vehicleId)?.row.scrollIntoView({ block: "nearest" });
}
