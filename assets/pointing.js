// Brings into view what the user should look at.
(() => {
  const { byId, on } = lab;

  // Moves an attribute to `target`, and says whether it is newly there.
  function mark(attribute, target) {
    const before = document.querySelector(`[${attribute}]`);
    if (before === (target || null)) return false;
    before?.removeAttribute(attribute);
    return Boolean(target) && target.toggleAttribute(attribute, true);
  }

  // On a phone, scrolls to the lesson's chart, or to the tab's first if none is in view.
  function showChart() {
    if (!lab.screen().narrow) return;
    const main = document.querySelector("main");
    const frame = main.getBoundingClientRect();
    const free = frame.top + byId("lesson").offsetHeight;
    const watched = main.querySelector(":is(.pane:not([hidden]), #plan-charts) [data-watched]");
    const charts = [...(watched ?? main).querySelectorAll(".chart")].filter((chart) => chart.clientWidth).map((chart) => chart.getBoundingClientRect());
    const seen = ({ top, bottom }) => Math.min(bottom, frame.bottom) - Math.max(top, free) > 220;
    if (charts.length && !charts.some(seen)) main.scrollBy(0, charts[0].top - free - 8);
  }
  on("pointerdown", ({ target }) => target.closest(".rail .slider") && showChart());

  let explained = false;
  // A lesson's chart is moved to the top of its tab, and its control is outlined and unfolded.
  lab.point = () => {
    const { point, chart } = byId("lesson").dataset;
    const moved = mark("data-watched", chart && byId(chart)?.closest(".card"));
    const before = explained;
    explained = Boolean(byId("lesson-explanation").textContent);
    if (moved || (explained && !before)) showChart();
    const control = point && byId(`box:${point}`)?.closest(".control, .measure, #horizon");
    if (!mark("data-pointed", control)) return;
    control.closest("details")?.setAttribute("open", "");
    control.scrollIntoView({ block: "nearest" });
  };
})();
