// From the server's updates to the page.
(() => {
  const { byId } = lab;
  // Each Mantine control's properties as last set, in JSON: to skip repeats and to know an echo.
  const known = new Map();
  // Text, attributes, boxes and figures are written straight to their elements. A drag changes
  // a dozen of them at each step, and each `set_props` makes Dash revisit every component.
  const direct = new Map();
  const written = new WeakMap();

  lab.keyOf = (id) => (typeof id === "string" ? id : JSON.stringify({ control: id.control, name: id.name }));
  lab.recall = (key, prop) => known.get(key)?.[prop];
  lab.remember = (key, prop, value) => {
    if (!known.has(key)) known.set(key, {});
    const before = known.get(key)[prop];
    return before !== (known.get(key)[prop] = JSON.stringify(value ?? null));
  };

  function rememberTree(node) {
    if (Array.isArray(node)) return node.forEach(rememberTree);
    if (!node?.props) return;
    const { id, children, ...props } = node.props;
    if (id) {
      known.delete(lab.keyOf(id));
      for (const [prop, value] of Object.entries(props)) lab.remember(lab.keyOf(id), prop, value);
    }
    rememberTree(children);
  }

  // Boxes are plain inputs. Mantine's keeps its own copy of the text, and under quick updates
  // can end up showing an older one.
  function writeEntry(wrapper, { value, error, label, placeholder }) {
    const input = wrapper.firstElementChild ?? wrapper.appendChild(document.createElement("input"));
    if (input.dataset.owner !== wrapper.id) delete input.dataset.typing;
    Object.assign(input, { type: "text", autocomplete: "off", spellcheck: false, ariaLabel: label, placeholder });
    Object.assign(input, { ariaInvalid: String(error) }).dataset.owner = wrapper.id;
    if (!input.dataset.typing && value !== undefined && input.value !== value) input.value = value;
  }

  function writeSlider(wrapper, { value, max, label, text }) {
    const input = wrapper.firstElementChild ?? wrapper.appendChild(document.createElement("input"));
    Object.assign(input, { type: "range", role: "slider", max, ariaLabel: label, ariaValueText: text });
    if (value !== undefined) input.value = value;
    lab.fillTrack(input);
  }

  lab.fillTrack = (input) => {
    input.ariaValueNow = input.value;
    input.style.setProperty("--share", input.value / input.max);
  };

  function write(sliding = false) {
    for (const [key, content] of direct) {
      const element = byId(key);
      if (!element || written.get(element) === content) continue;
      written.set(element, content);
      const { text, attributes, entry, slider, source, figure } = content;
      if (text !== undefined && element.textContent !== text) element.textContent = text;
      for (const [name, value] of Object.entries(attributes ?? {})) {
        if (value === null) element.removeAttribute(name);
        else if (element.getAttribute(name) !== value) element.setAttribute(name, value);
      }
      if (entry) writeEntry(element, entry);
      if (slider) writeSlider(element, slider);
      if (source) lab.showSource(source);
      try {
        if (figure) lab.draw(element, figure, sliding);
      } catch (error) {
        console.error(error); // one chart must not stop the rest of the page
      }
    }
  }

  // React builds new children some time after it is given them.
  const builds = new MutationObserver((changes) => {
    if (changes.some(({ target }) => !target.closest(".plot, #play-day, #tip"))) {
      write();
      if (lab.state) lab.point();
    }
  });
  builds.observe(document.body, { childList: true, subtree: true, attributeFilter: ["id"] });

  // `ahead` holds the controls that the user has changed since this reply was asked for.
  lab.apply = (panels, ahead = new Set(), sliding = false) => {
    for (const [key, update] of panels.flatMap(Object.entries)) {
      const { text, attributes, entry, slider, source, figure, action, ...props } = update;
      // A job hands in its result as an action, which is no step to undo.
      if (action) lab.act({ ...action, quiet: true });
      if (ahead.has(key)) delete (entry ?? slider ?? props).value;
      if (text !== undefined || attributes || entry || slider || source || figure) {
        // Two panels may each set attributes of one element.
        direct.set(key, { text, attributes: { ...direct.get(key)?.attributes, ...attributes }, entry, slider, source, figure });
      }
      const changed = Object.entries(props).filter(([prop, value]) => lab.remember(key, prop, value));
      if (changed.some(([prop]) => prop === "children")) rememberTree(props.children);
      if (changed.length) dash_clientside.set_props(key.startsWith("{") ? JSON.parse(key) : key, Object.fromEntries(changed));
    }
    write(sliding);
    builds.takeRecords();
  };

  lab.notify = (message) => {
    byId("notice-text").textContent = message;
    byId("notice").hidden = !message;
  };
})();
