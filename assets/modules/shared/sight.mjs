// Which charts are on screen. During a drag, the others are left alone until it ends.

/** @type {WeakSet<Element>} */
const unseen = new WeakSet();
/** @type {WeakMap<Element, () => void>} */
const onReturn = new WeakMap();

const watcher = new IntersectionObserver((changes) => {
  for (const { target, isIntersecting } of changes) {
    if (!isIntersecting) unseen.add(target);
    else if (unseen.delete(target)) onReturn.get(target)?.();
  }
});

lab.watchSight = (element, returned) => {
  onReturn.set(element, returned);
  watcher.observe(element);
};

lab.sitsOut = (element) => lab.dragging && element !== null && unseen.has(element);

// Pixels under a panel that its ticks take up.
const TICKS = 20;

lab.panelsInSight = (plot) => {
  const [chart, view] = [plot, plot.closest("main") ?? plot].map((one) => one.getBoundingClientRect());
  const drawn = (plot.data ?? []).filter(({ visible }) => visible === true);
  return [...new Set(drawn.map(({ yaxis = "y" }) => yaxis))].filter((id) => {
    const { offset, length } = lab.axisOf(plot, `yaxis${id.slice(1)}`);
    return chart.top + offset < view.bottom && chart.top + offset + length + TICKS > view.top;
  });
};

// Explore's side views are worth a request in the middle of a drag only if one can be seen.
// On a phone the preview has to do for them, since redrawing one would stall the drag.
const sideViews = () => lab.byId("phase-plot")?.closest(".thirds") ?? null;
lab.sideViewsSitOut = (previewed) => {
  const view = lab.state?.page.view;
  if (view?.place !== "models" || view.tab !== "explore") return false;
  return (previewed && lab.dragging && lab.screen().narrow) || lab.sitsOut(sideViews());
};
document.addEventListener("lab:answered", () => watcher.observe(sideViews() ?? document.body), {
  once: true,
});
