// The page's state, and the requests that keep the screen in step with it.
//
// Dash drops a reply once a newer request exists, so a dragged slider would never redraw.
// Each lane therefore keeps one request in flight, and then sends whatever is newest.
(() => {
  const { byId } = lab;
  const SLOW_GAP_IN_DRAG = 600;
  const PAUSE = 1200;
  const PATIENCE = 40000;
  const AWAY = "The server is not answering. Your scenario is kept here, and the page will carry on when it is back.";

  Object.assign(lab, { state: null, model: "", dragging: false });
  let queue = [];
  let sent = [];
  let refused = {};
  let wanted = {};
  let jobs = {};
  let lasting = {};
  const waiters = [];
  let gesture = 0;
  let lastSlide = null;
  let outdated = false;
  let crowded = false;
  let refusals = 0;
  const drawn = {};
  const outstanding = (panels = wanted) => Object.entries(panels).filter(([panel, key]) => drawn[panel] !== key);

  lab.root = () => byId("page").dataset.root;

  // Throws if no server answers. A refusal comes back as `error`.
  async function call(lane, value, method = "POST") {
    const response = await fetch(`${lab.root()}_lane/${lane}`, {
      method,
      headers: { "Content-Type": "application/json" },
      signal: AbortSignal.timeout(PATIENCE),
      body: JSON.stringify(value),
      keepalive: method === "DELETE",
    });
    if (response.status > 500) throw new Error("no server behind the proxy");
    if (!response.ok) return response.json().catch(() => ({ error: `The server refused that (status ${response.status}).` }));
    return response.json();
  }
  lab.call = call;

  class Lane {
    constructor(name, request, handle) {
      Object.assign(this, { name, request, handle, busy: false });
    }

    async send() {
      this.busy = true;
      let reply;
      // A request carries the whole state, so sending it again does no harm.
      for (let failures = 0; !reply; failures++) {
        try {
          reply = await call(this.name, { state: lab.state, drawn, screen: lab.screen(), ...this.request() });
          if (failures > 1) lab.notify("");
        } catch {
          if (failures) lab.notify(AWAY);
          await new Promise((resume) => setTimeout(resume, Math.min(100 * 3 ** failures, 2000)));
        }
      }
      Object.assign(this, { busy: false, answered: performance.now() });
      if (reply.error) lab.notify(reply.error);
      this.handle(reply);
    }
  }

  const live = new Lane(
    "live",
    () => {
      sent = [...sent, ...queue.splice(0, 50 - sent.length)];
      outdated = false;
      return { actions: sent.map(({ id, gesture, quiet, ...action }) => action), refused };
    },
    (reply) => {
      const answered = sent;
      sent = [];
      if (reply.error) return pump();
      lab.keep(reply, answered);
      Object.assign(lab, { state: reply.state, model: reply.model });
      ({ refused, wanted, jobs, lasting, crowded } = reply);
      Object.assign(drawn, reply.drawn);
      // A job that has handed in its result is due again if that result is undone.
      for (const panel of reply.idle) delete drawn[panel];
      if (reply.notice !== null) lab.notify(reply.notice);
      // A control that the user has moved since is ahead of this reply, and is left alone.
      const slid = reply.notice ? [] : answered.filter((action) => action.gesture);
      const ahead = new Set([...queue, ...slid].map((action) => action.id));
      // The next request travels while this reply is drawn.
      pump();
      lab.apply(reply.updates, ahead, slid.length > 0);
      byId("page").removeAttribute("data-loading");
      lab.point();
      lab.followPresenting(reply.link);
    },
  );

  const slow = new Lane(
    "slow",
    () => ({ wanted: Object.fromEntries(outstanding()) }),
    (reply) => {
      if (reply.error) wanted = {};
      refusals = reply.later ? refusals + 1 : 0;
      slow.retry = performance.now() + Math.min(refusals, 4) * (300 + 600 * Math.random());
      lab.accept(reply);
    },
  );

  lab.accept = (reply) => {
    if (reply.model === lab.model) {
      Object.assign(drawn, reply.drawn);
      lab.apply(reply.updates);
    }
    pump();
  };

  let slowTimer;
  function pump() {
    if (!live.busy && (queue.length || outdated)) live.send();
    const behind = outstanding().length > 0;
    clearTimeout(slowTimer);
    if (behind && !slow.busy) {
      const gap = lab.dragging || live.busy ? SLOW_GAP_IN_DRAG : 0;
      // After a key press or a click, the time series is drawn first. On a crowded server the
      // side views wait for a pause, which leaves room for everyone's curves.
      const turn = crowded ? live.answered + PAUSE : gap ? 0 : live.answered + 80;
      const wait = Math.max((slow.answered ?? 0) + gap, turn, slow.retry ?? 0) - performance.now();
      if (wait > 0) slowTimer = setTimeout(pump, wait);
      else slow.send();
    }
    const busy = live.busy || slow.busy || behind;
    const due = outstanding(jobs);
    const working = lab.runJobs(due, lasting, !busy && !lab.dragging);
    // A job's result for another model is not left showing while the new one is worked out.
    for (const [panel] of due) lab.veil(panel, !drawn[panel]?.startsWith(lab.model));
    for (const panel in jobs) if (jobs[panel] === drawn[panel]) lab.veil(panel, false);
    byId("page").toggleAttribute("data-busy", busy);
    byId("crowded").hidden = !(behind && (crowded || refusals));
    byId("page").toggleAttribute("data-working", working);
    if (!live.busy) for (const resume of waiters.splice(0)) resume();
  }
  lab.pump = pump;

  lab.unanswered = () => sent.length + queue.length > 0;
  lab.idle = () => new Promise((resume) => (live.busy ? waiters.push(resume) : resume()));

  lab.ask = async (action) => {
    await lab.idle();
    return call("query", { state: lab.state, screen: lab.screen(), actions: [action] }).catch(() => ({ error: AWAY }));
  };

  // `id` names the control that the action came from.
  lab.act = (action) => {
    queue.push({ ...action, model: lab.model });
    pump();
  };

  // A step of a drag replaces the step that is still waiting.
  lab.slide = (action) => {
    const paused = !lab.dragging && performance.now() - lastSlide?.time > 800;
    if (lastSlide?.id !== action.id || paused) gesture++;
    lastSlide = { id: action.id, time: performance.now() };
    if (queue.at(-1)?.gesture === gesture) queue.pop();
    lab.act({ ...action, gesture });
  };

  lab.refresh = () => {
    outdated = true;
    pump();
  };

  lab.setDragging = (dragging) => {
    if (dragging === lab.dragging) return;
    lab.dragging = dragging;
    if (dragging) lastSlide = null;
    else lab.releaseAxes();
    pump();
  };
})();
