// Dragging a shaded measure on the time series: by an edge to resize it, by its body to move it.
(() => {
  const { on } = lab;
  const EDGE = 7;
  let drag = null;

  function grip({ target, clientX, clientY }) {
    const plot = target.closest?.(".js-plotly-plot");
    const bands = plot?.layout.meta.bands;
    if (!bands?.length) return null;
    const [xaxis, yaxis] = ["xaxis", "yaxis"].map((name) => lab.axisOf(plot, name));
    const box = plot.getBoundingClientRect();
    const [x, y] = [clientX - box.left - xaxis.offset, clientY - box.top - yaxis.offset];
    if (x < -EDGE || x > xaxis.length || y < 0 || y > yaxis.length) return null;
    const perPixel = (xaxis.range[1] - xaxis.range[0]) / xaxis.length;
    const near = (day) => day !== null && Math.abs(xaxis.toPixel(day) - x) <= EDGE;
    const day = xaxis.toValue(x);
    for (const band of bands.toReversed()) {
      const part = near(band.end) ? "end" : near(band.start) ? "start" : null;
      if (part) return { band, part, perPixel, clientX };
    }
    const band = bands.findLast(({ start, end }) => start < day && day < (end ?? Infinity));
    return band ? { band, part: "body", perPixel, clientX } : null;
  }

  function move({ clientX }) {
    const { band, part, perPixel } = drag;
    const step = perPixel > 0.1 ? 1 : 10 ** Math.ceil(Math.log10(perPixel));
    const snap = (day) => Number((Math.round(day / step) * step).toPrecision(10));
    const shift = (clientX - drag.clientX) * perPixel;
    if (!drag.moved && Math.abs(clientX - drag.clientX) < 3) return;
    drag.moved = true;
    let { start, end } = band;
    if (part === "end") end = Math.max(snap(end + shift), snap(start + step));
    else start = Math.max(0, snap(start + shift));
    if (part === "start" && end !== null) start = Math.max(0, Math.min(start, snap(end - step)));
    if (part === "body" && end !== null) end = Number((start + band.end - band.start).toPrecision(10));
    lab.slide({ type: "move-measure", name: String(band.number), value: { start, end }, id: `band:${band.number}` });
  }

  on("pointerdown", (event) => {
    drag = event.button === 0 ? grip(event) : null;
    if (!drag) return;
    // This also withholds the mouse events with which Plotly would start a zoom.
    event.preventDefault();
    lab.setDragging(true);
  });
  on("pointermove", (event) => {
    if (drag) return move(event);
    const plot = event.target.closest?.(".js-plotly-plot");
    if (plot) plot.dataset.grip = grip(event)?.part ?? "";
  });
  on("pointerup", (event) => drag?.moved && move(event));
  for (const type of ["pointerup", "pointercancel"]) on(type, () => (drag = null));
})();
