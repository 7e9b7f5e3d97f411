// Brings into view what the user should look at.
(() => {
  const { byId, on } = lab;

  // The control that a lesson speaks of is outlined, unfolded and brought into view.
  lab.point = () => {
    const key = byId("lesson").dataset.point;
    const target = key && byId(`box:${key}`)?.closest(".control, .measure, #horizon");
    const before = document.querySelector("[data-pointed]");
    if (before === (target || null)) return;
    before?.removeAttribute("data-pointed");
    if (!target) return;
    target.dataset.pointed = "";
    target.closest("details")?.setAttribute("open", "");
    target.scrollIntoView({ block: "nearest" });
  };

  // On a phone, taking hold of a slider brings the tab's first chart into view if none is.
  on("pointerdown", ({ target }) => {
    if (!lab.screen().narrow || !target.closest(".rail .slider")) return;
    const main = document.querySelector("main");
    const frame = main.getBoundingClientRect();
    const charts = [...main.querySelectorAll(".chart")].filter((chart) => chart.clientWidth).map((chart) => chart.getBoundingClientRect());
    const seen = ({ top, bottom }) => Math.min(bottom, frame.bottom) - Math.max(top, frame.top) > 220;
    if (charts.length && !charts.some(seen)) main.scrollBy(0, charts[0].top - frame.top - 8);
  });
})();
