// The mission and geofence that are being drawn, in the form of QGroundControl's .plan, and the edits to them.

const [WAYPOINT, RETURN, LAND, TAKEOFF, JUMP] = [16, 20, 21, 22, 177]; // MAV_CMD
const WITH_A_WAIT = [WAYPOINT, 19, 82, 93];
const ON_THE_ROUTE = [WAYPOINT, 17, 18, 19, LAND, 31, 82, 94];
const [NO_PLACE, ABOVE_HOME] = [2, 3]; // MAV_FRAME
const UNDOS_KEPT = 100;

function blank() {
  return {
    fileType: "Plan",
    mission: { items: [], plannedHomePosition: [0, 0, 0] },
    geoFence: { polygons: [], circles: [] },
  };
}

function newItem(command, place, height) {
  const params = place ? [0, 0, 0, null, ...place, height] : [0, 0, 0, 0, 0, 0, 0];
  return { command, frame: place ? ABOVE_HOME : NO_PLACE, params, autoContinue: true };
}

export function placeOf({ frame, params }) {
  return frame !== NO_PLACE && (params[4] || params[5]) ? [params[4], params[5]] : null;
}

export const isOnTheRoute = (item) => ON_THE_ROUTE.includes(item.command) && placeOf(item) !== null;
export const hasHeight = (item) => item.frame !== NO_PLACE && item.command !== LAND;
export const hasWait = (item) => WITH_A_WAIT.includes(item.command);

export class Draft {
  constructor() {
    Object.assign(this, { plan: blank(), name: "mission.plan", undos: [] });
  }

  get items() {
    return this.plan.mission.items;
  }

  get polygons() {
    return this.plan.geoFence.polygons;
  }

  get circles() {
    return this.plan.geoFence.circles;
  }

  get hasFence() {
    return this.polygons.length + this.circles.length > 0;
  }

  get isEmpty() {
    return !this.items.length && !this.hasFence;
  }

  get places() {
    const corners = this.polygons.flatMap(({ polygon }) => polygon);
    return [
      ...this.items.filter(isOnTheRoute).map(placeOf),
      ...corners,
      ...this.circles.map(({ circle }) => circle.center),
    ];
  }

  get ending() {
    return { [RETURN]: "return", [LAND]: "land" }[this.items.at(-1)?.command] ?? "hover";
  }

  /** Call it before each edit. */
  remember() {
    this.undos = [...this.undos.slice(1 - UNDOS_KEPT), structuredClone({ plan: this.plan, name: this.name })];
  }

  undo() {
    Object.assign(this, this.undos.pop());
  }

  replace(plan = blank(), name = "mission.plan") {
    Object.assign(this, { plan, name });
  }

  /** After the item at `index`, or else before the ending. A new mission gets a take-off at `home`. Gives its index. */
  addWaypoint(place, height, index, home) {
    if (!this.items.length) {
      this.plan.mission.plannedHomePosition = home ?? [...place, 0];
      this.items.push(newItem(TAKEOFF, this.plan.mission.plannedHomePosition.slice(0, 2), height), newItem(RETURN));
    }
    const end = this.items.length - (this.ending === "hover" ? 0 : 1);
    const at = Math.min(index === null ? end : index + 1, end);
    const landing = this.ending === "land" && at === end && this.items[end];
    if (landing && String(placeOf(landing)) === String(this.lastPlace(end))) landing.params.splice(4, 2, ...place);
    this.items.splice(at, 0, newItem(WAYPOINT, place, height));
    this.renumber();
    return at;
  }

  /** A jump to it goes to the next one instead. */
  removeItem(index) {
    const [{ doJumpId: gone }] = this.items.splice(index, 1);
    for (const item of this.items) if (item.command === JUMP && item.params[0] === gone) item.params[0] += 1;
    this.renumber();
  }

  setEnding(ending) {
    if (this.ending !== "hover") this.items.pop();
    if (ending === "return") this.items.push(newItem(RETURN));
    if (ending === "land") this.items.push(newItem(LAND, this.lastPlace(this.items.length) ?? [0, 0], 0));
    this.renumber();
  }

  lastPlace(before) {
    const last = this.items.slice(0, before).findLast(isOnTheRoute);
    return last && placeOf(last);
  }

  renumber() {
    const numbers = new Map(this.items.map(({ doJumpId }, index) => [doJumpId, index + 1]));
    this.items.forEach((item, index) => {
      if (item.command === JUMP) item.params[0] = numbers.get(item.params[0]) ?? -1;
      item.doJumpId = index + 1;
    });
  }

  /** As the console is to read it. An area that is only begun is kept, so that it is refused and not overlooked. */
  get text() {
    return JSON.stringify(this.plan);
  }
}
