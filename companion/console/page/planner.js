// The Mission tab: opening, editing and saving a plan, and showing how it would be flown before it starts.
// The console reads and checks the plan, with the code that the vehicles use.

import { Draft, hasHeight, hasWait } from "./draft.js";
import { byId, element, fill, onFile, pressable, showValue } from "./elements.js";
import { named } from "./orders.js";
import { Sketch } from "./sketch.js";
import { keep, recall } from "./storage.js";

const HINTS = {
  waypoint: "Tap the map to add a waypoint.",
  fence: "Tap the corners of the area to stay inside.",
  keepOut: "Tap the corners of the area to keep out of.",
};
const NO_PLACE = "Not drawn: no vehicle has a position yet, so the map has no place on Earth. Open a plan, or wait.";

/** The console's answer about a file. Throws an Error whose message is for the operator. */
async function check(body, vehicleId = 0) {
  const response = await fetch(`/plans/${vehicleId}`, { method: "POST", body }).catch(() => null);
  if (!response) throw new Error("there is no connection to the console");
  if (response.status === 422) throw new Error((await response.json()).error);
  if (!response.ok) throw new Error(response.status === 413 ? "it is too large for a mission" : await response.text());
  return response.json();
}

export class Planner {
  constructor({ earth, viewport, orders, send, onChange, onRefusal, onStarted }) {
    Object.assign(this, { earth, viewport, orders, send, onChange, onRefusal, onStarted, vehicles: [] });
    Object.assign(this, { draft: new Draft(), checked: null, opened: [], review: null, edits: 0 });
    this.sketch = new Sketch({ draft: this.draft, earth, viewport, onEdit: () => this.edited(), onChange });
    onFile(byId("open"), byId("plan-file"), (file) =>
      this.attempt(`${file.name} was not opened`, () => this.open(file)),
    );
    const presses = {
      save: () => this.attempt("Not saved", () => this.save()),
      start: () => this.attempt("Not started", () => this.beginReview()),
      "set-fence": () => this.attempt("The fence was not set", () => this.askForFence()),
      "lift-fence": () => this.ask("fence", null, "Lift", `Lift the fence that was set for ${named(orders.ids)}?`),
      stored: () =>
        this.ask(
          "mission",
          null,
          "Start",
          `Fly the mission that is stored on ${named(orders.ids)}, unseen? It may take off.`,
        ),
      new: () => this.replace(),
      undo: () => this.edit(() => this.draft.undo(), { remembered: false, keepsPick: false }),
      remove: () => this.sketch.removePicked(),
      "review-cancel": () => this.endReview(),
      "review-start": () => this.start(),
    };
    for (const [id, press] of Object.entries(presses)) byId(id).addEventListener("click", press);
    for (const button of document.querySelectorAll("[data-tool]"))
      button.addEventListener("click", () => this.take(button.dataset.tool));
    const fields = {
      "item-height": ({ valueAsNumber }) => (this.item.params[6] = valueAsNumber),
      "item-wait": ({ valueAsNumber }) => (this.item.params[0] = valueAsNumber),
      "plan-speed": ({ valueAsNumber }) => (this.draft.plan.mission.hoverSpeed = valueAsNumber || undefined),
      ending: ({ value }) => this.draft.setEnding(value),
    };
    for (const [id, set] of Object.entries(fields)) {
      byId(id).addEventListener("change", ({ target }) => target.reportValidity() && this.edit(() => set(target)));
    }
  }

  get item() {
    return this.draft.items[this.sketch.picked?.item];
  }

  /** The one that is selected, if one alone is. */
  get vehicle() {
    return this.orders.ids.length === 1 ? this.vehicles.find(({ id }) => id === this.orders.ids[0]) : undefined;
  }

  get hint() {
    return HINTS[this.sketch.tool] ?? "Drag a point to move it.";
  }

  async restore() {
    const kept = await recall("draft");
    if (!kept || !this.draft.isEmpty) return;
    this.draft.replace(kept.plan, kept.name);
    [this.origin] = this.draft.places;
    this.edited();
  }

  async attempt(failure, work) {
    try {
      await work();
    } catch (error) {
      this.onRefusal(`${failure}: ${error.message}`);
    }
  }

  /** A tool that is taken up begins afresh: at the mission's end, or with a new area. A picked corner stays. */
  take(tool) {
    const { sketch } = this;
    if (sketch.tool) sketch.picked = null;
    sketch.tool = sketch.tool === tool ? null : tool;
    // A mission that is begun for a vehicle in the air should not begin with a descent.
    if (!this.draft.items.length && this.vehicle?.height_m > 1)
      byId("new-height").value = this.vehicle.height_m.toFixed(1);
    this.onChange();
  }

  tap(point) {
    if (!this.earth.origin) return this.onRefusal(NO_PLACE);
    if (!byId("new-height").reportValidity()) return undefined;
    const { home, at, ground_altitude_m: altitude } = this.vehicle ?? this.vehicles.find((each) => each.at) ?? {};
    return this.sketch.add(
      this.earth.toPlace(point),
      byId("new-height").valueAsNumber,
      at && [...this.earth.toPlace(home ?? at), altitude],
    );
  }

  edit(change, { remembered = true, keepsPick = true } = {}) {
    if (remembered) this.draft.remember();
    change();
    if (!keepsPick) this.sketch.picked = null;
    this.edited();
  }

  replace(plan, name, opened = []) {
    this.opened = opened;
    this.edit(() => this.draft.replace(plan, name), { keepsPick: false });
  }

  /** Checks it again. An answer that a later edit has overtaken is dropped. */
  async edited() {
    const { draft } = this;
    const edit = (this.edits += 1);
    this.review = this.sketch.route = null;
    keep("draft", { plan: draft.plan, name: draft.name });
    this.onChange();
    const checked = draft.isEmpty
      ? null
      : await check(draft.text, this.vehicle?.id).catch(({ message }) => ({ refusal: message }));
    if (edit !== this.edits) return;
    Object.assign(this, { checked, checkedEdit: edit });
    this.sketch.route = checked?.preview?.route;
    this.onChange();
  }

  async open(file) {
    const { plan, opened } = await check(file);
    this.sketch.tool = null;
    this.replace(plan, file.name, opened);
    [this.origin] = this.draft.places;
    this.viewport.fit();
  }

  async save() {
    const { plan, fence_refusal: refusal } = await check(this.draft.text);
    if (this.draft.hasFence && refusal) throw new Error(refusal); // no other program would open it
    const href = URL.createObjectURL(new Blob([JSON.stringify(plan, null, 4)], { type: "application/octet-stream" }));
    Object.assign(element("a", ""), { href, download: `${this.draft.name.replace(/\.[^.]*$/, "")}.plan` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  ask(kind, plan, yes, text) {
    this.orders.ask({ request: { do: kind, vehicles: this.orders.ids, plan }, yes, text });
  }

  async askForFence() {
    const { name, fence_refusal: refusal } = await check(this.draft.text);
    if (refusal) throw new Error(refusal);
    this.ask("fence", name, "Set", `Keep ${named(this.orders.ids)} within this geofence, until it is lifted?`);
  }

  async beginReview() {
    if (this.vehicles.length === 1) this.orders.select([this.vehicles[0].id]);
    const [{ vehicle }, text] = [this, this.draft.text];
    if (!vehicle) throw new Error("select the one vehicle that is to fly it, on the map or in the Fleet tab");
    const { name, preview, refusal } = await check(text, vehicle.id);
    if (refusal) throw new Error(refusal);
    if (text !== this.draft.text) return;
    this.review = { name, preview, vehicleId: vehicle.id };
    Object.assign(this.sketch, { tool: null, route: preview.route });
    this.orders.ask(null);
  }

  endReview() {
    this.review = null;
    this.onChange();
  }

  start() {
    this.send({ do: "mission", vehicles: [this.review.vehicleId], plan: this.review.name });
    this.review = null;
    this.onStarted();
  }

  show(vehicles, shown, enabled) {
    const { draft, sketch, orders } = this;
    const flownBy = this.vehicle?.id;
    this.vehicles = vehicles;
    sketch.shown = shown;
    if (!shown) sketch.tool = null;
    if (!shown || !enabled || this.review?.vehicleId !== flownBy) this.review = null;
    if (!shown) return;
    if (this.checkedFor !== flownBy) {
      this.checkedFor = flownBy;
      queueMicrotask(() => this.edited());
    }
    for (const button of document.querySelectorAll("[data-tool]"))
      button.ariaPressed = sketch.tool === button.dataset.tool;
    const commands = enabled && orders.ids.length > 0;
    const usable = {
      undo: draft.undos.length,
      save: !draft.isEmpty,
      new: !draft.isEmpty,
      ending: draft.items.length,
      start: enabled && draft.items.length,
      stored: commands && this.vehicle,
      "set-fence": commands && draft.hasFence,
      "lift-fence": commands,
    };
    for (const [id, is] of Object.entries(usable)) byId(id).disabled = !is;
    byId("editor").hidden = byId("editor-actions").hidden = Boolean(this.review);
    byId("review").hidden = byId("review-actions").hidden = !this.review;
    showValue(byId("plan-speed"), draft.plan.mission.hoverSpeed);
    showValue(byId("ending"), draft.ending);
    this.showPicked();
    this.showList();
    if (this.review) fill(byId("review"), [this.review.name, flownBy, this.edits], () => this.reviewParts());
  }

  showPicked() {
    const [{ picked }, { item }] = [this.sketch, this];
    byId("picked").hidden = !picked || Boolean(this.review);
    if (!picked) return;
    byId("picked-name").textContent = item
      ? `Item ${picked.item + 1}`
      : picked.corner === undefined
        ? "Area"
        : `Corner ${picked.corner + 1}`;
    byId("item-height").parentElement.hidden = !(item && hasHeight(item));
    byId("item-wait").parentElement.hidden = !(item && hasWait(item));
    showValue(byId("item-height"), item?.params[6]);
    showValue(byId("item-wait"), item?.params[0]);
  }

  showList() {
    const { draft, sketch, checked } = this;
    const refusal = draft.items.length ? checked?.refusal : (checked?.fence_refusal ?? checked?.refusal);
    const figures = checked?.preview ? `${draft.name}: ${checked.preview.headline}` : "A geofence, and no mission.";
    const status = draft.isEmpty
      ? "Open a .plan or waypoint file, or press + Waypoint and tap the map."
      : refusal || figures;
    Object.assign(byId("plan-status"), { className: refusal && !draft.isEmpty ? "warning" : "" });
    fill(byId("plan-status"), status, () => [status]);
    const line = (picks, number, text) => {
      const isPicked = Object.entries(picks).every(([name, index]) => sketch.picked?.[name] === index);
      return pressable(element("li", isPicked ? "picked" : "", element("b", "", number), text), () =>
        sketch.pick(picks),
      );
    };
    const area = ({ inclusion }) => (inclusion ? "stay inside" : "keep out");
    fill(byId("items"), [this.edits, this.checkedEdit, sketch.picked], () => [
      ...this.opened.map((note) => element("li", "", element("small", "", note))),
      ...draft.items.map((_, item) => line({ item }, String(item + 1), checked?.labels?.[item] ?? "…")),
      ...draft.polygons.map((each, polygon) => line({ polygon }, "▱", `${area(each)}, ${each.polygon.length} corners`)),
      ...draft.circles.map((each, circle) =>
        line({ circle }, "○", `${area(each)}, radius ${Math.round(each.circle.radius)} m`),
      ),
    ]);
  }

  reviewParts() {
    const { preview, vehicleId } = this.review;
    const list = (title, lines) =>
      lines.length
        ? [element("h2", "", title), element("ul", "", ...lines.map((each) => element("li", "", each)))]
        : [];
    return [
      element(
        "p",
        "warning",
        `Fly ${this.draft.name} with vehicle ${vehicleId}? On the ground, it takes off: stand clear.`,
      ),
      element("p", "", preview.headline),
      ...list("Changed, passed over, or worth knowing", [...this.opened, ...preview.notes]),
      ...list(
        "Blind climbs and descents: the lidar sees nothing above or below",
        preview.blind_climbs.map(({ text }) => text),
      ),
    ];
  }
}
