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
const rows = new Map();

/** The word for a vehicle's state, and the class that colours it. */
export function standing(vehicle) {
  if (vehicle.lost) return ["LOST", "error"];
  if (vehicle.duplicate) return ["Duplicate id", "error"];
  if (vehicle.state === "idle" && vehicle.ready !== null)
    return vehicle.ready ? ["Ready", "good"] : ["Not ready", "warning"];
  return STATES[vehicle.state] ?? [DASH];
}

/** Each cell as [text, small text, class]. A lost vehicle's figures are no longer known. */
function cells(vehicle) {
  const now = vehicle.lost ? {} : vehicle;
  const [state, stateClass] = standing(vehicle);
  const [answer, answerClass] = ANSWERS[vehicle.command?.status] ?? [""];
  const battery = now.battery_share ?? null;
  const tooClose = (now.least_clearance_m ?? Infinity) < now.clearance_m;
  const item = (now.mission_item ?? null) === null ? "" : `, item ${now.mission_item}`;
  return [
    [state, (now.mode ?? DASH) + item, stateClass],
    [
      figure(battery && battery * 100, 0, "%"),
      figure(now.height_m, 1, " m"),
      (battery ?? 1) < LOW_BATTERY_SHARE ? "warning" : "",
    ],
    [duration(vehicle.link_age_s), "", vehicle.lost ? "error" : vehicle.link_age_s > 1.5 ? "warning" : ""],
    [`${figure(now.speed_mps, 1)} / ${figure(now.speed_bound_mps, 1)}`, now.limited_by?.replaceAll("_", " ") || "m/s"],
    [figure(now.least_clearance_m, 1, " m"), tooClose ? "too close" : "", tooClose ? "error" : ""],
    [now.yields_to?.join(", ") || DASH, ""],
    [vehicle.command?.kind ?? DASH, answer, answerClass],
  ];
}

function makeRow(vehicleId, onToggle) {
  const box = Object.assign(document.createElement("input"), {
    type: "checkbox",
    ariaLabel: `Select vehicle ${vehicleId}`,
  });
  const columns = Array.from({ length: 7 }, () => element("td", "", element("span", ""), element("small", "")));
  const row = element("tr", "", element("td", "", box, chip(vehicleId)), ...columns);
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
    cells(vehicle).forEach(([text, small, className = ""], index) => {
      const cell = columns[index];
      if (cell.firstChild.textContent !== text) cell.firstChild.textContent = text;
      if (cell.lastChild.textContent !== small) cell.lastChild.textContent = small;
      Object.assign(cell, { className, title: `${text} ${small}` });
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
  rows.get(vehicleId)?.row.scrollIntoView({ block: "center" });
}
