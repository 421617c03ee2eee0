// Latitude and longitude to and from the map's metres, by the projection that the console and PX4 use.

const EARTH_RADIUS_M = 6371000;
const RADIANS = Math.PI / 180;

/** Places are [latitude, longitude] in degrees, and points [north, east] in metres. */
export class Earth {
  origin = null;

  toPoint([latitude, longitude]) {
    const [from, to, east] = [this.origin[0], latitude, longitude - this.origin[1]].map((angle) => angle * RADIANS);
    const y = Math.cos(from) * Math.sin(to) - Math.sin(from) * Math.cos(to) * Math.cos(east);
    const x = Math.cos(to) * Math.sin(east);
    const sine = Math.hypot(x, y);
    const arc = Math.atan2(sine, Math.sin(from) * Math.sin(to) + Math.cos(from) * Math.cos(to) * Math.cos(east));
    const scale = EARTH_RADIUS_M * (sine ? arc / sine : 1);
    return [y * scale, x * scale];
  }

  toPlace([north, east]) {
    const [from, arc, bearing] = [
      this.origin[0] * RADIANS,
      Math.hypot(north, east) / EARTH_RADIUS_M,
      Math.atan2(east, north),
    ];
    const [along, aside] = [Math.sin(arc) * Math.cos(bearing), Math.sin(arc) * Math.sin(bearing)];
    const latitude = Math.asin(Math.sin(from) * Math.cos(arc) + Math.cos(from) * along);
    const turn = Math.atan2(aside, Math.cos(from) * Math.cos(arc) - Math.sin(from) * along);
    const longitude = ((this.origin[1] + turn / RADIANS + 540) % 360) - 180;
    return [latitude / RADIANS, longitude].map((angle) => Number(angle.toFixed(8)));
  }
}

export function placeText(place) {
  return place.map((angle) => angle.toFixed(6)).join(", ");
}
