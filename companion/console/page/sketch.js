// The draft on the map: how it is drawn, and what taps and drags do to it.

import { isOnTheRoute, placeOf } from "./draft.js";
import { distance } from "./viewport.js";

const REACH_PX = 18;
const LEAST_NUMBER_GAP_PX = 20;
const [ROUTE, AREA] = ["#111111", "#c2185b"];

export class Sketch {
  /** `onEdit` is called after each edit, and `onChange` when only the picture has changed. */
  constructor({ draft, earth, viewport, onEdit, onChange }) {
    Object.assign(this, { draft, earth, viewport, onEdit, onChange, shown: false });
    this.tool = null; // "waypoint", "fence" or "keepOut"
    this.picked = null; // { item }, { polygon }, { polygon, corner } or { circle }, as indices
  }

  /** Each with what a tap on it picks, its place, and how it is moved. */
  get handles() {
    const { items, polygons, circles } = this.draft;
    const handle = (picks, holder, start, place) => ({ picks, place, set: (to) => holder.splice(start, 2, ...to) });
    return [
      ...items.flatMap((each, item) => (isOnTheRoute(each) ? [handle({ item }, each.params, 4, placeOf(each))] : [])),
      ...polygons.flatMap((area, polygon) =>
        area.polygon.map((place, corner) => handle({ polygon, corner }, place, 0, place)),
      ),
      ...circles.map(({ circle: { center } }, circle) => handle({ circle }, center, 0, center)),
    ];
  }

  /** Adds a waypoint or a corner after the one that is picked. */
  add(place, height, home) {
    const { draft, picked } = this;
    draft.remember();
    if (this.tool === "waypoint") {
      this.picked = { item: draft.addWaypoint(place, height, picked?.item ?? null, home) };
    } else {
      const inclusion = this.tool === "fence";
      const goesOn = draft.polygons[picked?.polygon]?.inclusion === inclusion;
      const polygon = goesOn ? picked.polygon : draft.polygons.push({ inclusion, polygon: [] }) - 1;
      const corners = draft.polygons[polygon].polygon;
      const corner = goesOn ? (picked.corner ?? corners.length - 1) + 1 : 0;
      corners.splice(corner, 0, place);
      this.picked = { polygon, corner };
    }
    this.onEdit();
  }

  removePicked() {
    const { draft } = this;
    const { item, polygon, corner, circle } = this.picked;
    draft.remember();
    if (item !== undefined) draft.removeItem(item);
    else if (circle !== undefined) draft.circles.splice(circle, 1);
    else if (corner !== undefined && draft.polygons[polygon].polygon.length > 1)
      draft.polygons[polygon].polygon.splice(corner, 1);
    else draft.polygons.splice(polygon, 1);
    this.picked = null;
    this.onEdit();
  }

  pick(picked) {
    this.picked = picked;
    this.onChange();
  }

  grab(pixel) {
    if (!this.shown || !this.earth.origin) return null;
    const project = this.viewport.projection();
    const reach = ({ place }) => distance(project(this.earth.toPoint(place)), pixel);
    const near = this.handles.filter((each) => reach(each) < REACH_PX).sort((a, b) => reach(a) - reach(b));
    if (!near.length) return null;
    // A landing at the last waypoint goes along with it.
    const together = near.filter(
      ({ place, picks }) => "item" in picks === "item" in near[0].picks && String(place) === String(near[0].place),
    );
    let moved = false;
    return {
      tap: () => this.pick(near[0].picks),
      move: (point) => {
        if (!moved) this.draft.remember();
        moved = true;
        for (const { set } of together) set(this.earth.toPlace(point));
        this.pick(near[0].picks);
      },
      drop: () => moved && this.onEdit(),
    };
  }

  draw(pen) {
    if (!this.shown || !this.earth.origin) return;
    const { draft } = this;
    const at = (place) => pen.at(this.earth.toPoint(place));
    for (const { inclusion, polygon } of draft.polygons) pen.area(polygon.map(at), inclusion, AREA);
    for (const { inclusion, circle } of draft.circles) {
      pen.circle(at(circle.center), circle.radius * pen.scale, {
        colour: AREA,
        width: 3,
        dash: [12, 6],
        fill: inclusion ? null : `${AREA}33`,
      });
    }
    if (this.route) pen.line(this.route.map(at), { colour: ROUTE, dash: [6, 4] });
    pen.line(
      draft.items.filter(isOnTheRoute).map((item) => at(placeOf(item))),
      { colour: ROUTE, width: 3 },
    );
    let last = [Infinity, Infinity];
    for (const { picks, place } of this.handles) {
      const [pixel, isPicked] = [at(place), JSON.stringify(picks) === JSON.stringify(this.picked)];
      if (picks.item === undefined) pen.circle(pixel, 8, { colour: AREA, width: 3, fill: isPicked ? AREA : "#fff" });
      else if (isPicked || distance(last, pixel) >= LEAST_NUMBER_GAP_PX)
        pen.badge(String(picks.item + 1), (last = pixel), ROUTE, isPicked);
    }
  }
}
