// Sends pasted equations or a chosen file. The text stays in its box, whatever the answer.

lab.local["import-equations"] = ({ type }) => {
  const { value } = /** @type {HTMLTextAreaElement} */ (lab.byId("equations"));
  lab.act({ type, name: "import", value: value.slice(0, 2_100_000) });
};
lab.local["import-file"] = (action) => lab.act({ ...action, name: "import" });
