// The controls of a replay.

import { byId } from "./elements.js";

const SETTLE_MS = 500; // pictures from before a seek must not pull the slider back

const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

export class PlaybackControls {
  constructor(send) {
    const change = (fields) => {
      this.changedAt = performance.now();
      send({ do: "playback", ...fields });
    };
    this.changedAt = -Infinity;
    byId("play").addEventListener("click", () => change({ playing: !this.playing }));
    byId("seek").addEventListener("input", (event) => change({ position_s: event.target.valueAsNumber }));
    byId("speed").addEventListener("change", (event) => change({ speed: Number(event.target.value) }));
  }

  show(playback) {
    byId("playback").hidden = !playback;
    byId("orders").hidden = byId("hold-all").hidden = Boolean(playback);
    if (!playback) return;
    this.playing = playback.playing;
    const label = playback.playing ? "Pause" : "Play";
    if (byId("play").textContent !== label) byId("play").textContent = label;
    byId("clock").value = `${clock(playback.position_s)} / ${clock(playback.duration_s)}`;
    byId("seek").max = playback.duration_s;
    if (performance.now() - this.changedAt < SETTLE_MS) return;
    byId("seek").value = playback.position_s;
    if (document.activeElement !== byId("speed")) byId("speed").value = playback.speed;
  }
}
