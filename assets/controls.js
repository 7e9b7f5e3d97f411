// From what the user does to actions.
(() => {
  const lab = (window.lab ??= {});
  let press = null;
  let started = false;

  const narrow = matchMedia("(max-width: 700px)");
  lab.screen = () => ({
    dark: document.documentElement.dataset.mantineColorScheme === "dark",
    narrow: narrow.matches,
  });

  function start(controls) {
    started = true;
    for (const { id, value } of controls) lab.remember(lab.keyOf(id), "value", value);
    narrow.addEventListener("change", lab.refresh);
    new MutationObserver(lab.refresh).observe(document.documentElement, {
      attributeFilter: ["data-mantine-color-scheme"],
    });
    setTimeout(lab.openLink);
  }

  function controlChanged() {
    const { inputs_list, triggered } = dash_clientside.callback_context;
    if (!started) return start(inputs_list[0]);
    for (const { prop_id, value } of triggered) {
      if (!prop_id.startsWith("{") || value == null) continue;
      const id = JSON.parse(prop_id.slice(0, -".value".length));
      const key = lab.keyOf(id);
      const before = lab.recall(key, "value");
      if (before === undefined || before === JSON.stringify(value)) continue;
      // Touching a thumb must not round the value that it stands for.
      if (id.control === "slide" && press?.onThumb && !press.moved) {
        dash_clientside.set_props(id, { value: JSON.parse(before) });
        continue;
      }
      lab.remember(key, "value", value);
      (id.control === "slide" ? lab.slide : (lab.local[id.control] ?? lab.act))({ type: id.control, name: id.name, value, id: key });
    }
  }

  function commit(input) {
    const box = input.closest?.("[data-edit]");
    if (!box || !input.dataset.typing) return;
    delete input.dataset.typing;
    (lab.local[box.dataset.edit] ?? lab.act)({ type: box.dataset.edit, name: box.dataset.name, value: input.value.slice(0, 200), id: box.id });
  }

  // Actions that the browser carries out itself.
  Object.assign((lab.local ??= {}), { dismiss: () => lab.notify("") });

  const on = (type, listener) => document.addEventListener(type, listener, true);
  on("input", ({ target }) => target.closest("[data-edit]") && (target.dataset.typing = "yes"));
  on("focusout", ({ target }) => commit(target));
  on("keydown", ({ key, target }) => {
    if (key !== "Tab") press = null;
    if (key === "Enter" && target.tagName === "INPUT") commit(target);
  });
  on("click", ({ target }) => {
    const source = target.closest("[data-action]");
    if (!source) return;
    const action = JSON.parse(source.dataset.action);
    (lab.local[action.type] ?? lab.act)(action);
  });
  on("pointerdown", ({ target, clientX }) => {
    const onSlider = target.closest(".mantine-Slider-root");
    const thumb = onSlider?.querySelector("[role=slider]").getBoundingClientRect();
    press = thumb && { x: clientX, onThumb: thumb.left <= clientX && clientX <= thumb.right, moved: false };
    if (onSlider) lab.setDragging(true);
  });
  on("pointermove", ({ clientX }) => {
    if (press && lab.dragging && Math.abs(clientX - press.x) > 2) press.moved = true;
  });
  for (const type of ["pointerup", "pointercancel"]) on(type, () => lab.setDragging(false));

  window.dash_clientside ??= {};
  Object.assign((window.dash_clientside.lab ??= {}), { controlChanged });
})();
