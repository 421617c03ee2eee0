// An image of a floor plan under the map. It stays in this browser, with its place, and is never sent anywhere.

import { byId, onFile, showValue } from "./elements.js";
import { keep, recall } from "./storage.js";
import { distance } from "./viewport.js";

const REACH_PX = 24;
const HANDLE = "#0b3fd1";
const DEGREES = 180 / Math.PI;

export class FloorPlan {
  constructor({ earth, viewport, onChange, onRefusal }) {
    Object.assign(this, { earth, viewport, onChange, onRefusal, placed: null, image: null, editing: false });
    onFile(byId("floor-open"), byId("floor-file"), (file) => this.open(file));
    byId("floor-remove").addEventListener("click", () => this.change(null));
    for (const [id, name] of Object.entries({ "floor-width": "width", "floor-turn": "turn" })) {
      const field = byId(id);
      field.addEventListener("change", () => field.reportValidity() && this.change({ [name]: field.valueAsNumber }));
    }
  }

  async restore() {
    const placed = await recall("floor plan");
    if (!placed) return;
    this.image = await createImageBitmap(placed.file);
    this.placed = placed;
    this.onChange();
  }

  async open(file) {
    if (!this.earth.origin)
      return this.onRefusal("Not placed: no vehicle has a position yet, so the map has no place on Earth.");
    try {
      this.image = await createImageBitmap(file);
    } catch {
      return this.onRefusal(`${file.name} is no image that this browser reads. Save it as PNG or JPEG.`);
    }
    const width = Math.round((0.6 * Math.min(...this.viewport.size)) / this.viewport.scale) || 1;
    return this.change({ file, name: file.name, centre: this.earth.toPlace(this.viewport.centre), width, turn: 0 });
  }

  /** `turn` is clockwise, in degrees. Null removes the image. */
  change(fields, kept = true) {
    this.placed = fields && { ...this.placed, ...fields };
    if (kept) keep("floor plan", this.placed);
    this.onChange();
  }

  /** Its middle, and the middle of its right edge. */
  get handles() {
    const { centre, width, turn } = this.placed;
    const middle = this.earth.toPoint(centre);
    return [
      middle,
      [middle[0] - (width / 2) * Math.sin(turn / DEGREES), middle[1] + (width / 2) * Math.cos(turn / DEGREES)],
    ];
  }

  grab(pixel) {
    if (!this.editing || !this.placed || !this.earth.origin) return null;
    const [middle] = this.handles;
    const index = this.handles.map(this.viewport.projection()).findIndex((at) => distance(at, pixel) < REACH_PX);
    const fields = (point) => {
      if (index === 0) return { centre: this.earth.toPlace(point) };
      const turn = Math.atan2(middle[0] - point[0], point[1] - middle[1]) * DEGREES;
      return { width: Math.max(2 * distance(middle, point), 0.1), turn };
    };
    return index < 0
      ? null
      : { move: (point) => this.change(fields(point), false), drop: () => this.change({}), tap() {} };
  }

  draw(pen) {
    if (!this.placed || !this.earth.origin) return;
    const { width, turn } = this.placed;
    const height = (width * this.image.height) / this.image.width;
    pen.inMetres(this.handles[0], (context) => {
      context.rotate(turn / DEGREES);
      context.globalAlpha = 0.55;
      context.drawImage(this.image, -width / 2, -height / 2, width, height);
    });
    if (this.editing) this.handles.forEach((point, index) => pen.badge(["+", "↻"][index], pen.at(point), HANDLE, true));
  }

  show(editing) {
    const { placed } = this;
    this.editing = editing;
    byId("floor-fields").hidden = byId("floor-remove").disabled = !placed;
    byId("floor-status").textContent = placed
      ? `${placed.name}: drag + to move it and ↻ to turn and scale it, until its walls lie on the lidar's. Vehicles know nothing of it.`
      : "An image of the building can lie under the map. It stays in this browser.";
    showValue(byId("floor-width"), placed?.width.toFixed(2));
    showValue(byId("floor-turn"), placed?.turn.toFixed(1));
  }
}
