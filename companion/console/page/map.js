// Draws the map, north up and to scale.

import { colourOf, duration } from "./elements.js";

const MARKER_PX = 7;
const SMALLEST_RING_PX = 10;
const MOVER_LEAD_S = 2;
const [LOST, MOVER, FENCE, GRID, TARGET] = ["#555555", "#e06c00", "#a000a0", "#d4d4d4", "#ffd23f"];

class Pen {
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
}

/** `targets` are the goals that await the operator's confirmation. */
export function drawMap(viewport, vehicles, selected, targets) {
  const pen = new Pen(viewport);
  const placed = vehicles.filter((vehicle) => vehicle.at);
  const heard = placed.filter((vehicle) => !vehicle.lost);
  const step = drawGrid(pen, viewport);
  for (const vehicle of placed) drawGround(pen, vehicle);
  for (const vehicle of heard) drawSurroundings(pen, vehicle);
  for (const vehicle of heard) drawIntent(pen, vehicle, selected.has(vehicle.id));
  placed.sort((a, b) => selected.has(a.id) - selected.has(b.id));
  for (const vehicle of placed) drawVehicle(pen, vehicle, selected.has(vehicle.id));
  for (const vehicle of placed) if (vehicle.lost) drawLoss(pen, vehicle);
  for (const target of targets)
    drawTarget(
      pen,
      target,
      placed.find((vehicle) => vehicle.id === target.id),
    );
  drawScale(pen, viewport, step);
  Object.assign(viewport.canvas.dataset, { north: viewport.centre[0], east: viewport.centre[1], scale: pen.scale });
}

function drawGrid(pen, viewport) {
  const least = 45 / pen.scale;
  const step = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(least))).find((each) => each >= least);
  const [top, left] = viewport.toPoint([0, 0]);
  const [bottom, right] = viewport.toPoint(viewport.size);
  const rule = (from, to) => pen.line([pen.at(from), pen.at(to)], { colour: GRID, width: 1 });
  for (let north = Math.ceil(bottom / step) * step; north < top; north += step) rule([north, left], [north, right]);
  for (let east = Math.ceil(left / step) * step; east < right; east += step) rule([top, east], [bottom, east]);
  return step;
}

function drawScale(pen, viewport, step) {
  const [y, end] = [viewport.size[1] - 26, 12 + step * pen.scale];
  pen.line(
    [
      [12, y - 6],
      [12, y],
      [end, y],
      [end, y - 6],
    ],
    { colour: "#000", width: 3 },
  );
  const length = step < 1000 ? `${Number(step.toPrecision(1))} m` : `${step / 1000} km`;
  pen.text(`${length}   N ↑`, [12, y - 17], "#000", { align: "left" });
}

function drawGround(pen, vehicle) {
  pen.line(vehicle.fence.map(pen.at), { colour: FENCE, width: 3, dash: [12, 6], closed: true });
  const colour = vehicle.lost ? LOST : colourOf(vehicle.id);
  pen.line([...vehicle.trail, vehicle.at].map(pen.at), { colour, dash: [2, 4] });
}

function drawSurroundings(pen, vehicle) {
  pen.context.fillStyle = "#000";
  for (const [x, y] of vehicle.returns.map(pen.at)) pen.context.fillRect(x - 2, y - 2, 4, 4);
  for (const [north, east, northward, eastward, radius] of vehicle.movers) {
    const at = pen.at([north, east]);
    pen.circle(at, Math.max(radius * pen.scale, 6), { colour: MOVER, width: 3, fill: `${MOVER}55` });
    pen.line([at, pen.at([north + northward * MOVER_LEAD_S, east + eastward * MOVER_LEAD_S])], {
      colour: MOVER,
      width: 3,
    });
  }
}

function drawIntent(pen, vehicle, isSelected) {
  const colour = colourOf(vehicle.id);
  pen.line([vehicle.at, ...vehicle.path].map(pen.at), { colour, width: 4 });
  if (!vehicle.goal) return;
  const [x, y] = pen.at(vehicle.goal);
  if (isSelected) pen.line([pen.at(vehicle.path.at(-1) ?? vehicle.at), [x, y]], { colour, width: 1 });
  pen.line(
    [
      [x, y - 16],
      [x + 16, y],
      [x, y + 16],
      [x - 16, y],
    ],
    { colour, width: 3, fill: "#fff", closed: true },
  );
  pen.text(String(vehicle.id), [x, y], colour, { halo: false });
}

function drawTarget(pen, target, vehicle) {
  const [x, y] = pen.at(target.point);
  if (vehicle) pen.line([pen.at(vehicle.at), [x, y]], { colour: "#000", dash: [8, 6] });
  pen.line(
    [
      [x - 26, y],
      [x + 26, y],
    ],
    { colour: "#000", width: 3 },
  );
  pen.line(
    [
      [x, y - 26],
      [x, y + 26],
    ],
    { colour: "#000", width: 3 },
  );
  pen.circle([x, y], 15, { colour: "#000", width: 3, fill: TARGET });
  pen.text(String(target.id), [x, y], "#000", { halo: false });
}

function drawVehicle(pen, vehicle, isSelected) {
  const [x, y] = pen.at(vehicle.at);
  const colour = vehicle.lost ? LOST : colourOf(vehicle.id);
  pen.circle([x, y], vehicle.clearance_m * pen.scale, {
    colour,
    dash: vehicle.lost ? [4, 4] : [],
    fill: `${colour}22`,
  });
  if (isSelected) {
    // Corners, since a ring would be taken for the clearance.
    for (const [dx, dy] of [
      [1, 1],
      [1, -1],
      [-1, 1],
      [-1, -1],
    ]) {
      const corner = [
        [x + dx * 13, y + dy * 21],
        [x + dx * 21, y + dy * 21],
        [x + dx * 21, y + dy * 13],
      ];
      pen.line(corner, { colour, width: 4 });
    }
  }
  const towards = (angle) => [
    x + MARKER_PX * Math.sin(vehicle.yaw_rad + angle),
    y - MARKER_PX * Math.cos(vehicle.yaw_rad + angle),
  ];
  pen.line([towards(0), towards(2.5), [x, y], towards(-2.5)], { colour, fill: colour, closed: true });
  const label = labelPixel(vehicle, [x, y], pen.scale);
  pen.circle(
    label,
    11,
    vehicle.lost ? { colour, dash: [4, 3], fill: "#fff" } : { colour: "#fff", width: 1, fill: colour },
  );
  pen.text(String(vehicle.id), label, vehicle.lost ? "#000" : "#fff", { halo: false });
}

function drawLoss(pen, vehicle) {
  const [x, y] = pen.at(vehicle.at);
  pen.text(`LOST ${duration(vehicle.link_age_s)}`, [x, y + 22], "#b3001b");
}

/** Close up, the number stands beside the vehicle and hides nothing. From afar it stands for the vehicle. */
export function labelPixel(vehicle, [x, y], scale) {
  return vehicle.clearance_m * scale < SMALLEST_RING_PX ? [x, y] : [x, y - 27];
}
