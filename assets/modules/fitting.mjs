// On the Data tab, each step's result is brought into view, since it appears further down.

/**
 * @param {string} id
 * @param {(action: Action) => void} act
 */
const showing = (id, act) => async (/** @type {Action} */ action) => {
  act(action);
  await lab.idle();
  requestAnimationFrame(() => lab.byId(id)?.scrollIntoView({ block: "start" }));
};

lab.local["use-series"] = showing("cases-card", lab.local["use-series"]);
for (const type of ["fit", "recommended-fit"]) lab.local[type] = showing("fit-result", lab.act);
