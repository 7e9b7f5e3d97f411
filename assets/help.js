// The explanations behind each “?”, within reach of mouse, touch and keyboard.
(() => {
  const { byId, make, on } = lab;

  function explain({ target }) {
    const tip = byId("tip");
    const button = target.closest?.(".help");
    if (!tip || tip.contains(target) || (!button && tip.hidden)) return;
    tip.hidden = !button;
    if (!button) return;
    const lines = button.dataset.help.split("\n").map((line) => line.split(/(?<=^[^:]*:)/));
    tip.replaceChildren(...lines.map(([term, words]) => make("p", {}, make("strong", {}, term), words)));
    button.setAttribute("aria-describedby", "tip");
    const { left, top, bottom } = button.getBoundingClientRect();
    const below = bottom + tip.offsetHeight < innerHeight;
    tip.style.setProperty("--left", `${Math.max(8, Math.min(left, innerWidth - tip.offsetWidth - 8))}px`);
    tip.style.setProperty("--top", `${below ? bottom : top - tip.offsetHeight}px`);
  }
  for (const type of ["mouseover", "focusin", "click"]) on(type, explain);
  on("keydown", ({ key }) => key === "Escape" && explain({ target: document.body }));
})();
