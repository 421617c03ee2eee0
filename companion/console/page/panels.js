// The summary in the header, one vehicle's details, uploads, the readiness list and the events.

import { placeText } from "./earth.js";
import { byId, chip, DASH, duration, element, figure, fill, pressable } from "./elements.js";
import { accuracyText, sourceText, standing } from "./table.js";
import { distance, wayText } from "./viewport.js";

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

/** Of the vehicle, if one alone is selected. The texts are set in place, so that coordinates can be copied. */
export function showDetails(vehicle) {
  byId("details").hidden = !vehicle;
  if (!vehicle) return;
  const { at, home, command, latitude_deg: latitude } = vehicle;
  const now = vehicle.lost ? {} : vehicle;
  const place = latitude === null ? DASH : placeText([latitude, vehicle.longitude_deg]);
  const rows = {
    [vehicle.lost ? "Last seen" : "Place"]: `${place} (${sourceText(now)}, ${accuracyText(now)})`,
    Home: at && home ? (distance(at, home) < 1 ? "here" : wayText(at, home)) : DASH,
    Flight: `${figure(now.speed_mps, 1, " m/s")}, nearest ${figure(now.least_clearance_m, 1, " m")}, ${now.mode ?? DASH}, link ${duration(vehicle.link_age_s)}`,
    Command: command
      ? `${command.kind} ${command.arguments} from ${command.by === "operator" ? "the fleet link" : command.by}: ${command.text || "sending"}`
      : DASH,
  };
  fill(byId("details"), Object.keys(rows), (names) =>
    names.flatMap((name) => [element("dt", "", name), element("dd", "")]),
  );
  Object.values(rows).forEach((text, index) => fill(byId("details").children[2 * index + 1], text, () => [text]));
}

export function showUploads(vehicles) {
  const uploads = vehicles.filter(({ command }) => command?.status === "sending" && command.uploaded !== null);
  const shares = uploads.slice(0, 3).map(({ id, command }) => [id, command.kind, command.uploaded]);
  fill(byId("uploads"), shares, () =>
    shares.map(([id, kind, value]) =>
      element(
        "label",
        "",
        chip(id),
        `Sending the ${kind}`,
        Object.assign(element("progress", ""), { value }),
        `${Math.round(value * 100)}%`,
      ),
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
  Object.assign(byId("alert-count"), { textContent: groups.size || "", className: list[0]?.severity ?? "" });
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

/** The newest is on top. In a replay, `coming` are those still ahead, and a press on any event calls `onSeek`. */
export function showEvents(events, coming, onSeek) {
  const least = rank(byId("severity").value);
  const wanted = (list) => list.filter((event) => rank(event.severity) <= least).reverse();
  const [ahead, past] = [wanted(coming), wanted(events)];
  const line = ({ when, vehicle, severity, text, position_s: position }, className) => {
    const tag = severity === "info" ? "" : element("span", `tag ${severity}`, severity.toUpperCase());
    const made = element("li", className, element("span", "when", when), chip(vehicle), tag, text);
    return position === undefined ? made : pressable(made, () => onSeek(position));
  };
  const list = byId("events");
  const changed = fill(list, [ahead, past], () => [
    ...ahead.map((each) => line(each, "coming")),
    ...past.map((each) => line(each, "")),
  ]);
  const present = list.children[Math.max(ahead.length - 2, 0)];
  if (changed && ahead.length && !list.matches(":hover"))
    list.scrollTop = present.offsetTop - list.firstChild.offsetTop;
}
