// The summary in the header, the readiness list and the events.

import { byId, chip, element, fill } from "./elements.js";
import { standing } from "./table.js";

const SEVERITIES = ["critical", "error", "warning", "info", "good"];
const rank = (severity) => SEVERITIES.indexOf(severity);

/** A button for each state, worst first, that selects the vehicles in it. */
export function showSummary(vehicles, onSelect) {
  const groups = new Map();
  for (const vehicle of vehicles) {
    const [word, className = "info"] = standing(vehicle);
    if (!groups.has(word)) groups.set(word, { word, className, ids: [] });
    groups.get(word).ids.push(vehicle.id);
  }
  const worstFirst = [...groups.values()].sort(
    (a, b) => rank(a.className) - rank(b.className) || a.word.localeCompare(b.word),
  );
  fill(byId("summary"), worstFirst, () =>
    worstFirst.map(({ word, className, ids }) =>
      Object.assign(element("button", className, `${word} ×${ids.length}`), { onclick: () => onSelect(ids) }),
    ),
  );
}

/** What the operator should know about one vehicle, as { tag, severity, text, remedy }. */
function concerns(vehicle) {
  const found = [];
  const { command } = vehicle;
  if (command?.status === "refused" || command?.status === "unanswered") {
    found.push({ tag: command.kind.toUpperCase(), severity: "critical", text: command.text });
  }
  if (vehicle.lost) {
    const remedy = "It may still be flying. Look for it, and check its power and radio.";
    return [...found, { tag: "LOST", severity: "critical", text: "Nothing is heard from it.", remedy }];
  }
  if (vehicle.duplicate) {
    found.push({
      tag: "DUPLICATE",
      severity: "critical",
      text: "Two vehicles have this id.",
      remedy: "Land, and change one's id.",
    });
  }
  if (vehicle.ready === null)
    found.push({ tag: "UNKNOWN", severity: "warning", text: "It has not told its readiness." });
  for (const { severity, text, remedy, blocks_takeoff: blocks } of vehicle.notices) {
    const blocked = blocks && vehicle.state === "idle";
    found.push({
      tag: blocked ? "NO TAKE-OFF" : severity.toUpperCase(),
      severity: blocked ? "error" : severity,
      text,
      remedy,
    });
  }
  return found;
}

export function showNotices(vehicles) {
  const groups = new Map();
  for (const vehicle of vehicles) {
    for (const concern of concerns(vehicle)) {
      const name = JSON.stringify(concern);
      if (!groups.has(name)) groups.set(name, { ...concern, ids: [] });
      groups.get(name).ids.push(vehicle.id);
    }
  }
  const list = [...groups.values()].sort((a, b) => rank(a.severity) - rank(b.severity));
  if (!list.length && vehicles.length)
    list.push({ tag: "OK", severity: "good", text: "Nothing needs attention.", ids: [] });
  byId("notice-count").textContent = groups.size ? ` (${groups.size})` : "";
  fill(byId("notices"), list, () =>
    list.map(({ tag, severity, text, remedy, ids }) =>
      element(
        "li",
        "",
        element("span", `tag ${severity}`, tag),
        ...ids.map(chip),
        element("b", "", text),
        element("small", "", remedy ?? ""),
      ),
    ),
  );
}

export function showEvents(events) {
  const least = rank(byId("severity").value);
  fill(byId("events"), events.filter((event) => rank(event.severity) <= least).reverse(), (list) =>
    list.map(({ when, vehicle, severity, text }) => {
      const tag = severity === "info" ? "" : element("span", `tag ${severity}`, severity.toUpperCase());
      return element("li", "", element("span", "when", when), chip(vehicle), tag, text);
    }),
  );
}
