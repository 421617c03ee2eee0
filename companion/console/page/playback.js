// The controls of a replay.

import { byId, figure } from "./elements.js";

const SETTLE_MS = 500; // pictures from before a seek must not pull the slider back

export class PlaybackControls {
  constructor(send) {
    const change = (fields) => {
      this.changedAt = performance.now();
      send({ do: "playback", ...fields });
    };
    this.changedAt = -Infinity;
    this.seek = (position) => send({ do: "playback", position_s: position });
    byId("play").addEventListener("click", () => change({ playing: !this.playing }));
    byId("seek").addEventListener("input", (event) => change({ position_s: event.target.valueAsNumber }));
    byId("speed").addEventListener("change", (event) => change({ speed: Number(event.target.value) }));
  }

  /** The clock is that of the log of `vehicleId`, or else the first, as `companion report` prints it. */
  show(playback, vehicleId) {
    byId("playback").hidden = !playback;
    byId("orders").hidden = byId("hold-all").hidden = Boolean(playback);
    if (!playback) return;
    this.playing = playback.playing;
    const label = playback.playing ? "Pause" : "Play";
    if (byId("play").textContent !== label) byId("play").textContent = label;
    byId("clock").value = figure(playback.clocks_s[vehicleId] ?? Object.values(playback.clocks_s)[0], 2, " s");
    byId("seek").max = playback.duration_s;
    if (performance.now() - this.changedAt < SETTLE_MS) return;
    byId("seek").value = playback.position_s;
    if (document.activeElement !== byId("speed")) byId("speed").value = playback.speed;
  }
}
