// Looking closer: a chart's card over the whole page, and zooming with two fingers.

/** @param {Element | null | undefined} card */
function enlarge(card) {
  for (const other of document.querySelectorAll(".card")) {
    if (other !== card && !other.hasAttribute("data-enlarged")) continue;
    const on = other.toggleAttribute("data-enlarged");
    for (const button of other.querySelectorAll(".enlarge")) button.textContent = on ? "Close" : "Enlarge";
  }
}

lab.local.enlarge = ({ name = "" }) => enlarge(lab.byId(name)?.closest(".card"));
lab.on("click", ({ target }) => target instanceof Element && target.closest("#present") && enlarge(null));
lab.on("keydown", ({ key }) => key === "Escape" && !document.querySelector("dialog[open]") && enlarge(null));

/** @type {{plot: Plot, axis: Axis, held: number[]} | null} */
let pinch = null;
let frame = 0;

/**
 * How far along an axis each finger is, from 0 to 1.
 * @param {Plot} plot
 * @param {Axis} axis
 * @param {TouchList} touches
 */
const shares = (plot, axis, touches) =>
  [...touches].map(
    ({ clientX }) => (clientX - plot.getBoundingClientRect().left - axis.offset) / axis.length,
  );

lab.on("touchstart", (event) => {
  const { touches, target } = event;
  const plot = /** @type {Plot | null} */ (
    target instanceof Element ? target.closest(".js-plotly-plot") : null
  );
  pinch = null;
  plot?.toggleAttribute("data-pinched", touches.length > 1);
  if (touches.length !== 2 || !plot || plot.layout.xaxis.fixedrange) return;
  // Plotly would take the second finger for a double tap, which undoes the zoom.
  event.stopPropagation();
  const axis = lab.axisOf(plot, "xaxis");
  const [low, high] = axis.range;
  pinch = { plot, axis, held: shares(plot, axis, touches).map((share) => low + share * (high - low)) };
});

// The two values that were under the fingers stay under them.
lab.on("touchmove", ({ touches }) => {
  if (!pinch || touches.length !== 2) return;
  const { plot, axis, held } = pinch;
  const [a, b] = shares(plot, axis, touches);
  const width = (held[1] - held[0]) / (b - a);
  if (Math.abs(b - a) < 0.05 || !(width > 0)) return;
  cancelAnimationFrame(frame);
  const low = held[0] - a * width;
  frame = requestAnimationFrame(() => Plotly.relayout(plot, { "xaxis.range": [low, low + width] }));
});
