// The optional sound. A browser allows none until the page has been touched, and the button says so.

import { blind, changed, state } from "./state.js";
import { recall, remember } from "./stored.js";

const TONES = {
  urgent: { hz: [988, 784, 988, 784], every_ms: 1900 },
  warning: { hz: [659, 659], every_ms: 9500 },
  lost: { hz: [440, 330], every_ms: 9500 },
};
const NOTE_S = 0.18;

let wanted = recall("sound") === "true";
let audio = null;
let played = { tone: null, at_ms: 0 };

export const soundState = () => (!wanted ? "off" : audio?.state === "running" ? "on" : "blocked");

export function toggleSound() {
  wanted = soundState() !== "on";
  remember("sound", wanted);
  wake();
  if (wanted) play([784]);
  changed();
}

function wake() {
  if (!wanted) return;
  audio ??= Object.assign(new AudioContext(), { onstatechange: changed });
  audio.resume();
}

function due() {
  const { loudest } = state.overview.value ?? {};
  if (!state.overview.value) return null;
  if (["critical", "runaway"].includes(loudest) || state.firetest.value?.prompt?.urgent) return TONES.urgent;
  return blind() ? TONES.lost : loudest === "warning" ? TONES.warning : null;
}

/** Call about once a second. */
export function soundIfDue() {
  const tone = soundState() === "on" ? due() : null;
  if (tone === played.tone && performance.now() - played.at_ms < tone?.every_ms) return;
  played = { tone, at_ms: performance.now() };
  if (tone) play(tone.hz);
}

function play(notes_hz) {
  notes_hz.forEach((frequency, index) => {
    const start_s = audio.currentTime + index * NOTE_S;
    const note = new OscillatorNode(audio, { frequency, type: "triangle" });
    const volume = new GainNode(audio, { gain: 0 });
    volume.gain.setTargetAtTime(0.5, start_s, 0.005).setTargetAtTime(0, start_s + NOTE_S * 0.7, 0.01);
    note.connect(volume).connect(audio.destination);
    note.start(start_s);
    note.stop(start_s + NOTE_S);
  });
}

wake();
window.addEventListener("click", wake);
