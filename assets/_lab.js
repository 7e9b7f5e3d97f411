// What every script shares. Dash loads them in the order of their names, so this one is first.
window.lab = {
  // Actions that the browser carries out itself, by type. All others go to the server.
  local: {},
  byId: (id) => document.getElementById(id),
  // In the capture phase, so that Plotly cannot keep an event to itself.
  on: (type, listener) => document.addEventListener(type, listener, true),
  make(tag, props, ...children) {
    const element = Object.assign(document.createElement(tag), props);
    element.append(...children);
    return element;
  },
};

// A new text node would make the browser match every `:has()` rule above it again.
lab.setText = (element, text) => {
  if (element.textContent === text) return;
  const only = element.childNodes.length === 1 && element.firstChild;
  if (text && only instanceof Text) only.data = text;
  else element.textContent = text;
};
