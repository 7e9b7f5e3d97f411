// Help within reach of mouse, touch and keyboard; charts as text; and pointing at a control.
(() => {
  const lab = (window.lab ??= {});
  const ROWS = 40;
  const make = (tag, props, ...children) => {
    const element = Object.assign(document.createElement(tag), props);
    element.append(...children);
    return element;
  };
  const on = (type, listener) => document.addEventListener(type, listener, true);

  function explain({ target }) {
    const tip = document.getElementById("tip");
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

  const plain = (text = "") => new DOMParser().parseFromString(text.replaceAll("<br>", " "), "text/html").body.textContent.trim();
  const number = (value) =>
    typeof value !== "number" ? (value ?? "") : Math.abs(value) < 1e-9 ? "0" : value.toLocaleString("en", { maximumSignificantDigits: 4 });
  const titleOf = (plot) => plot.closest(".card").querySelector("h2").textContent;

  // Each named trace as a caption, column heads, and rows.
  function tables({ data, layout }) {
    const title = (axis) => plain(layout[axis]?.title?.text);
    return data.filter(({ name, type }) => name && type !== "contour").map((trace) => {
      const [name, { x, y }] = [plain(trace.name), trace];
      if (trace.z) {
        const step = Math.ceil(x.length / 10);
        const some = (list) => list.filter((_, n) => n % step === 0);
        const rows = (trace.customdata ?? trace.z).map((row, n) => [y[n], ...some(row)]);
        return { name, head: [`${title("yaxis")} \\ ${title("xaxis")}`, ...some(x)], rows: some(rows), grid: true };
      }
      if (trace.type === "bar") return { name, head: ["Parameter", name], rows: x.map((v, n) => [plain(layout.yaxis.ticktext[n]), v]) };
      if (trace.hovertext) return { name, head: ["Value"], rows: trace.hovertext.map((text) => [text]) };
      const top = y.reduce((best, value, n) => (value > y[best] ? n : best), 0);
      const kept = (_, n) => n % Math.ceil(x.length / ROWS) === 0 || n === top || n === x.length - 1;
      const head = [title("xaxis") || "Day", title(`yaxis${trace.yaxis?.slice(1) ?? ""}`)];
      return { name, head, rows: x.map((value, n) => [value, y[n]]).filter(kept), top: [x[top], y[top]] };
    });
  }

  function summary(figure) {
    const sentences = tables(figure).slice(0, 10).map(({ name, head, rows, top, grid }) => {
      if (top) return `${name}: highest ${number(top[1])}, where ${head[0]} is ${number(top[0])}.`;
      if (!grid) return `${name}: ${rows.slice(0, 6).map((row) => row.map(number).join(" ")).join("; ")}.`;
      const values = rows.flatMap((row) => row.slice(1));
      return `${name}: from about ${number(Math.min(...values))} to ${number(Math.max(...values))}.`;
    });
    return sentences.join(" ") || plain(figure.layout.annotations?.[0]?.text);
  }

  // Written once a chart has come to rest: a drag has no time for it.
  const waiting = new Map();
  lab.describe = (plot, figure) => {
    clearTimeout(waiting.get(plot));
    plot.ariaLabel ??= titleOf(plot);
    plot.role = "img";
    waiting.set(plot, setTimeout(() => (plot.ariaLabel = `${titleOf(plot)}. ${summary(figure)}`), 700));
  };

  Object.assign((lab.local ??= {}), {
    "chart-table"({ name }) {
      const plot = document.getElementById(`${name}-chart`);
      const figure = lab.figureOf(plot);
      const cells = (tag, row) => make("tr", {}, ...row.map((value) => make(tag, {}, number(value))));
      const folded = tables(figure).map(({ name, head, rows }, n) => {
        const table = make("table", { className: "numbers" }, make("thead", {}, cells("th", head)), make("tbody", {}, ...rows.map((row) => cells("td", row))));
        return make("details", { open: n === 0 }, make("summary", {}, name), make("div", { className: "scroller", tabIndex: 0 }, table));
      });
      document.getElementById("chart-data").replaceChildren(make("h3", {}, titleOf(plot)), make("p", {}, summary(figure)), ...folded);
      document.getElementById("chart-table").showModal();
    },
    "open-dialog": ({ name }) => document.getElementById(name).showModal(),
    "start-lesson"(action) {
      document.getElementById("lessons").close();
      lab.act(action);
    },
  });

  // The control that a lesson speaks of is outlined, unfolded and brought into view.
  lab.point = () => {
    const key = document.getElementById("lesson").dataset.point;
    const target = key && document.getElementById(`box:${key}`)?.closest(".control, .measure, #horizon");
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
