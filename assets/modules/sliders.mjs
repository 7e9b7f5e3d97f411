// Sliders under a finger and under the arrow keys.

import { valueAt } from "./preview/steps.mjs";

// Pixels that a finger moves before its direction is clear.
const SLACK = 8;

/**
 * A browser moves the thumb as soon as a finger lands on the track. That is held back until the
 * finger has shown that it does not mean to scroll.
 * @type {{input: HTMLInputElement, x: number, y: number, before: string, withheld?: string, means?: "slide" | "scroll"} | null}
 */
let touch = null;

/** @param {EventTarget | null} target */
const asSlider = (target) => (target instanceof HTMLInputElement && target.type === "range" ? target : null);

/**
 * @param {HTMLInputElement} input
 * @param {string} value
 */
function moveTo(input, value) {
  input.value = value;
  input.dispatchEvent(new Event("input", { bubbles: true }));
}

function beginSliding() {
  if (!touch || touch.means) return;
  touch.means = "slide";
  if (touch.withheld !== undefined) moveTo(touch.input, touch.withheld);
}

/**
 * On the window, so that it comes before the listeners of the other scripts.
 * @template {keyof WindowEventMap} K
 * @param {K} type
 * @param {(event: WindowEventMap[K]) => void} listener
 */
const first = (type, listener) => addEventListener(type, listener, { capture: true, passive: true });

first("pointerdown", ({ target, pointerType, clientX, clientY }) => {
  const input = asSlider(target);
  touch = input && pointerType === "touch" ? { input, x: clientX, y: clientY, before: input.value } : null;
});

first("input", (event) => {
  if (!touch || event.target !== touch.input || touch.means === "slide") return;
  event.stopPropagation();
  touch.withheld = touch.input.value;
  touch.input.value = touch.before;
});

first("touchmove", ({ touches }) => {
  if (!touch || touch.means) return;
  const [across, down] = [Math.abs(touches[0].clientX - touch.x), Math.abs(touches[0].clientY - touch.y)];
  if (Math.max(across, down) < SLACK) return;
  if (across > down) beginSliding();
  else touch.means = "scroll";
});

// Nothing else needs the moves that drag a slider, and React would search for handlers at each.
for (const type of /** @type {const} */ (["pointermove", "mousemove", "touchmove"])) {
  first(type, (event) => lab.dragging && asSlider(event.target) && event.stopPropagation());
}

first("scroll", ({ target }) => {
  if (touch && !touch.means && target instanceof Node && target.contains(touch.input)) touch.means = "scroll";
});

// A finger that lifts where it landed is a tap.
first("touchend", () => {
  beginSliding();
  touch = null;
});
first("touchcancel", () => {
  touch = null;
});

// Several stops of a slider may round to the same whole number of people.
lab.on("keydown", (event) => {
  const input = asSlider(event.target);
  const step = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[event.key];
  const id = input?.parentElement?.id ?? "";
  const { span, amount } = lab.shown(id)?.slider ?? {};
  if (!input || !step || !span?.whole || event.altKey || event.metaKey) return;
  event.preventDefault();
  const now = lab.ahead().has(id) ? valueAt(span, input.valueAsNumber) : (amount ?? 0);
  for (let stop = input.valueAsNumber; stop >= 0 && stop <= span.stops; stop += step) {
    const isNewStop = stop !== input.valueAsNumber || stop + step < 0 || stop + step > span.stops;
    if (isNewStop && (valueAt(span, stop) - now) * step > 0) return moveTo(input, String(stop));
  }
});
