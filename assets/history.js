// The address bar, undo and redo.
(() => {
  const { byId } = lab;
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
    byId("undo").setAttribute("aria-disabled", !past.length);
    byId("redo").setAttribute("aria-disabled", !future.length);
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

  Object.assign(lab.local, { undo: travel(past, future), redo: travel(future, past) });
})();
