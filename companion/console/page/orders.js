// Which vehicles are selected, and the commands for them. All but Hold and Resume wait for a second press.

import { byId, chip, element, fill } from "./elements.js";
import { placeText } from "./earth.js";
import { wayText } from "./viewport.js";

const MOST_CHIPS = 8;
const QUESTIONS = {
  takeoff: (who) => ({
    yes: "Take off",
    text: `Take off ${who}? Propellers will spin: stand clear.`,
    height: "default",
  }),
  return: (who) => ({ yes: "Return", text: `Fly ${who} home at the present height, and land there?` }),
  land: (who) => ({ yes: "Land", text: `Land ${who} in place? The lidar does not see what is below.` }),
};

export class Orders {
  constructor({ send, onChange, earth }) {
    Object.assign(this, { send, onChange, earth, selected: new Set(), question: null, vehicles: [] });
    for (const button of document.querySelectorAll("[data-order]")) {
      button.addEventListener("click", () => this.order(button.dataset.order));
    }
    byId("hold-all").addEventListener("click", () => this.finish({ do: "hold_all" }));
    byId("confirm").addEventListener("click", () => this.confirm());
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
    else if (kind in QUESTIONS) this.ask({ request, ...QUESTIONS[kind](named(this.ids)) });
    else this.finish(request);
  }

  /** Several vehicles keep their formation, with its middle at `point`. */
  aim(point) {
    const group = this.vehicles.filter((vehicle) => this.selected.has(vehicle.id) && vehicle.at);
    if (!group.length || !this.enabled) return;
    const middle = [0, 1].map((axis) => group.reduce((sum, { at }) => sum + at[axis], 0) / group.length);
    const shift = point.map((value, axis) => value - middle[axis]);
    const targets = group.map(({ id, at }) => ({ id, point: at.map((value, axis) => value + shift[axis]) }));
    this.ask({
      targets,
      request: {
        do: "goto",
        targets: targets.map(({ id, point: [north_m, east_m] }) => ({ vehicle: id, north_m, east_m })),
      },
      yes: "Go",
      height: "same",
      text: `Send ${named(group.map(({ id }) => id))} to the yellow mark${group.length > 1 ? "s" : ""}, ${wayText(middle, point)}?`,
      small: placeText(this.earth.toPlace(point)),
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

  /** With `height`, it has a field for one, and that word says what an empty field means. */
  ask(question) {
    if (question?.request?.do !== this.question?.request?.do) byId("height").value = "";
    this.question = question;
    this.onChange();
  }

  confirm() {
    const [{ request, height } = {}, field] = [this.question ?? undefined, byId("height")];
    if (!request || (height && !field.reportValidity())) return;
    this.finish(height && field.value ? { ...request, height_m: field.valueAsNumber } : request);
  }

  finish(request) {
    this.send(request);
    this.ask(null);
  }

  /** `hint` says what a tap on the map does. */
  show(vehicles, enabled, hint) {
    Object.assign(this, { vehicles, enabled });
    if (!enabled) this.question = null;
    for (const id of this.selected) if (!vehicles.some((vehicle) => vehicle.id === id)) this.selected.delete(id);
    byId("hold-all").disabled = !enabled;
    for (const button of document.querySelectorAll("[data-order]")) button.disabled = !enabled || !this.selected.size;
    byId("select-all").textContent = this.selected.size ? "None" : "All";
    byId("question").hidden = !this.question;
    byId("confirm").hidden = !this.question?.request;
    byId("selection").hidden = Boolean(this.question);
    byId("height-field").hidden = !this.question?.height;
    byId("height").placeholder = this.question?.height ?? "";
    const { text = "", small = "" } = this.question ?? {};
    fill(byId("question-text"), [text, small], () => [text, element("small", "", small)]);
    fill(byId("confirm"), this.question?.yes ?? "", (text) => [text]);
    fill(byId("selection"), [this.ids, vehicles.length, hint], ([ids, total]) => {
      if (!ids.length) return [hint ?? "Select a vehicle, on the map or in the list."];
      const who =
        ids.length > MOST_CHIPS ? [`${ids.length === total ? "all" : ""} ${ids.length} vehicles.`] : ids.map(chip);
      return ["Commanding ", ...who, ` ${hint ?? "Tap the map to set a goal."}`];
    });
  }
}

export function named(ids) {
  if (ids.length === 1) return `vehicle ${ids[0]}`;
  return ids.length > MOST_CHIPS ? `${ids.length} vehicles` : `${ids.length} vehicles (${ids.join(", ")})`;
}
