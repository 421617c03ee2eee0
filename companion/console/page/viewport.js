// Which part of the ground the map shows, and the gestures that change it. Points are [north, east] in metres.

const LEAST_SPAN_M = 44;
const SCALES = [0.002, 200]; // pixels a metre
const TAP_SLOP_PX = 8;

export class Viewport {
  /** `grab` gives the handle at a pixel, if there is one: { move(point), drop(), tap() }. */
  constructor(canvas, { onChange, onTap, grab }) {
    Object.assign(this, { canvas, onChange, onTap, grab, centre: [0, 0], scale: 10, following: true, fitted: false });
    this.pointers = new Map();
    canvas.addEventListener("pointerdown", (event) => this.press(event));
    canvas.addEventListener("pointermove", (event) => this.drag(event));
    canvas.addEventListener("pointerup", (event) => this.release(event, this.mayBeTap));
    canvas.addEventListener("pointercancel", (event) => this.release(event, false));
    canvas.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    new ResizeObserver(() => {
      this.fitted = false;
      this.onChange();
    }).observe(canvas);
  }

  get size() {
    return [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  /** A function from points to pixels, good until the view changes. */
  projection() {
    const [width, height] = this.size;
    const { centre, scale } = this;
    return ([north, east]) => [width / 2 + (east - centre[1]) * scale, height / 2 - (north - centre[0]) * scale];
  }

  toPoint([x, y]) {
    const [width, height] = this.size;
    return [this.centre[0] - (y - height / 2) / this.scale, this.centre[1] + (x - width / 2) / this.scale];
  }

  /** Until the operator moves the map, keeps `points` in view. It stays still while they are, to be easy to aim at. */
  follow(points) {
    if (!this.following || !points.length || this.pointers.size) return;
    const [width, height] = this.size;
    const inView = ([x, y]) => x > 20 && y > 20 && x < width - 20 && y < height - 20;
    if (this.fitted && points.map(this.projection()).every(inView)) return;
    const ends = [0, 1].map((axis) => [Math.min, Math.max].map((end) => end(...points.map((point) => point[axis]))));
    const [tall, wide] = ends.map(([low, high]) => Math.max((high - low) * 1.35, LEAST_SPAN_M));
    this.centre = ends.map(([low, high]) => (low + high) / 2);
    this.scale = Math.max(SCALES[0], Math.min(width / wide, height / tall));
    this.fitted = true;
  }

  fit() {
    Object.assign(this, { following: true, fitted: false });
    this.onChange();
  }

  /** Zooms by `factor`, and puts the ground that was at pixel `from` at pixel `to`. */
  move(factor, from = this.size.map((side) => side / 2), to = from) {
    const held = this.toPoint(from);
    this.scale = Math.min(SCALES[1], Math.max(SCALES[0], this.scale * factor));
    const now = this.toPoint(to);
    this.centre = this.centre.map((value, axis) => value + held[axis] - now[axis]);
    this.following = false;
    this.onChange();
  }

  wheel(event) {
    event.preventDefault();
    this.move(Math.exp(-Math.sign(event.deltaY) * 0.15), [event.offsetX, event.offsetY]);
  }

  press(event) {
    if (event.button !== 0) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    this.mayBeTap = this.pointers.size === 1;
    this.held?.drop();
    this.held = this.mayBeTap ? this.grab([event.offsetX, event.offsetY]) : null;
  }

  drag(event) {
    const from = this.pointers.get(event.pointerId);
    const to = [event.offsetX, event.offsetY];
    if (!from || (this.mayBeTap && distance(from, to) < TAP_SLOP_PX)) return;
    this.mayBeTap = false;
    this.pointers.set(event.pointerId, to);
    if (this.held) {
      this.held.move(this.toPoint(to));
      return;
    }
    const other = [...this.pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (!other) {
      this.move(1, from, to);
      return;
    }
    const middle = (pixel) => pixel.map((value, axis) => (value + other[axis]) / 2);
    this.move(Math.max(distance(to, other), 1) / Math.max(distance(from, other), 1), middle(from), middle(to));
  }

  release(event, isTap) {
    if (!this.pointers.delete(event.pointerId)) return;
    const { held } = this;
    this.held = null;
    if (!isTap) held?.drop();
    else if (held) held.tap();
    else this.onTap([event.offsetX, event.offsetY]);
  }
}

const COMPASS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];

/** Such as "12 m north-east". */
export function wayText(from, to) {
  const eighths = Math.round(Math.atan2(to[1] - from[1], to[0] - from[0]) / (Math.PI / 4));
  return `${distance(from, to).toFixed(0)} m ${COMPASS[(eighths + 8) % 8]}`;
}

export function distance(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}
