// Lines, circles and words on the map's canvas, in pixels.

export class Pen {
  constructor(viewport) {
    const { canvas, size } = viewport;
    const pixels = size.map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== pixels[0] || canvas.height !== pixels[1]) [canvas.width, canvas.height] = pixels;
    this.context = canvas.getContext("2d");
    this.context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.context.clearRect(0, 0, ...size);
    this.context.lineJoin = "round";
    this.at = viewport.projection();
    this.scale = viewport.scale;
  }

  finish({ colour, width = 2, dash = [], fill }) {
    const { context } = this;
    if (fill) {
      context.fillStyle = fill;
      context.fill();
    }
    if (!colour) return;
    Object.assign(context, { strokeStyle: colour, lineWidth: width });
    context.setLineDash(dash);
    context.stroke();
  }

  line(pixels, style) {
    this.context.beginPath();
    for (const pixel of pixels) this.context.lineTo(...pixel);
    if (style.closed) this.context.closePath();
    this.finish(style);
  }

  circle(pixel, radius, style) {
    this.context.beginPath();
    this.context.arc(...pixel, Math.max(radius, 0), 0, 2 * Math.PI);
    this.finish(style);
  }

  text(words, [x, y], colour, { align = "center", halo = true } = {}) {
    const { context } = this;
    Object.assign(context, { font: "700 14px system-ui, sans-serif", textAlign: align, textBaseline: "middle" });
    Object.assign(context, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 4 });
    context.setLineDash([]);
    if (halo) context.strokeText(words, x, y + 1);
    context.fillText(words, x, y + 1);
  }

  /** Calls `draw` with the canvas in metres: x is east of `point`, and y is south of it. */
  inMetres(point, draw) {
    this.context.save();
    this.context.translate(...this.at(point));
    this.context.scale(this.scale, this.scale);
    draw(this.context);
    this.context.restore();
  }

  /** A numbered disc. */
  badge(words, pixel, colour, filled = false) {
    this.circle(pixel, words.length > 2 ? 15 : 11, { colour, fill: filled ? colour : "#fff" });
    this.text(words, pixel, filled ? "#fff" : colour, { halo: false });
  }

  /** A geofence's area. One to stay out of is shaded. */
  area(pixels, inside, colour) {
    this.line(pixels, { colour, width: 3, dash: [12, 6], closed: true, fill: inside ? null : `${colour}33` });
  }
}
