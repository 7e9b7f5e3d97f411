// The address bar, undo and redo, and files going in and out.
(() => {
  const lab = (window.lab ??= {});
  const MAX_UNDO = 200;
  const [past, future] = [[], []];
  let gesture = null;
  let written = "";
  let linkTimer = null;
  let newest = "";

  // Browsers limit how often the address may change, so a drag writes it a few times a second.
  function writeLink() {
    linkTimer = null;
    if (newest === written) return;
    history.replaceState(null, "", `#${(written = newest)}`);
    linkTimer = setTimeout(writeLink, 350);
  }

  lab.openLink = () => {
    const fragment = location.hash.slice(1);
    if (!fragment || fragment === written) return lab.refresh();
    written = fragment;
    lab.act({ type: "link", value: fragment });
  };
  addEventListener("hashchange", () => lab.state && lab.openLink());

  const content = (state) => JSON.stringify(state, (key, value) => (key === "tab" ? undefined : value));

  // Called with each reply, before its state is taken on.
  lab.keep = ({ state, link, notice }, actions) => {
    const last = actions.at(-1);
    // A link that did not open stays in the address bar, where it can be looked at.
    if (last?.type === "link" && notice) newest = written;
    else if (last || !written) newest = link;
    if (!linkTimer) writeLink();
    if (lab.state && last && last.type !== "restore" && content(state) !== content(lab.state)) {
      // One drag is one step.
      if (!last.gesture || last.gesture !== gesture) past.push(lab.state);
      gesture = last.gesture;
      past.splice(0, past.length - MAX_UNDO);
      future.length = 0;
    }
    document.getElementById("undo").setAttribute("aria-disabled", !past.length);
    document.getElementById("redo").setAttribute("aria-disabled", !future.length);
  };

  let travelling = Promise.resolve();
  const travel = (from, to) => () => {
    travelling = travelling.then(lab.idle).then(() => {
      if (!from.length) return;
      to.push(lab.state);
      gesture = null;
      lab.act({ type: "restore", value: from.pop() });
    });
  };

  addEventListener("keydown", (event) => {
    const key = event.key?.toLowerCase();
    const typing = event.target.tagName === "TEXTAREA" || event.target.dataset?.typing;
    if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key) || typing) return;
    event.preventDefault();
    lab.local[key === "y" || event.shiftKey ? "redo" : "undo"]();
  });

  async function save({ name, text, figures = [] }) {
    for (const [number, figure] of figures.entries()) {
      const image = await Plotly.toImage(figure, { format: "svg", width: 900, height: 400 });
      text = text.replace(`src="figure:${number}"`, () => `src="${image}"`);
    }
    const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  lab.save = save;

  async function errand({ name, value }) {
    const reply = await lab.ask({ type: name, value });
    if (reply.error) {
      closeDialog();
      lab.notify(reply.error);
    }
    if (reply.updates) lab.apply(reply.updates);
    if (reply.download) await save(reply.download);
  }

  const closeDialog = () => document.querySelector("dialog[open]")?.close();
  addEventListener("click", ({ target }) => target.tagName === "DIALOG" && target.close());

  lab.pick = (limit, use) => {
    const input = Object.assign(document.createElement("input"), { type: "file" });
    input.onchange = () => {
      const [file] = input.files;
      closeDialog();
      const size = limit < 1e6 ? `${limit / 1e3} KB` : `${limit / 1e6} MB`;
      if (file.size > limit) lab.notify(`“${file.name}” was not opened: it is larger than ${size}.`);
      else use(file);
    };
    input.click();
  };

  // `name` is the action that receives the file, and `value` the most bytes it may have.
  function pickFile({ name, value: limit }) {
    const reader = new FileReader();
    reader.onload = () => (lab.local[name] ?? lab.act)({ type: name, value: reader.result.split(",")[1] ?? "" });
    lab.pick(limit, (file) => reader.readAsDataURL(file));
  }

  function figureRow(plot) {
    const make = (tag, props) => Object.assign(document.createElement(tag), props);
    const title = plot.closest(".card").querySelector("h2").textContent;
    const row = make("div", { className: "row" });
    row.append(make("span", { textContent: title }));
    for (const format of ["png", "svg"]) {
      const options = { format, filename: plot.parentElement.id, scale: format === "png" ? 2 : 1 };
      const onclick = () => Plotly.downloadImage(plot, { ...options, width: plot.clientWidth, height: plot.clientHeight });
      const kind = format.toUpperCase();
      row.append(make("button", { className: "button", textContent: kind, ariaLabel: `${title} as ${kind}`, onclick }));
    }
    return row;
  }

  Object.assign((lab.local ??= {}), {
    undo: travel(past, future),
    redo: travel(future, past),
    errand,
    "pick-file": pickFile,
    "close-dialog": closeDialog,
    async share() {
      await errand({ name: "share", value: location.href.split("#")[0] });
      document.getElementById("share").showModal();
    },
    export() {
      const plots = [...document.querySelectorAll(".js-plotly-plot")].filter((plot) => plot.clientWidth && plot.data.length);
      document.getElementById("figure-exports").replaceChildren(...plots.map(figureRow));
      document.getElementById("export").showModal();
    },
    // The clipboard API needs HTTPS, which a lab server often lacks.
    "copy-link"() {
      getSelection().selectAllChildren(document.getElementById("link"));
      document.getElementById("copy-link").textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl+C";
    },
  });
})();
