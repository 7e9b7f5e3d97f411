// From what the user does to actions, and from the server's updates to the page.
(() => {
  const lab = (window.lab ??= {});
  // Each component's properties as last set, in JSON: to skip repeats and to know an echo.
  const known = new Map();
  const typing = new Set();
  let press = null;
  let started = false;

  const keyOf = (id) => (typeof id === "string" ? id : JSON.stringify({ control: id.control, name: id.name }));
  const idOf = (key) => (key.startsWith("{") ? JSON.parse(key) : key);

  function remember(key, prop, value) {
    if (!known.has(key)) known.set(key, {});
    const text = JSON.stringify(value ?? null);
    const changed = known.get(key)[prop] !== text;
    known.get(key)[prop] = text;
    return changed;
  }

  function rememberTree(node) {
    if (Array.isArray(node)) return node.forEach(rememberTree);
    if (!node?.props) return;
    const { id, children, ...props } = node.props;
    if (id) {
      known.delete(keyOf(id));
      typing.delete(keyOf(id));
      for (const [prop, value] of Object.entries(props)) remember(keyOf(id), prop, value);
    }
    rememberTree(children);
  }

  // Text and attributes are written straight to the element: a drag changes a dozen of them
  // at each step, and each `set_props` makes Dash revisit every component.
  const unwritten = new Map();
  function write(sliding) {
    for (const [key, { text, attributes, figure }] of unwritten) {
      const element = document.getElementById(key);
      if (!element) continue;
      if (text !== undefined && element.textContent !== text) element.textContent = text;
      for (const [name, value] of Object.entries(attributes ?? {})) {
        if (value === null) element.removeAttribute(name);
        else if (element.getAttribute(name) !== value) element.setAttribute(name, value);
      }
      unwritten.delete(key);
      try {
        if (figure) lab.draw(element, figure, sliding);
      } catch (error) {
        console.error(error); // one chart must not stop the rest of the page
      }
    }
  }

  // React builds new children a moment after it is given them.
  let rebuilt = 0;
  const recent = new Map();
  function rewrite() {
    for (const [key, content] of recent) if (!unwritten.has(key)) unwritten.set(key, content);
    write();
    if (performance.now() - rebuilt < 1000) requestAnimationFrame(rewrite);
  }

  lab.apply = (panels, ahead, sliding = false) => {
    for (const [key, update] of panels.flatMap(Object.entries)) {
      const { text, attributes, figure, ...props } = update;
      if (text !== undefined || attributes || figure) unwritten.set(key, { text, attributes, figure });
      if (text !== undefined || attributes) recent.set(key, { text, attributes });
      if (ahead.has(key) || typing.has(key)) delete props.value;
      const changed = Object.entries(props).filter(([prop, value]) => remember(key, prop, value));
      if (!changed.length) continue;
      if (changed.some(([prop]) => prop === "children")) {
        rememberTree(props.children);
        if (performance.now() - rebuilt >= 1000) requestAnimationFrame(rewrite);
        rebuilt = performance.now();
      }
      dash_clientside.set_props(idOf(key), Object.fromEntries(changed));
    }
    write(sliding);
  };

  lab.isTyping = () => typing.size > 0;

  lab.notify = (message) => {
    document.getElementById("notice-text").textContent = message;
    document.getElementById("notice").hidden = !message;
  };

  const narrow = matchMedia("(max-width: 700px)");
  lab.screen = () => ({
    dark: document.documentElement.dataset.mantineColorScheme === "dark",
    narrow: narrow.matches,
  });

  function start(controls) {
    started = true;
    for (const { id, value } of controls) remember(keyOf(id), "value", value);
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
      const key = keyOf(id);
      const before = known.get(key)?.value;
      if (before === undefined || before === JSON.stringify(value)) continue;
      // Touching a thumb must not round the value that it stands for.
      if (id.control === "slide" && press?.onThumb && !press.moved) {
        dash_clientside.set_props(id, { value: JSON.parse(before) });
        continue;
      }
      remember(key, "value", value);
      (id.control === "slide" ? lab.slide : lab.act)({ type: id.control, name: id.name, value, id: key });
    }
  }

  function commit(input) {
    const box = input.closest?.("[data-edit]");
    if (!box || !typing.delete(input.id)) return;
    remember(input.id, "value", input.value);
    lab.act({ type: box.dataset.edit, name: box.dataset.name, value: input.value, id: input.id });
  }

  // Actions that the browser carries out itself.
  Object.assign((lab.local ??= {}), { dismiss: () => lab.notify("") });

  const on = (type, listener) => document.addEventListener(type, listener, true);
  on("input", ({ target }) => target.closest("[data-edit]") && typing.add(target.id));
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
