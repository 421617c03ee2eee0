// Map tiles under the grid, in the Web Mercator numbering that every tile server uses.

import { byId } from "./elements.js";

const EQUATOR_M_PER_PIXEL = 156543; // at zoom 0, with tiles of 256 pixels
const MOST_SHOWN = 100;
const MOST_KEPT = 400;
const RETRY_MS = 30000;
const COARSER_TRIED = 6; // a tile that is missing is cut from a coarser one
const PALENESS = "#ffffff59"; // so that what is drawn on top still stands out

export class Tiles {
  constructor(earth, onChange) {
    Object.assign(this, { earth, onChange, source: null, images: new Map() });
  }

  async load() {
    this.source = await (await fetch("/tiles")).json();
    byId("credit").textContent = this.source?.credit ?? "";
    this.onChange();
  }

  draw(pen, viewport) {
    const shown = this.source && this.earth.origin ? this.drawTiles(pen, viewport) : 0;
    viewport.canvas.dataset.tiles = shown;
    const status = shown ? "Tiles are shown." : "There is no tile for this place and scale yet.";
    byId("tiles-status").textContent = this.source
      ? status
      : "None. Start the console with --tiles, and an MBTiles file or an address.";
  }

  /** Gives the number that it drew. */
  drawTiles(pen, viewport) {
    const [lowest, highest] = this.source.zooms;
    const ideal = Math.log2(EQUATOR_M_PER_PIXEL * Math.cos((this.earth.origin[0] * Math.PI) / 180) * pen.scale);
    const zoom = Math.min(Math.max(Math.round(ideal), lowest), highest);
    const corners = [[0, 0], viewport.size].map((pixel) => tileAt(this.earth.toPlace(viewport.toPoint(pixel)), zoom));
    const [[west, north], [east, south]] = corners;
    if (!((east - west + 1) * (south - north + 1) <= MOST_SHOWN)) return 0;
    let shown = 0;
    for (let column = west; column <= east; column += 1) {
      for (let row = north; row <= south; row += 1) shown += this.drawTile(pen, zoom, column, row);
    }
    pen.context.fillStyle = PALENESS;
    pen.context.fillRect(0, 0, ...viewport.size);
    return shown;
  }

  drawTile(pen, zoom, column, row) {
    const [[left, top], [right, bottom]] = [0, 1].map((step) =>
      pen.at(this.earth.toPoint(cornerOf(zoom, column + step, row + step))),
    );
    for (let up = 0; up <= Math.min(COARSER_TRIED, zoom - this.source.zooms[0]); up += 1) {
      const { image, failedAt } = this.entry(zoom - up, column >> up, row >> up);
      if (failedAt) continue;
      if (!image.naturalWidth) return false;
      const side = image.naturalWidth / 2 ** up;
      const part = [(column % 2 ** up) * side, (row % 2 ** up) * side, side, side];
      pen.context.drawImage(image, ...part, left, top, right - left + 0.5, bottom - top + 0.5);
      return true;
    }
    return false;
  }

  entry(zoom, column, row) {
    const address = `/tiles/${zoom}/${column}/${row}?${this.source.name}`;
    let entry = this.images.get(address);
    if (!entry || performance.now() - entry.failedAt > RETRY_MS) {
      const made = { image: new Image() };
      made.image.onload = this.onChange;
      made.image.onerror = () => (made.failedAt = performance.now());
      made.image.src = address;
      entry = made;
    }
    this.images.delete(address); // the last used comes last
    this.images.set(address, entry);
    if (this.images.size > MOST_KEPT) this.images.delete(this.images.keys().next().value);
    return entry;
  }
}

function tileAt([latitude, longitude], zoom) {
  const shares = [(longitude + 180) / 360, (1 - Math.asinh(Math.tan((latitude * Math.PI) / 180)) / Math.PI) / 2];
  return shares.map((share) => Math.min(Math.max(Math.floor(share * 2 ** zoom), 0), 2 ** zoom - 1));
}

/** North-west. */
function cornerOf(zoom, column, row) {
  const latitude = Math.atan(Math.sinh(Math.PI * (1 - (2 * row) / 2 ** zoom)));
  return [(latitude * 180) / Math.PI, (column / 2 ** zoom) * 360 - 180];
}
