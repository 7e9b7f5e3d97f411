// Long work runs as a Dash background callback: one job at a time, with progress and Cancel.
(() => {
  const stopped = {};
  let running = null;

  function show(panel, state, message = "") {
    const element = document.querySelector(`[data-job="${panel}"]`);
    element.dataset.state = state;
    element.querySelector("span").textContent = message;
    if (state === "running") element.querySelector("progress").removeAttribute("value");
  }

  function stop(state, message) {
    show(running.panel, state, message);
    running = null;
  }

  lab.veil = (panel, foreign) => {
    const element = document.querySelector(`[data-job="${panel}"]`);
    element.toggleAttribute("data-foreign", foreign);
  };

  // `due` lists the job panels that are out of date, each with the key of its inputs.
  lab.runJobs = (due, lasting, calm) => {
    // A fit carries on behind another tab, unless that tab has a job of its own.
    const wanted = due.length ? due : Object.entries(lasting);
    const current = running && wanted.some(([panel, key]) => panel === running.panel && key === running.key);
    if (running && !current) {
      dash_clientside.set_props("job-cancel", { data: running.ticket });
      stop("stale");
    }
    for (const element of document.querySelectorAll("[data-job]:not([data-state=done])")) {
      const { job } = element.dataset;
      if (job !== running?.panel && !due.some(([panel]) => panel === job)) show(job, "done");
    }
    const waiting = due.filter(([panel, key]) => stopped[panel] !== key);
    for (const [panel] of waiting) if (panel !== running?.panel) show(panel, "stale");
    if (!running && calm && waiting.length) {
      const [panel, key] = waiting[0];
      // Dash files results under their arguments, so two users' requests must differ.
      running = { panel, key, ticket: crypto.getRandomValues(new Uint32Array(2)).join("-") };
      show(panel, "running", "Working…");
      const data = { ticket: running.ticket, state: lab.state, screen: lab.screen(), wanted: { [panel]: key } };
      dash_clientside.set_props("job-request", { data });
      running.started = performance.now();
    }
    return waiting.length > 0;
  };

  // Dash stops asking about a job, without a word, if its request fails or its process dies.
  setInterval(() => {
    const polls = performance.getEntriesByType("resource").filter(({ name }) => name.includes("cacheKey="));
    if (running && polls.length) running.started = performance.now();
    performance.clearResourceTimings();
    if (!running || document.hidden || performance.now() - running.started < 30000) return;
    stopped[running.panel] = running.key;
    stop("stopped", "The server stopped working on this.");
    lab.pump();
  }, 10000);

  Object.assign(lab.local, {
    "cancel-job"() {
      if (!running) return;
      stopped[running.panel] = running.key;
      dash_clientside.set_props("job-cancel", { data: running.ticket });
      stop("stopped", "Cancelled.");
      lab.pump();
    },
    "restart-job"({ name }) {
      delete stopped[name];
      lab.pump();
    },
  });

  Object.assign(dash_clientside.lab, {
    jobProgressed(share) {
      if (running && share) document.querySelector(`[data-job="${running.panel}"] progress`).value = share;
    },
    jobReplied(text) {
      const reply = JSON.parse(text);
      if (reply.ticket !== running?.ticket) return;
      if (reply.error) stopped[running.panel] = running.key;
      stop(reply.error ? "stopped" : "done", reply.error);
      lab.accept(reply);
    },
  });
})();
