// All that the page uses of plotly.js beyond what it documents: where its axes lie, and its SVG.
//
// During a drag, a chart's lines and peak labels are moved directly while its axes hold still.
// Plotly's quickest redraw still rebuilds every default and takes a hundred times as long.
(() => {
  const FAR = 10000;
  // Pixels by which a label may pass its panel's edge, since its width is only estimated.
  const OVERHANG = 12;
  const TICK = new Intl.NumberFormat("en");

  // Plotly has no public way to turn values into pixels. `name` is as in a layout: "yaxis2".
  lab.axisOf = (plot, name) => {
    const { type, range, _offset, _length, c2p, p2c } = plot._fullLayout[name];
    return { type, range, offset: _offset, length: _length, toPixel: c2p, toValue: p2c };
  };

  function pixel(axis, value) {
    if (value === null) return NaN;
    const place = axis.type === "log" && value <= 0 ? FAR : axis.toPixel(value);
    return Math.round(10 * Math.max(-FAR, Math.min(place, FAR))) / 10;
  }

  // The browser keeps these lists from one step to the next, but searches anew for a selector.
  const byClass = (parent, name) => [...parent.getElementsByClassName(name)];

  function moveLine(group, points) {
    const steps = points.map(([x, y], n) => (isNaN(y) ? "" : `${n && !isNaN(points[n - 1][1]) ? "L" : "M"}${x},${y}`));
    byClass(group, "js-line").forEach((line, n) => line.setAttribute("d", n ? "" : steps.join("")));
  }

  // From its letters, since measuring it would lay the page out again.
  function extent(label, [x, y], text) {
    const { e = 0, f = 0 } = label.parentNode.transform.baseVal[0]?.matrix ?? {};
    const width = 6.6 * text.length + 5.4 * (text.split("—").length - 1);
    const left = x + e - width * { start: 0, middle: 0.5, end: 1 }[label.getAttribute("text-anchor")];
    return { left, right: left + width, y: y + f };
  }

  function moveMarks(group, points, words, height, hasRoom) {
    const placed = (mark, point) => {
      const inside = point?.[1] >= 0 && point[1] <= height;
      mark.style.visibility = inside ? "" : "hidden";
      return inside;
    };
    for (const mark of byClass(group, "point")) {
      const point = points[mark.__data__.i];
      if (placed(mark, point)) mark.setAttribute("transform", `translate(${point})`);
    }
    for (const label of group.getElementsByTagName("text")) {
      const { i } = label.__data__;
      const text = words[i]?.replace(/ ?<br> ?/, "") ?? "";
      if (!placed(label, points[i] && hasRoom(label, points[i], text) ? points[i] : null)) continue;
      label.setAttribute("x", points[i][0]);
      label.setAttribute("y", points[i][1]);
      lab.setText(label, text);
    }
  }

  function moveBands(plot, bands, stretch) {
    const axis = lab.axisOf(plot, "xaxis");
    const place = (day) => axis.offset + Math.max(0, Math.min(axis.toPixel(day * stretch), axis.length));
    plot.layout.shapes.forEach(({ name, x0 }, index) => {
      const band = name?.startsWith("band:") && bands[name.slice(5)];
      const group = band && plot.querySelector(`.shape-group[data-index="${index}"]`);
      if (!group) return;
      const [path, left] = [group.querySelector("path"), place(band.start)];
      const right = place(band.end ?? 1e300);
      path.setAttribute("d", path.getAttribute("d").replace(/M[^,]+,([^H]+)H[^V]+V([^H]+).*/, `M${left},$1H${right}V$2H${left}Z`));
      group.querySelector("text")?.setAttribute("transform", `translate(${left - place(x0 / stretch)})`);
    });
  }

  // While the length of the run changes, copies of the first tick stand in for Plotly's.
  function moveTicks(plot, traces, end, stretch) {
    if (stretch === 1) return plot.movedTicks && forgetTicks(plot);
    // The copies are reused, since each new element makes the browser restyle the page.
    plot.movedTicks ??= { "": copyTicks(plot, "xtick", 7), 2: copyTicks(plot, "x2tick", 4) };
    for (const [name, copies] of Object.entries(plot.movedTicks)) {
      if (!copies.length || !traces.some(({ xaxis = "x" }) => xaxis === `x${name}`)) continue;
      const [axis, most] = [lab.axisOf(plot, `xaxis${name}`), copies.length - 1];
      const decade = 10 ** Math.floor(Math.log10(end / most));
      const step = decade * [1, 2, 5, 10].find((factor) => end / (factor * decade) <= most);
      copies.forEach((copy, n) => {
        const inside = n * step <= end;
        copy.style.display = inside ? "" : "none";
        if (!inside) return;
        copy.setAttribute("transform", `translate(${axis.offset + ((n * step) / end) * axis.length},0)`);
        lab.setText(copy, TICK.format(n * step));
      });
    }
  }

  function copyTicks(plot, kind, count) {
    const ticks = plot.querySelectorAll(`.${kind} text`);
    const copies = Array.from({ length: ticks.length && count }, () => ticks[0].parentNode.appendChild(ticks[0].cloneNode()));
    for (const copy of copies) copy.classList.add("moved-tick");
    for (const tick of ticks) tick.style.visibility = "hidden";
    return copies;
  }

  function forgetTicks(plot) {
    plot.movedTicks = null;
    for (const copy of plot.querySelectorAll(".moved-tick")) copy.remove();
    for (const tick of plot.querySelectorAll(".xtick text, .x2tick text")) tick.style.visibility = "";
  }

  // Returns false, having changed nothing, if a trace is more than a line or labelled points.
  lab.moveCurves = (plot, traces, { end, bands } = {}) => {
    if (traces.some(({ uid, fill, type }) => !uid || fill || type)) return false;
    const stretch = end ? lab.axisOf(plot, "xaxis").range[1] / end : 1;
    if (end) moveTicks(plot, traces, end, stretch);
    if (bands) moveBands(plot, bands, stretch);
    const taken = [];
    traces.forEach(({ uid, x, y, text, xaxis = "x", yaxis = "y" }) => {
      Object.assign(plot.data.find((trace) => trace.uid === uid) ?? {}, { x, y });
      const [group] = byClass(plot, `trace${uid}`);
      if (!group) return;
      const [across, up] = [xaxis, yaxis].map((id) => lab.axisOf(plot, `${id[0]}axis${id.slice(1)}`));
      const points = x.map((value, k) => [pixel(across, value * stretch), pixel(up, y[k])]);
      moveLine(group, points);
      // A label keeps its side during a drag, and sits it out where that is off its panel or taken.
      moveMarks(group, points, text, up.length, (label, point, words) => {
        const box = extent(label, [across.offset + point[0], up.offset + point[1]], words);
        const free = !taken.some(({ left, right, y }) => left < box.right && box.left < right && Math.abs(y - box.y) < 13);
        const within = box.left >= across.offset - OVERHANG && box.right <= Math.min(across.offset + across.length + OVERHANG, plot.layout.width);
        return free && within && taken.push(box);
      });
    });
    return true;
  };

  // Plotly reuses its elements, and knows nothing of what was done to them here.
  lab.forgetMoves = (plot) => {
    forgetTicks(plot);
    for (const trace of plot.querySelectorAll(".scatterlayer .trace")) trace.remove();
  };
})();
