// Dragging the upright lines that a figure lists in `layout.meta.handles`.

const REACH = { mouse: 22, touch: 30 };

/** @type {{plot: Plot, name: string, shift: number} | null} */
let drag = null;

/**
 * The pointer's distance from the left end of the horizontal axis, in pixels.
 * @param {Plot} plot
 * @param {PointerEvent} event
 */
const along = (plot, { clientX }) =>
  clientX - plot.getBoundingClientRect().left - lab.axisOf(plot, "xaxis").offset;

/** @param {PointerEvent} event */
function grip(event) {
  const plot = /** @type {Plot | null} */ (
    event.target instanceof Element ? event.target.closest(".js-plotly-plot") : null
  );
  const handles = plot?.layout.meta.handles;
  if (!plot || !handles) return null;
  const [axis, x] = [lab.axisOf(plot, "xaxis"), along(plot, event)];
  // Of two lines on one day, the later is taken from the right and the earlier from the left.
  const near = handles
    .map(({ name, x: day }, order) => ({ plot, name, shift: axis.toPixel(day) + order / 10 - x }))
    .sort((a, b) => Math.abs(a.shift) - Math.abs(b.shift))[0];
  return near && Math.abs(near.shift) <= (event.pointerType === "touch" ? REACH.touch : REACH.mouse)
    ? near
    : null;
}

lab.on("pointerdown", (event) => {
  drag = event.button === 0 ? grip(event) : null;
  if (!drag) return;
  event.preventDefault();
  lab.setDragging(true);
});

lab.on("pointermove", (event) => {
  if (!drag) {
    const plot = /** @type {Plot | null} */ (
      event.target instanceof Element ? event.target.closest(".js-plotly-plot") : null
    );
    if (plot?.layout.meta.handles) plot.dataset.grip = grip(event) ? "start" : "";
    return;
  }
  const axis = lab.axisOf(drag.plot, "xaxis");
  const x = axis.toValue(Math.max(0, Math.min(along(drag.plot, event) + drag.shift, axis.length)));
  lab.slide({ type: "drag-handle", name: drag.name, value: { x, y: 0 }, id: `handle:${drag.name}` });
});

for (const type of /** @type {const} */ (["pointerup", "pointercancel"])) {
  lab.on(type, () => {
    drag = null;
  });
}
