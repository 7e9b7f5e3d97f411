// During a drag on Explore the browser solves, and shows its result until the server's has caught up.

import { PATCHES } from "./charts.mjs";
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
let frame = 0;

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

function paint() {
  frame = 0;
  if (!step || !solver) return;
  for (const [id, patch] of Object.entries(PATCHES)) {
    const figure = lab.shown(id)?.figure;
    if (figure && step.charts.has(id)) lab.overlay(id, patch(figure, step.run, step.scenario, solver.model));
  }
  if (step.serial <= answered) return;
  const { texts, tone } = strip(step.run, solver.model, lab.shown("strip")?.facts?.baseline ?? null);
  for (const [id, text] of Object.entries({ ...texts, ...step.texts })) {
    const element = lab.byId(id);
    if (element) lab.setText(element, text);
  }
  lab.byId("verdict-tile")?.setAttribute("data-tone", tone);
  for (const [key, text] of Object.entries(step.boxes)) {
    const box = lab.byId(`box:${key}`)?.querySelector("input");
    if (box) box.value = text;
    lab.byId(`slider:${key}`)?.querySelector("input")?.setAttribute("aria-valuetext", text);
  }
}

lab.preview = {
  show(action, serial, alone) {
    const trusted = alone && lab.byId("time-series-chart")?.clientWidth ? trustedSolver() : null;
    const before = step && step.serial > answered && step.model === lab.model ? step.scenario : lab.state;
    const changed = trusted && before && applied(before, action, trusted.model);
    const run = changed && trusted.run(changed.scenario);
    if (!run) return false;
    step = { ...changed, serial, model: lab.model, run, charts: new Set(Object.keys(PATCHES)) };
    if (!frame) frame = requestAnimationFrame(paint);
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
