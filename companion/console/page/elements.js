// Building blocks of the page. Text always goes in as text nodes, never as markup.

const COLOURS = ["#0b3fd1", "#007a4d", "#7a1fa2", "#8a4b00", "#00708a", "#b0005e", "#4f5d00", "#34346b"];
const shown = new WeakMap();

export const DASH = "–";
export const byId = (id) => document.getElementById(id);
export const colourOf = (vehicleId) => COLOURS[(vehicleId - 1) % COLOURS.length];

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function chip(vehicleId) {
  const made = element("span", "chip", String(vehicleId));
  made.style.background = colourOf(vehicleId);
  return made;
}

/** Rebuilds `parent` only when `content` has changed, so that scrolling, taps and selected text survive. Says if it did. */
export function fill(parent, content, build) {
  const signature = JSON.stringify(content);
  if (shown.get(parent) === signature) return false;
  shown.set(parent, signature);
  parent.replaceChildren(...build(content));
  return true;
}

/** Lets a line of a list be pressed, by pointer or by keyboard. */
export function pressable(line, onPress) {
  line.addEventListener("keydown", (event) => event.key === "Enter" && onPress());
  return Object.assign(line, { role: "button", tabIndex: 0, onclick: onPress });
}

/** Asks for a file with the hidden `input`, when `button` is pressed. */
export function onFile(button, input, take) {
  button.addEventListener("click", () => input.click());
  input.addEventListener("change", () => {
    const [file] = input.files;
    input.value = ""; // or the same file could not be opened again
    if (file) take(file);
  });
}

/** Sets a field, unless the operator is typing in it. */
export function showValue(field, value) {
  if (document.activeElement !== field) field.value = value ?? "";
}

export function figure(value, digits, unit = "") {
  return value === null || value === undefined ? DASH : value.toFixed(digits) + unit;
}

export function duration(seconds) {
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  return seconds < 100 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)}min`;
}
