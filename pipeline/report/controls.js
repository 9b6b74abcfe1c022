// The figures of the page, each with its selectors and a caption that says what is held.

const CONFIG = { displaylogo: false, typesetMath: false, modeBarButtons: [["toImage", "resetScale2d"]] };
const RENDERS = []; // each figure's, which fit.js calls for each new width

function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// `choices(picture, select)` adds the selectors that decide what is drawn, and may mend `picture`.
function addFigure(id, picture, choices) {
  const sheet = [...document.querySelectorAll(".sheet")].find((table) => table.dataset.picture === picture.title);
  const frame = element("figure", sheet ?? document.getElementById("plots"), { id });
  element(sheet ? "h3" : "h2", frame, { textContent: picture.title });
  element("p", frame, { textContent: picture.note });
  const [controls, plot, caption] = ["controls", "plot", "note"].map((className) => element("div", frame, { className }));
  const held = {};

  function select(name, label, options, value, change, title = "") {
    if (options.length < 2) return;
    const menu = element("select", element("label", controls, { textContent: label, title }), { name });
    for (const [key, text] of options) menu.add(new Option(text, key, false, key === value));
    menu.onchange = () => {
      change(options[menu.selectedIndex][0]);
      render();
      controls.querySelector(`[name="${name}"]`)?.focus();
    };
  }

  function render() {
    controls.replaceChildren();
    choices(picture, select);
    const result = RESULTS.get(picture.results[0]);
    const others = picture.kind === "influence" ? [] : result.axes.filter((axis) => ![picture.over, picture.by].includes(axis.name));
    for (const axis of others) {
      const options = axis.positions.map((position, i) => [position, axis.labels[i]]);
      select(axis.name, axis.key, options, axis.positions[indexOf(axis, held)], (position) => (held[axis.name] = position), axis.title);
    }
    const { traces, layout, remark = "" } = DRAW[picture.kind](picture, held);
    caption.textContent = `${captionOf(picture, result, others, held, traces)} ${remark}`;
    plot.style.height = `${layout.height}px`;
    Plotly.react(plot, traces, { ...layout, width: WIDTH }, CONFIG);
  }
  RENDERS.push(render);
}

function captionOf(picture, result, others, held, traces) {
  const by = picture.kind !== "map" && axisOf(result, picture.by);
  const gaps = traces.some((trace) => [...(trace.z?.flat() ?? []), ...trace.x, ...trace.y].includes(null));
  return [
    result.meaning !== result.title && picture.results.length === 1 && `${result.meaning}.`,
    others.length && `At ${others.map((axis) => `${axis.key} = ${axis.labels[indexOf(axis, held)]}`).join(", ")}.`,
    by && by.size > COLOURS.length && `${COLOURS.length} of the ${by.size} values of ${by.key} are drawn.`,
    gaps && (`Nothing is drawn where ${result.gaps ? `${result.gaps}; nor where ` : ""}there is no result.`),
  ].filter(Boolean).join(" ");
}

const axisOptions = (axes) => axes.map((axis) => [axis.name, axis.swept ? axis.key : axis.title]);

function chooseResult(picture, select, results) {
  const twice = (result) => results.some((other) => other !== result && other.title === result.title);
  const options = results.map((result) => [result.name, twice(result) ? result.meaning : result.title]);
  select("result", "Result", options, picture.results[0], (name) => (picture.results = [name]));
}

// A curve's longest dimension first; then the parameters by their influence, with numbers across.
function telling(result) {
  const [curve] = result.axes.filter((axis) => !axis.swept).sort((a, b) => b.size - a.size);
  const moves = (axis) => (axis === curve ? Infinity : (result.swings[axis.name] ?? -1));
  const [first, second, ...rest] = [...result.axes].sort((a, b) => moves(b) - moves(a));
  const swap = first.kind === "text" && first.swept && second?.kind === "number" && second.size > 3;
  return (swap ? [second, first, ...rest] : [first, second, ...rest]).filter(Boolean);
}

function explore(picture, select) {
  const result = RESULTS.get(picture.results[0]);
  const axes = telling(result);
  if (result.family !== picture.family) {
    const [over, by] = axes.filter((axis, i) => i === 0 || axis.size > 1);
    const dense = by && by.size > COLOURS.length && over.size > COLOURS.length && over.kind !== "text";
    Object.assign(picture, { family: result.family, over: over.name, by: by?.name ?? "", kind: dense ? "map" : "lines" });
  }
  if (picture.by === picture.over) picture.by = axes.find((axis) => axis.name !== picture.over).name;
  if (!picture.by) picture.kind = "lines";
  chooseResult(picture, select, DATA.results.filter((other) => other.axes.length));
  select("over", "Over", axisOptions(result.axes), picture.over, (name) => (picture.over = name));
  const seconds = axisOptions(result.axes.filter((axis) => axis.name !== picture.over));
  select("by", "And over", [["", "nothing"], ...seconds], picture.by, (name) => (picture.by = name));
  if (picture.by) select("kind", "As", [["lines", "lines"], ["map", "heat map"]], picture.kind, (kind) => (picture.kind = kind));
}

// A study's plain curve can be drawn for each value of a swept parameter.
function comparing(picture) {
  if (picture.by || picture.kind !== "lines" || picture.marks.length) return () => {};
  const swept = RESULTS.get(picture.results[0]).axes.filter((axis) => axis.swept && axis.name !== picture.over);
  if (swept.length === 1 && swept[0].size <= COLOURS.length && picture.results.length === 1) picture.by = swept[0].name;
  return (_, select) => select("by", "Compare", [["", "nothing"], ...axisOptions(swept)], picture.by, (name) => (picture.by = name));
}

function addFigures() {
  const curves = DATA.results.filter((result) => result.axes.length);
  const moved = curves.filter((result) => Object.values(result.swings).some((swing) => swing > 1e-7));
  const blank = { results: [(moved[0] ?? curves[0])?.name], over: "", by: "", marks: [] };
  const swept = curves.length ? curves[0].axes.filter((axis) => axis.swept) : [];
  const addExplorer = () => addFigure("explore", { ...blank, title: swept.length ? "The results over the parameters" : "Other results", note: "" }, explore);

  if (swept.length) addExplorer();
  if (swept.length > 1 && moved.length) {
    const note = "The range of the result as one parameter runs through its values, averaged over all settings of the others. A wider sweep of a parameter gives it a longer bar.";
    const picture = { ...blank, kind: "influence", title: "Which parameters move the result most", note };
    addFigure("influence", picture, (_, select) => chooseResult(picture, select, moved));
  }
  DATA.pictures.forEach((picture, n) => addFigure(`picture-${n + 1}`, picture, comparing(picture)));

  const drawn = DATA.pictures.flatMap((picture) => [...picture.results, picture.faded]);
  const undrawn = curves.find((result) => !drawn.includes(result.name));
  if (!swept.length && undrawn && !document.querySelector(".sheet")) {
    blank.results = [undrawn.name];
    addExplorer();
  }
}
