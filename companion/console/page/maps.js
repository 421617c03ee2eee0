// What each vehicle knows of the ground: its route, its fences and the walls that it remembers.

const LEAST_PERIOD_MS = 700;
const NOTHING = { route: [], fences: [], keep_out: [], walls: new Path2D() };

export class VehicleMaps {
  constructor(onChange) {
    Object.assign(this, { onChange, known: new Map() });
  }

  of(vehicleId) {
    return this.known.get(vehicleId)?.map ?? NOTHING;
  }

  /** Fetches those that have changed. One that fails is asked for again with a later picture. */
  refresh(vehicles) {
    for (const { id, map_version: version } of vehicles) {
      if (!this.known.has(id)) this.known.set(id, { askedAt: -Infinity });
      const entry = this.known.get(id);
      if (entry.version === version || performance.now() - entry.askedAt < LEAST_PERIOD_MS) continue;
      entry.askedAt = Infinity;
      fetch(`/maps/${id}`)
        .then((response) => response.json())
        .then((map) => Object.assign(entry, { version, map: { ...map, walls: outline(map.walls, map.cell_m) } }))
        .then(this.onChange, () => {})
        .finally(() => (entry.askedAt = performance.now()));
    }
  }
}

/** The cells as one path, in metres east and south of the map's origin. */
function outline(tiles, cell) {
  const path = new Path2D();
  for (const [north, east, text] of tiles) {
    const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    const side = Math.sqrt(bytes.length * 8);
    for (let bit = 0; bit < bytes.length * 8; bit += 1) {
      if (!(bytes[bit >> 3] & (128 >> (bit & 7)))) continue;
      path.rect(east + (bit % side) * cell, -north - (Math.floor(bit / side) + 1) * cell, cell, cell);
    }
  }
  return path;
}
