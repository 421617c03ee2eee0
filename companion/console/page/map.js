// Draws the map, north up and to scale.

import { colourOf, duration } from "./elements.js";
import { Pen } from "./pen.js";
import { distance } from "./viewport.js";

const CROWD = 4;
const MARKER_PX = 7;
const SMALLEST_RING_PX = 10;
const MOVER_LEAD_S = 2;
const [LOST, MOVER, FENCE, GRID, TARGET] = ["#555555", "#e06c00", "#a000a0", "#0000002b", "#ffd23f"];
const WALL = "#8a8a8a";
const LEAST_NUMBER_GAP_PX = 26;

/**
 * `targets` are the goals that await the operator's confirmation, and `maps` what each vehicle knows of the ground.
 * Each of `under` and `over` draws itself, below the grid, or above all but the vehicles.
 */
export function drawMap(viewport, { vehicles, selected, targets, maps, under, over }) {
  const pen = new Pen(viewport);
  for (const layer of under) layer.draw(pen, viewport);
  const placed = vehicles.filter((vehicle) => vehicle.at);
  const heard = placed.filter((vehicle) => !vehicle.lost);
  const step = drawGrid(pen, viewport);
  for (const vehicle of placed) drawWalls(pen, maps.of(vehicle.id));
  // In a crowd only the selected vehicles get their homes, numbered routes and large goals.
  const inFull = (vehicle) => selected.has(vehicle.id) || placed.length < CROWD;
  for (const vehicle of placed) drawGround(pen, vehicle, maps.of(vehicle.id), inFull(vehicle));
  for (const vehicle of placed) drawRoute(pen, vehicle, maps.of(vehicle.id), inFull(vehicle));
  for (const vehicle of heard) drawSurroundings(pen, vehicle);
  for (const vehicle of heard) drawIntent(pen, vehicle, selected.has(vehicle.id), inFull(vehicle));
  for (const layer of over) layer.draw(pen, viewport);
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

function drawWalls(pen, { walls }) {
  pen.inMetres([0, 0], (context) => {
    Object.assign(context, { fillStyle: WALL, strokeStyle: WALL, lineWidth: 1 / pen.scale });
    context.setLineDash([]);
    context.fill(walls);
    context.stroke(walls); // so that they still show from afar
  });
}

function drawGround(pen, vehicle, { fences, keep_out: keepOut }, withHome) {
  // An older vehicle sends no map, and only its first fence.
  for (const fence of fences.length ? fences : [vehicle.fence]) pen.area(fence.map(pen.at), true, FENCE);
  for (const area of keepOut) pen.area(area.map(pen.at), false, FENCE);
  const colour = vehicle.lost ? LOST : colourOf(vehicle.id);
  pen.line([...vehicle.trail, vehicle.at].map(pen.at), { colour, dash: [2, 4] });
  if (!vehicle.home || !withHome) return;
  const [x, y] = pen.at(vehicle.home);
  const corners = [-10, 10].flatMap((side) => [side, -side].map((other) => [x + side, y + other]));
  pen.line(corners, { colour, fill: "#fff", closed: true });
  pen.text("H", [x, y], colour, { halo: false });
}

function drawRoute(pen, vehicle, { route }, numbered) {
  if (vehicle.mission_item === null) return;
  const [colour, pixels] = [colourOf(vehicle.id), route.map(({ at }) => pen.at(at))];
  pen.line(pixels, { colour: `${colour}99`, width: 2 });
  let last = [Infinity, Infinity];
  route.forEach(({ number }, index) => {
    if (!numbered || distance(last, pixels[index]) < LEAST_NUMBER_GAP_PX) return;
    last = pixels[index];
    pen.badge(String(number), last, number < vehicle.mission_item ? WALL : colour);
  });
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

function drawIntent(pen, vehicle, isSelected, isLarge) {
  const reach = isLarge ? 16 : 6;
  const colour = colourOf(vehicle.id);
  pen.line([vehicle.at, ...vehicle.path].map(pen.at), { colour, width: 4 });
  if (!vehicle.goal) return;
  const [x, y] = pen.at(vehicle.goal);
  if (isSelected) pen.line([pen.at(vehicle.path.at(-1) ?? vehicle.at), [x, y]], { colour, width: 1 });
  pen.line(
    [
      [x, y - reach],
      [x + reach, y],
      [x, y + reach],
      [x - reach, y],
    ],
    { colour, width: 3, fill: "#fff", closed: true },
  );
  if (isLarge) pen.text(String(vehicle.id), [x, y], colour, { halo: false });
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
