// The page's state, and the requests that keep the screen in step with it.
//
// Dash drops a reply once a newer request exists, so a dragged slider would never redraw.
// Each lane therefore keeps one request in flight, and then sends whatever is newest.
(() => {
  const { byId } = lab;
  const SLOW_GAP_IN_DRAG = 600;
  const REST = 450;
  const OUTDATED = 1500;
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
  // Actions are numbered, so that the preview knows which replies are older than what it shows.
  let serial = 0;
  let stateSerial = 0;
  let held = null;
  let restTimer;
  let followed = 0;
  let grabbed;
  let latest = null;
  let undrawn = false;
  let touched = new Set();
  const drawn = {};
  const outstanding = (panels = wanted) => Object.entries(panels).filter(([panel, key]) => drawn[panel] !== key);

  const bare = ({ type, name, value, model }) => ({ type, name, value, model });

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
      Object.assign(this, { busy: true, asked: performance.now() });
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
      if (!window.Plotly) await new Promise((resume) => byId("plotly-script").addEventListener("load", resume));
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
      // The curves of a previewed step are on screen already, so its side views may come with it.
      live.previewed = sent.length > 0 && sent.every((action) => action.previewed);
      return { actions: sent.map(bare), refused, previewed: live.previewed };
    },
    (reply) => {
      const answered = sent;
      sent = [];
      stateSerial = answered.at(-1)?.serial ?? stateSerial;
      if (reply.error) {
        lab.preview?.reconcile(() => {}, stateSerial, () => true, true);
        return pump();
      }
      if (live.previewed) slow.superseded = true;
      lab.keep(reply, answered);
      Object.assign(lab, { state: reply.state, model: reply.model });
      ({ refused, wanted, jobs, lasting, crowded } = reply);
      Object.assign(drawn, reply.drawn);
      // A job that has handed in its result is due again if that result is undone.
      for (const panel of reply.idle) delete drawn[panel];
      if (reply.notice !== null) lab.notify(reply.notice);
      const slid = !reply.notice && answered.some((action) => action.gesture);
      // The next request travels while this reply is drawn.
      pump();
      const current = (id) => !outstanding().some(([panel]) => id === `${panel}-chart`);
      showing(() => lab.apply(reply.updates, slid), stateSerial, current, true);
      byId("page").removeAttribute("data-loading");
      lab.point();
      lab.followPresenting(reply.link);
      document.dispatchEvent(new Event("lab:answered"));
    },
  );

  const slow = new Lane(
    "slow",
    () => {
      slow.serial = held?.serial ?? stateSerial;
      slow.superseded = false;
      return held ? { actions: [bare(held)] } : { wanted: Object.fromEntries(outstanding()) };
    },
    (reply) => {
      if (slow.superseded) return pump();
      if (reply.error) wanted = {};
      if (reply.later) crowded = true;
      else followed = performance.now();
      refusals = reply.later ? refusals + 1 : 0;
      slow.retry = performance.now() + Math.min(refusals, 4) * (300 + 600 * Math.random());
      lab.accept(reply, slow.serial);
    },
  );

  const showing = (apply, ...more) => (lab.preview ? lab.preview.reconcile(apply, ...more) : apply());

  lab.accept = (reply, upTo = -1) => {
    if (reply.model === lab.model) {
      Object.assign(drawn, reply.drawn);
      const current = (id) => id !== "time-series-chart" && reply.updates.some((update) => id in update);
      showing(() => lab.apply(reply.updates), upTo, current, false);
    }
    pump();
  };

  // A control that the user holds, or has changed since the last reply, is ahead of the server.
  lab.ahead = () => new Set([...sent, ...queue, held, { id: grabbed }].map((action) => action?.id));

  let slowTimer;
  function pump() {
    const before = touched;
    touched = lab.ahead();
    lab.restore([...before].filter((id) => id && !touched.has(id)));
    if (!live.busy && (queue.length || outdated)) live.send();
    // Steps that the browser has previewed, and that the side views have yet to follow.
    const ahead = held || [...sent, ...queue].some((action) => action.previewed);
    const behind = ahead || outstanding().length > 0;
    clearTimeout(slowTimer);
    if (!behind) followed = 0;
    else followed ||= performance.now();
    // On a crowded server the side views wait for the end of a drag.
    const askable = held ? !live.busy && slow.serial !== held.serial : behind && !ahead;
    const waiting = askable && !slow.busy && !(crowded && lab.dragging && (held || live.busy)) && !lab.sideViewsSitOut(held !== null);
    const gap = lab.dragging || live.busy ? SLOW_GAP_IN_DRAG : 0;
    const wait = Math.max(Math.max(slow.answered ?? 0, gap && followed) + gap, slow.retry ?? 0) - performance.now();
    if (waiting && wait <= 0) slow.send();
    if (behind || live.busy) slowTimer = setTimeout(pump, waiting && wait > 0 ? wait : 250);
    byId("page").toggleAttribute("data-behind", followed > 0 && performance.now() - followed > OUTDATED);
    byId("page").toggleAttribute("data-waiting", [...sent, ...queue].some((action) => !action.previewed) && performance.now() - live.asked > OUTDATED);
    const busy = live.busy || slow.busy || Boolean(behind);
    const due = outstanding(jobs);
    const working = lab.runJobs(due, lasting, !busy && !lab.dragging);
    // A job's result for another model is not left showing while the new one is worked out.
    for (const [panel] of due) lab.veil(panel, !drawn[panel]?.startsWith(lab.model));
    for (const { dataset } of document.querySelectorAll("[data-foreign]")) {
      if (!due.some(([panel]) => panel === dataset.job)) lab.veil(dataset.job, false);
    }
    byId("page").toggleAttribute("data-busy", busy);
    byId("crowded").hidden = !(crowded && byId("page").hasAttribute("data-behind"));
    byId("page").toggleAttribute("data-working", working);
    if (!live.busy) for (const resume of waiters.splice(0)) resume();
  }
  lab.pump = pump;

  lab.unanswered = () => sent.length + queue.length > 0 || held !== null || latest !== null;
  lab.idle = () => new Promise((resume) => (live.busy ? waiters.push(resume) : resume()));

  lab.ask = async (action) => {
    await lab.idle();
    return call("query", { state: lab.state, screen: lab.screen(), actions: [action] }).catch(() => ({ error: AWAY }));
  };

  // `id` names the control that the action came from.
  lab.act = (action) => {
    takeLatest();
    enqueue(held);
    enqueue({ ...action, model: lab.model, serial: ++serial });
    pump();
  };

  function enqueue(action) {
    clearTimeout(restTimer);
    held = null;
    if (action?.gesture && queue.at(-1)?.gesture === action.gesture) queue.pop();
    if (action) queue.push(action);
  }

  function sendHeld() {
    takeLatest();
    enqueue(held);
    pump();
  }
  lab.sendHeld = sendHeld;

  // A step of a drag replaces the step that is still waiting.
  function takeStep(action) {
    const paused = !lab.dragging && performance.now() - lastSlide?.time > 800;
    if (lastSlide?.id !== action.id || paused) gesture++;
    lastSlide = { id: action.id, time: performance.now() };
    const step = { ...action, gesture, model: lab.model, serial: ++serial };
    const continues = held?.gesture === gesture;
    if (held && !continues) enqueue(held);
    const alone = [...sent, ...queue].every((other) => other.previewed || other.gesture === gesture);
    step.previewed = lab.preview?.show(step, serial, alone);
    held = step;
    if (!step.previewed || !lab.dragging) return sendHeld();
    // The server hears of a previewed step only once the pointer rests or lets go.
    clearTimeout(restTimer);
    restTimer = setTimeout(sendHeld, REST);
    // While a step is held, the pump keeps itself going.
    if (!continues) pump();
  }

  // A slow phone gets several moves for each frame. The first is solved at once, and of the
  // others only the last, after that frame.
  lab.slide = (action) => {
    if (latest?.id !== action.id) takeLatest();
    latest = action;
    if (lab.dragging) takeOnePerFrame();
    else takeLatest();
  };

  function takeOnePerFrame() {
    if (undrawn || !latest) return;
    undrawn = true;
    requestAnimationFrame(() => {
      undrawn = false;
      if (latest) setTimeout(takeOnePerFrame);
    });
    takeLatest();
  }

  function takeLatest() {
    const action = latest;
    latest = null;
    if (action) takeStep(action);
  }

  lab.refresh = () => {
    outdated = true;
    pump();
  };

  lab.setDragging = (dragging, id) => {
    takeLatest();
    grabbed = id;
    if (dragging === lab.dragging) return;
    lab.dragging = dragging;
    if (dragging) lastSlide = null;
    else lab.releaseAxes();
    sendHeld();
  };
})();
