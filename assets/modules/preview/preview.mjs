// During a drag on Explore the browser solves, and shows its result until the server's has caught up.

import { PATCHES } from "./charts.mjs";
import { lay } from "./layer.mjs";
import { Solver } from "./run.mjs";
import { applied } from "./steps.mjs";
import { strip } from "./strip.mjs";

/** @type {Solver | null} */
let solver = null;
/**
 * The newest previewed step. `serial` is its action's, and `charts` those still behind it.
 * @type {{serial: number, model: string, run: import("./run.mjs").Run, charts: Set<string>} & NonNullable<ReturnType<typeof applied>> | null}
 */
let step = null;
let answered = 0;
// On a phone most steps move only the curves in sight. All else follows every few steps, and in any pause.
const MOST_QUICK_STEPS = 3;
const PAUSE = 100;
let quickSteps = MOST_QUICK_STEPS;
let fullPaint = 0;
/**
 * The time series' panels in sight. Measured once, since that lays the page out.
 * @type {string[] | null}
 */
let panels = null;
for (const type of /** @type {const} */ (["pointerdown", "scroll"])) {
  lab.on(type, () => {
    panels = null;
  });
}
// Finding a run too long takes a phone several frames, and the next step is likely as long.
// So the next try waits this many times as long as that one took.
const BACK_OFF = 20;
let nextTry = 0;

/** From the state, since measuring the chart would lay the page out at every step. */
function isOnAverage() {
  const view = lab.state?.page.view;
  return view?.place === "models" && view.tab === "explore" && !view.chance;
}

/** Null unless the programs reproduce what the server last said of the scenario. */
function trustedSolver() {
  const [model, facts] = [lab.shown("preview")?.model, lab.shown("strip")?.facts];
  if (!model || !facts || !lab.state || model.digest !== lab.model) return null;
  if (solver?.model !== model) solver = new Solver(model);
  if (facts.agreed === undefined) {
    const run = solver.run(lab.state);
    const near = (/** @type {number} */ ours, /** @type {number | null} */ theirs) =>
      Math.abs(ours - (theirs ?? 0)) <= 1e-3 * ours + 1e-9;
    // A run that is too long says nothing against the shorter ones that a drag may lead to.
    facts.agreed =
      facts.r0 !== null && (!run || (near(run.r0, facts.r0) && near(run.infections, facts.infections)));
  }
  return facts.agreed ? solver : null;
}

/** The words for the newest step, or null once the server has answered it. */
function covers() {
  const facts = lab.shown("strip")?.facts;
  if (!step || !solver || !facts || step.serial <= answered) return null;
  const { texts, tone } = strip(step.run, step.scenario, solver.model, facts);
  /** @type {Record<string, import("./layer.mjs").Cover>} */
  const found = { "verdict-tile": { tone } };
  for (const [id, text] of Object.entries({ ...texts, ...step.texts })) found[id] = { text };
  for (const [key, text] of Object.entries(step.boxes)) {
    found[`box:${key}`] = { box: text };
    found[`slider:${key}`] = { thumb: text };
  }
  return found;
}

function paint() {
  clearTimeout(fullPaint);
  quickSteps = 0;
  for (const [id, patch] of Object.entries(PATCHES)) {
    const figure = lab.shown(id)?.figure;
    if (!step?.charts.has(id) || !solver || !figure || lab.sitsOut(lab.byId(id))) continue;
    lab.overlay(id, patch(figure, step.run, step.scenario, solver.model));
  }
  lay(covers());
}

/** False, having drawn nothing, if it is the turn of everything. */
function paintQuickly() {
  const id = "time-series-chart";
  const figure = lab.shown(id)?.figure;
  const isDue = quickSteps >= MOST_QUICK_STEPS || !lab.dragging || !lab.screen().narrow;
  if (isDue || !step || !solver || !figure || lab.sitsOut(lab.byId(id))) return false;
  panels ??= lab.panelsInSight(/** @type {Plot} */ (lab.byId(id)));
  const inSight = { ...figure, data: figure.data.filter(({ yaxis = "y" }) => panels?.includes(yaxis)) };
  lab.overlay(id, PATCHES[id](inSight, step.run, step.scenario, solver.model));
  quickSteps++;
  clearTimeout(fullPaint);
  fullPaint = setTimeout(paint, PAUSE);
  return true;
}

// The check takes a solve of its own, which is best done before the finger starts to move.
lab.on("pointerdown", ({ target }) => {
  if (target instanceof HTMLInputElement && target.type === "range" && isOnAverage()) trustedSolver();
});

lab.preview = {
  show(action, serial, alone) {
    const start = performance.now();
    if (start < nextTry) return false;
    const trusted = alone && isOnAverage() ? trustedSolver() : null;
    const earlier = step && step.serial > answered && step.model === lab.model ? step : null;
    const before = earlier?.scenario ?? lab.state;
    const changed = trusted && before && applied(before, action, trusted.model);
    const run = changed && trusted.run(changed.scenario);
    if (changed && !run) nextTry = start + BACK_OFF * (performance.now() - start);
    if (!run) return false;
    step = {
      scenario: changed.scenario,
      texts: { ...earlier?.texts, ...changed.texts },
      boxes: { ...earlier?.boxes, ...changed.boxes },
      serial,
      model: lab.model,
      run,
      charts: new Set(Object.keys(PATCHES)),
    };
    // The first step also fades what the preview does not know.
    if (!(earlier && paintQuickly())) paint();
    return true;
  },

  reconcile(apply, serial, drawn, live) {
    if (live) answered = serial;
    for (const id of step?.charts ?? []) {
      if (step && (step.model !== lab.model || (serial >= step.serial && drawn(id)))) {
        step.charts.delete(id);
        lab.overlay(id, null);
      }
    }
    if (step?.model !== lab.model) step = null;
    apply();
    paint();
  },
};
