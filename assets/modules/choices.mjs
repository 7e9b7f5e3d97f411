// Lists, switches, tick boxes and tabs, from the browser's own controls.

/** @typedef {{value: string, label: string}} Option */
/** @typedef {{data?: (Option | {group: string, items: Option[]})[], value?: string | string[] | null}} Choice */

/**
 * @param {HTMLElement} wrapper
 * @param {Choice["data"] & {}} data
 */
function list(wrapper, data) {
  const option = (/** @type {Option} */ { label, value }) => new Option(label, value);
  const select = lab.make("select", { ariaLabel: wrapper.dataset.label });
  const { placeholder } = wrapper.dataset;
  if (placeholder)
    select.append(lab.make("option", { value: "", hidden: true, disabled: true }, placeholder));
  for (const item of data) {
    select.append(
      "group" in item ? lab.make("optgroup", { label: item.group }, ...item.items.map(option)) : option(item),
    );
  }
  return [select];
}

/**
 * @param {HTMLElement} wrapper
 * @param {Option[]} data
 */
function boxes(wrapper, data) {
  const type = wrapper.role === "radiogroup" ? "radio" : "checkbox";
  return data.map(({ label, value }) =>
    lab.make("label", {}, lab.make("input", { type, value, name: wrapper.id }), lab.make("span", {}, label)),
  );
}

/** @type {WeakMap<HTMLElement, string>} */
const built = new WeakMap();

lab.writeChoice = (wrapper, /** @type {Choice} */ update) => {
  const { data = [], value } = /** @type {Choice} */ ({
    ...JSON.parse(wrapper.dataset.choice ?? "{}"),
    ...update,
  });
  const signature = JSON.stringify([wrapper.id, data]);
  if (built.get(wrapper) !== signature) {
    built.set(wrapper, signature);
    const focused = wrapper.contains(document.activeElement);
    wrapper.replaceChildren(
      ...(wrapper.role ? boxes(wrapper, /** @type {Option[]} */ (data)) : list(wrapper, data)),
    );
    if (focused) wrapper.querySelector("select")?.focus();
  }
  for (const input of wrapper.querySelectorAll("input")) input.checked = [value].flat().includes(input.value);
  for (const select of wrapper.querySelectorAll("select")) select.value = String(value ?? "");
};

lab.on("change", ({ target }) => {
  const input = /** @type {HTMLInputElement} */ (target);
  const wrapper = /** @type {HTMLElement | null} */ (input.closest("[data-choice]"));
  if (!wrapper) return;
  const { control: type = "", name } = wrapper.dataset;
  const ticked = [...wrapper.querySelectorAll("input")].filter((box) => box.checked).map((box) => box.value);
  const action = { type, name, value: input.type === "checkbox" ? ticked : input.value, id: wrapper.id };
  (lab.local[type] ?? lab.act)(action);
});

lab.on("keydown", ({ key, target }) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (!step || !(target instanceof HTMLElement) || target.role !== "tab") return;
  const tabs = /** @type {HTMLElement[]} */ ([...document.querySelectorAll("[role=tab]")]);
  const next = tabs.at((tabs.indexOf(target) + step) % tabs.length);
  next?.focus();
  next?.click();
});
