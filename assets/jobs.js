// Long work runs on the server in the background: one job at a time, with progress and Cancel.
(() => {
  const stopped = {};
  let running = null;
  let released = null;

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
    element?.toggleAttribute("data-foreign", foreign);
  };

  // `due` lists the job panels that are out of date, each with the key of its inputs.
  lab.runJobs = (due, lasting, calm) => {
    // A tab that is still being built asks again when it is there.
    if (due.some(([panel]) => !document.querySelector(`[data-job="${panel}"]`))) return true;
    // A fit carries on behind another tab, unless that tab has a job of its own.
    const wanted = due.length ? due : Object.entries(lasting);
    const current = running && wanted.some(([panel, key]) => panel === running.panel && key === running.key);
    if (running && !current) {
      release(running);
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
      running = { panel, key, route: `job/${crypto.getRandomValues(new Uint32Array(4)).join("-")}` };
      show(panel, "running", "Working…");
      follow(running, { state: lab.state, screen: lab.screen(), wanted: { [panel]: key } });
    }
    return waiting.length > 0;
  };

  // Each poll also tells the server that the job is still wanted.
  async function follow(job, request) {
    let asleep = false;
    await released;
    let reply = await lab.call(job.route, request, "PUT").catch(() => null);
    while (job === running && (!reply || "progress" in reply)) {
      if (reply) request = undefined;
      if (reply?.progress) document.querySelector(`[data-job="${job.panel}"] progress`).value = reply.progress;
      const before = Date.now();
      await new Promise((resume) => setTimeout(resume, reply ? 250 : 2000));
      reply = await lab.call(job.route, request, request ? "PUT" : "GET").catch(() => null);
      asleep ||= !reply || Date.now() - before > 10000;
    }
    if (job !== running) return release(job);
    // A job that lapsed while the page slept or was offline is simply started again.
    if (reply.error && !asleep) stopped[job.panel] = job.key;
    stop(reply.error ? "stopped" : "done", reply.error);
    lab.accept(reply);
  }

  const release = (job) => (released = lab.call(job.route, undefined, "DELETE").catch(() => {}));
  addEventListener("pagehide", () => running && release(running));

  Object.assign(lab.local, {
    "cancel-job"() {
      if (!running) return;
      stopped[running.panel] = running.key;
      release(running);
      stop("stopped", "Cancelled.");
      lab.pump();
    },
    "restart-job"({ name }) {
      delete stopped[name];
      lab.pump();
    },
  });
})();
