// The data file stays in the browser, and is sent again whenever a choice about it changes.
(() => {
  const { byId, on } = lab;
  let file = null;
  let asked = {};
  let series = null;
  let reading = null;

  async function read() {
    reading?.abort();
    const { signal } = (reading = new AbortController());
    const panel = byId("reading");
    series = null;
    panel.ariaBusy = "true";
    try {
      const response = await fetch(`${lab.root()}_cases?${new URLSearchParams(asked)}`, { method: "POST", body: file, signal });
      const reply = await response.json();
      if (reply.error) return lab.notify(reply.error);
      series = reply.series;
      lab.apply(reply.updates);
    } catch {
      if (!signal.aborted) lab.notify("The file could not be sent. Check the connection, or open the file again if it has changed.");
    } finally {
      if (!signal.aborted) panel.ariaBusy = "false";
    }
  }

  function open(blob, name) {
    [file, asked] = [blob, { file: name.slice(0, 100) }];
    lab.notify("");
    read();
  }

  on("input", ({ target }) => {
    if (target.id !== "paste" || !target.value.trim().includes("\n")) return;
    open(new Blob([target.value]), "");
    // The box is one line high, and the table's head says most.
    requestAnimationFrame(() => (target.scrollTop = 0));
  });

  Object.assign(lab.local, {
    "pick-data": ({ value: limit }) => lab.pick(limit, (chosen) => open(chosen, chosen.name)),
    reading({ name, value }) {
      if (name === "sheet") asked = { file: asked.file };
      if (name === "column") delete asked.place;
      asked[name] = value;
      read();
    },
    "use-series": () => series && lab.act({ type: "add-series", value: series }),
    "close-data"() {
      file = series = null;
      byId("paste").value = "";
      lab.apply([{ reading: { attributes: { hidden: "" } } }]);
    },
  });
})();
