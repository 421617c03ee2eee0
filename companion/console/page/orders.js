// Which vehicles are selected, and the commands for them. Take-off, goals and following wait for a second press.

import { byId, chip, fill } from "./elements.js";
import { distance } from "./viewport.js";

const COMPASS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];
const MOST_CHIPS = 8;

export class Orders {
  constructor({ send, onChange }) {
    Object.assign(this, { send, onChange, selected: new Set(), question: null, vehicles: [] });
    for (const button of document.querySelectorAll("[data-order]")) {
      button.addEventListener("click", () => this.order(button.dataset.order));
    }
    byId("hold-all").addEventListener("click", () => this.finish({ do: "hold_all" }));
    byId("confirm").addEventListener("click", () => this.question?.request && this.finish(this.question.request));
    byId("cancel").addEventListener("click", () => this.ask(null));
    byId("select-all").addEventListener("click", () =>
      this.select(this.selected.size ? [] : this.vehicles.map(({ id }) => id)),
    );
    addEventListener("keydown", (event) => event.key === "Escape" && this.ask(null));
  }

  get ids() {
    return [...this.selected].sort((a, b) => a - b);
  }

  get targets() {
    return this.question?.targets ?? [];
  }

  /** A question was about the old selection, so it goes. */
  select(ids) {
    this.selected = new Set(ids);
    this.ask(null);
  }

  toggle(vehicleId, adding) {
    if (this.question?.picksLeader) return this.follow(vehicleId);
    const others = this.ids.filter((id) => id !== vehicleId);
    if (adding) this.select(this.selected.has(vehicleId) ? others : [...others, vehicleId]);
    else this.select([vehicleId]);
  }

  order(kind) {
    const request = { do: kind, vehicles: this.ids };
    if (kind === "follow") this.ask({ picksLeader: true, text: "Tap the leader, on the map or in the list." });
    else if (kind !== "takeoff") this.finish(request);
    else
      this.ask({ request, yes: "Take off", text: `Take off ${named(this.ids)}? Propellers will spin: stand clear.` });
  }

  /** Several vehicles keep their formation, with its middle at `point`. */
  aim(point) {
    const group = this.vehicles.filter((vehicle) => this.selected.has(vehicle.id) && vehicle.at);
    if (!group.length || !this.enabled) return;
    const middle = [0, 1].map((axis) => group.reduce((sum, { at }) => sum + at[axis], 0) / group.length);
    const shift = point.map((value, axis) => value - middle[axis]);
    const targets = group.map(({ id, at }) => ({ id, point: at.map((value, axis) => value + shift[axis]) }));
    const heading = COMPASS[(Math.round(Math.atan2(shift[1], shift[0]) / (Math.PI / 4)) + 8) % 8];
    this.ask({
      targets,
      request: {
        do: "goto",
        targets: targets.map(({ id, point: [north_m, east_m] }) => ({ vehicle: id, north_m, east_m })),
      },
      yes: "Go",
      text: `Send ${named(group.map(({ id }) => id))} to the yellow mark${group.length > 1 ? "s" : ""}, ${distance(point, middle).toFixed(0)} m ${heading}?`,
    });
  }

  /** The selected vehicles keep the offsets that they now have from the leader. */
  follow(leaderId) {
    const from = this.vehicles.find(({ id }) => id === leaderId)?.at;
    const group = this.vehicles.filter(({ id, at }) => this.selected.has(id) && id !== leaderId && at);
    if (!from || !group.length) return;
    const targets = group.map(({ id, at }) => ({ vehicle: id, north_m: at[0] - from[0], east_m: at[1] - from[1] }));
    this.ask({
      request: { do: "follow", leader: leaderId, targets },
      yes: "Follow",
      text: `Have ${named(group.map(({ id }) => id))} follow vehicle ${leaderId}, at the present offset?`,
    });
  }

  ask(question) {
    this.question = question;
    this.onChange();
  }

  finish(request) {
    this.send(request);
    this.ask(null);
  }

  show(vehicles, enabled) {
    Object.assign(this, { vehicles, enabled });
    if (!enabled) this.question = null;
    for (const id of this.selected) if (!vehicles.some((vehicle) => vehicle.id === id)) this.selected.delete(id);
    byId("hold-all").disabled = !enabled;
    for (const button of document.querySelectorAll("[data-order]")) button.disabled = !enabled || !this.selected.size;
    byId("select-all").textContent = this.selected.size ? "None" : "All";
    byId("question").hidden = !this.question;
    byId("confirm").hidden = !this.question?.request;
    byId("selection").hidden = Boolean(this.question);
    fill(byId("question-text"), this.question?.text ?? "", (text) => [text]);
    fill(byId("confirm"), this.question?.yes ?? "", (text) => [text]);
    fill(byId("selection"), [this.ids, vehicles.length], ([ids, total]) => {
      if (!ids.length) return ["Select a vehicle, on the map or in the list."];
      const who =
        ids.length > MOST_CHIPS ? [`${ids.length === total ? "all" : ""} ${ids.length} vehicles.`] : ids.map(chip);
      return ["Commanding ", ...who, " Tap the map to set a goal."];
    });
  }
}

function named(ids) {
  return ids.length === 1 ? `vehicle ${ids[0]}` : `${ids.length} vehicles (${ids.join(", ")})`;
}
