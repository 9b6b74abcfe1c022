// A picture (see `Picture` in pipeline/study.py) becomes plotly's traces and layout.

// Okabe and Ito's colours, and viridis for ordered values. Dashes and markers tell lines apart in grey.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c"];
const RAMP = ["#440154", "#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#8fc93a", "#c9b60f"];
const DASHES = ["solid", "dash", "dot", "dashdot"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "x", "triangle-down", "cross", "star"];
const MOST_MARKERS = 45;
const MOST_BARS = 20;

let WIDTH = 0; // of a plot, in pixels; fit.js sets it
const isNarrow = () => WIDTH < 600;
const lettersAcross = () => Math.min(90, Math.floor((WIDTH - 90) / 8));

// plotly reads tags in its texts, so every text goes through this.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
// A user's long label would leave a phone no room for the plot.
const folded = (label) => (isNarrow() && label.length > 20 ? label.match(/.{1,16}/gsu).map(plain).join("<br>") : plain(label));
const bare = (title) => title.replace(/^The (.)/, (_, first) => first.toUpperCase());
const titled = ({ title, unit }) => plain(bare(title) + (unit ? ` (${unit})` : "")).replace(") (", ", ");
const wrapped = (text, width) => text.replace(new RegExp(`(.{1,${width}})(?: +|$)`, "g"), "$1<br>").replace(/<br>$/, "");
const number = (value, digits) => value.toLocaleString("en", Math.abs(value) >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });
const places = (axis) => axis.numbers ?? (axis.kind === "date" ? axis.labels : axis.labels.map((_, i) => i));
const evenly = (count, most) => Array.from({ length: Math.min(count, most) }, (_, i) => (count > most ? Math.round((i * (count - 1)) / (most - 1)) : i));

// A value is shown to the digit at which its error begins.
function figure({ unit }, value, error) {
  if (value === null) return "";
  const digits = error ? Math.max(0, -Math.floor(Math.log10(error / 2))) : 0;
  const fixed = (x) => x.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  return (error ? `${fixed(value)} ± ${fixed(error)}` : number(value, 5)) + (unit === "%" ? unit : ` ${plain(unit)}`);
}

function layoutOf(x, y) {
  const axis = { gridcolor: "#e8ecf0", linecolor: "#aab4be", zerolinecolor: "#aab4be", automargin: true, separatethousands: true, exponentformat: "none" };
  return {
    height: 420,
    margin: { l: isNarrow() ? 40 : 70, r: 20, t: 28, b: 64 },
    font: { family: "system-ui, Helvetica, Arial, sans-serif", size: isNarrow() ? 11 : 13, color: "#1b2733" },
    hovermode: "closest",
    showlegend: false,
    xaxis: { ...axis, ...x },
    yaxis: { ...axis, ...y },
    shapes: [],
    annotations: [],
  };
}

const upright = (text) => ({ text: wrapped(text, 38), standoff: 10 });
const level = (text) => ({ text: wrapped(text, lettersAcross()), standoff: 10 });
const valueAxis = (result, title = upright) => ({ title: title(titled(result)), type: "linear" });

// Beside the plot; on a phone above it, where the plot grows by the rows that the legend takes.
function addLegend(layout, names, title = "") {
  layout.showlegend = true;
  layout.legend = { title: { text: wrapped(title, isNarrow() ? lettersAcross() : 26) } };
  if (!isNarrow()) return;
  const lines = names.map((name) => name.split("<br>"));
  const longest = Math.max(0, ...lines.flat().map((line) => line.length));
  const rows = Math.ceil(names.length / Math.max(1, Math.floor((WIDTH - 30) / (50 + 6.5 * longest))));
  const height = rows * (6 + 15 * Math.max(1, ...lines.map((own) => own.length))) + (title ? 30 : 10);
  Object.assign(layout.legend, { orientation: "h", xref: "container", x: 0, yref: "container", y: 1, yanchor: "top", maxheight: 0.8 });
  layout.legend.title.side = "top";
  layout.margin.t += height - 8;
  layout.height += height - 40;
}

// Is there room for a tick at each of these rising numbers?
const isSpaced = (numbers) => numbers.every((x, i) => !i || (x - numbers[i - 1]) * (WIDTH - 120) > 22 * (numbers.at(-1) - numbers[0]));

function labelAxis(axis) {
  const scale = { title: level(titled(axis)), type: axis.kind === "date" ? "date" : "linear", zeroline: false };
  if (axis.kind === "number" && axis.labels.length <= 10 && isSpaced(axis.numbers)) return { ...scale, tickvals: axis.numbers, tickformat: ",.4~r" };
  if (axis.kind !== "text") return scale;
  const shown = evenly(axis.labels.length, isNarrow() ? 14 : 30);
  return { ...scale, showgrid: false, tickvals: shown, ticktext: shown.map((i) => folded(axis.labels[i])) };
}

// Up to eight values of `by` in even steps. The base case takes the place of the nearest.
function someOf(by) {
  const [shown, base] = [evenly(by.labels.length, COLOURS.length), by.positions.indexOf(by.base)];
  const nearest = shown.reduce((a, b) => (Math.abs(b - base) < Math.abs(a - base) ? b : a));
  return shown.map((index) => (by.swept && index === nearest ? base : index));
}

// One series for each result, and for some values of `by`.
function seriesOf(picture, held) {
  const results = picture.results.map((name) => RESULTS.get(name)).filter(Boolean);
  const by = axisOf(results[0], picture.by);
  const shown = by ? someOf(by) : [0];
  return results.flatMap((result, r) =>
    shown.map((index, k) => {
      const at = by ? { ...held, [by.name]: by.positions[index] } : held;
      const ordered = by && by.kind !== "text" && shown.length > 2;
      const names = [by && folded(by.labels[index]), (!by || results.length > 1) && plain(result.title)].filter(Boolean);
      return {
        ...slice(result, picture.over, at),
        result,
        name: wrapped(names.join(": "), isNarrow() ? 40 : 30),
        colour: ordered ? RAMP[Math.round((k * (RAMP.length - 1)) / (shown.length - 1))] : COLOURS[by ? k : r],
        dash: DASHES[(results.length > 1 || ordered ? r : k) % DASHES.length],
        symbol: SYMBOLS[by ? k : r],
      };
    }),
  );
}

function traceOf(series, axis) {
  const say = (value, i) => `${series.name}<br>${plain(axis.key)} = ${plain(axis.labels[i])}<br><b>${figure(series.result, value, series.errors?.[i])}</b>`;
  return { name: series.name, x: places(axis), y: series.values, hovertext: series.values.map(say), hoverinfo: "text" };
}

const errorBars = (errors, colour) => (errors ? { type: "data", array: errors, color: colour, thickness: 1, width: 3 } : { visible: false });

function band(series, axis) {
  const known = series.values.map((_, i) => i).filter((i) => series.values[i] !== null);
  const edge = (sign) => known.map((i) => series.values[i] + sign * series.errors[i]);
  const x = known.map((i) => places(axis)[i]);
  return { x: [...x, ...[...x].reverse()], y: [...edge(1), ...edge(-1).reverse()], fill: "toself", fillcolor: `${series.colour}33`, mode: "none", hoverinfo: "skip", showlegend: false };
}

function curves(picture, held, trace) {
  const all = seriesOf(picture, held);
  const lead = all[0].result;
  const [axis, by] = [axisOf(lead, picture.over), axisOf(lead, picture.by)];
  const layout = layoutOf(labelAxis(axis), valueAxis({ title: picture.axis || lead.title, unit: lead.unit }));
  for (const mark of picture.marks.map((name) => RESULTS.get(name)).filter(Boolean)) {
    const { values: [y], errors } = slice(mark, "", held);
    if (y === null) continue;
    const [across, error] = [{ xref: "paper", x0: 0, x1: 1 }, errors?.[0] ?? 0];
    layout.shapes.push({ ...across, type: "rect", y0: y - error, y1: y + error, fillcolor: `${COLOURS[1]}22`, line: { width: 0 } });
    layout.shapes.push({ ...across, type: "line", y0: y, y1: y, line: { color: COLOURS[1], dash: "dash" } });
    layout.annotations.push({ xref: "paper", x: 1, yref: "paper", y: 1, yanchor: "bottom", showarrow: false, font: { color: COLOURS[1] }, text: `Dashed: ${plain(mark.title.toLowerCase())}, ${figure(mark, y, error)}` });
  }
  const known = all.filter((series) => series.values.some((value) => value !== null));
  if (all.length > 1) addLegend(layout, known.map((series) => series.name), by ? titled({ title: by.title, unit: by.labels[0].endsWith(by.unit) ? "" : by.unit }) : "");
  // A short loan in a sweep with long ones has values in the first few months alone.
  const last = Math.max(...known.map((series) => series.values.findLastIndex((value) => value !== null)));
  if (!axis.swept && axis.numbers && last >= 0 && last < axis.numbers.length / 2) {
    const [first, step] = [axis.numbers[0], axis.numbers[1] - axis.numbers[0]];
    if (step) layout.xaxis.range = [first - 0.6 * step, axis.numbers[last] + 0.6 * step];
  }
  if (!known.length) layout.annotations.push({ xref: "paper", x: 0.5, yref: "paper", y: 0.5, showarrow: false, text: "There is no value here." });
  return { traces: (known.length ? known : all).flatMap((series) => trace(series, axis)), layout };
}

function lines(picture, held) {
  const over = axisOf(RESULTS.get(picture.results[0]), picture.over);
  if (over.kind === "text") return (over.size > MOST_MARKERS ? largest : bars)(picture, held);
  const drawn = curves(picture, held, (series, axis) => {
    const known = series.values.filter((value) => value !== null).length;
    const lonely = series.values.some((value, i, all) => value !== null && (all[i - 1] ?? null) === null && (all[i + 1] ?? null) === null);
    const few = known <= MOST_MARKERS;
    const line = {
      ...traceOf(series, axis),
      mode: few || lonely ? "lines+markers" : "lines",
      line: { color: series.colour, dash: series.dash, width: known > 1000 ? 1.2 : 2 },
      marker: { symbol: series.symbol, size: few ? 6 : 3 },
      error_y: errorBars(few && series.errors, series.colour),
    };
    return few || !series.errors ? [line] : [line, band(series, axis)];
  });
  const later = RESULTS.get(picture.faded);
  const from = later ? slice(later, picture.over, held).values.indexOf(1) : -1;
  if (from > 0) {
    const [x0, x1, tall] = [places(over)[from], places(over).at(-1), { yref: "paper", y0: 0, y1: 1 }];
    drawn.layout.shapes.push({ ...tall, type: "rect", layer: "below", x0, x1, fillcolor: "#b9c2cb44", line: { width: 0 } });
    drawn.layout.shapes.push({ ...tall, type: "line", x0, x1: x0, line: { color: "#5b6773", width: 1 } });
    drawn.layout.annotations.push({ x: x0, xanchor: "left", yref: "paper", y: 1, yanchor: "bottom", showarrow: false, text: plain(later.title) });
  }
  // A threshold may dive in its last months, and would flatten all the rest.
  const sorted = drawn.traces.flatMap((trace) => trace.y).filter((y) => y !== null).sort((a, b) => a - b);
  const [low, high] = [sorted[Math.floor(sorted.length * 0.03)], sorted.at(-1)];
  if (over.size > 100 && high > low && low - sorted[0] > 2 * (high - low)) {
    drawn.layout.yaxis.range = [low - (high - low) / 2, high + (high - low) / 20];
    drawn.remark = `The axis leaves out the few lowest values, which reach ${number(sorted[0], 3)}.`;
  }
  return drawn;
}

function bars(picture, held) {
  const faded = RESULTS.has(picture.faded) && slice(RESULTS.get(picture.faded), picture.over, held).values;
  const drawn = curves(picture, held, (series, axis) => {
    const many = axis.labels.length > MOST_MARKERS;
    const color = faded ? faded.map((flag) => (flag ? "#b9c2cb" : series.colour)) : series.colour;
    const pattern = { shape: ["", "/", ".", "\\"][DASHES.indexOf(series.dash)], fillmode: "overlay", fgcolor: "white", solidity: 0.12 };
    const bar = { ...traceOf(series, axis), type: "bar", marker: { color, pattern, line: { width: 0 } } };
    return [{ ...bar, error_y: { ...errorBars(series.errors, "#1b2733"), width: many ? 0 : 3 } }];
  });
  if (drawn.traces[0].x.length > 100) drawn.layout.bargap = 0;
  return drawn;
}

function map(picture, held) {
  const result = RESULTS.get(picture.results[0]);
  const [x, y] = [axisOf(result, picture.over), axisOf(result, picture.by)];
  const rows = y.positions.map((position) => slice(result, x.name, { ...held, [y.name]: position }));
  const z = rows.map((row) => row.values);
  const say = (row, j) => row.values.map((value, i) => `${plain(x.key)} = ${plain(x.labels[i])}<br>${plain(y.key)} = ${plain(y.labels[j])}<br><b>${figure(result, value, row.errors?.[i])}</b>`);
  const colorbar = { title: { text: wrapped(titled(result), 48), side: "right" }, thickness: 16, outlinewidth: 0 };
  const trace = { type: "heatmap", x: places(x), y: places(y), z, hovertext: rows.map(say), hoverinfo: "text", colorscale: "Viridis", colorbar };
  if (!result.unit && z.flat().every((value) => value === null || value === 0 || value === 1)) {
    const [no, yes] = ["#e3e9ef", COLOURS[0]];
    Object.assign(trace, { zmin: 0, zmax: 1, colorscale: [[0, no], [0.5, no], [0.5, yes], [1, yes]] });
    Object.assign(colorbar, { tickvals: [0.25, 0.75], ticktext: ["0: no", "1: yes"] });
  } else if (x.labels.length <= (isNarrow() ? 5 : 12) && y.labels.length <= 12) {
    trace.text = z.map((row) => row.map((value) => (value === null ? "" : number(value, 4))));
    trace.texttemplate = "%{text}";
  }
  const [across, up] = [x, y].map((axis) => ({ ...labelAxis(axis), showgrid: false }));
  up.title = upright(titled(y));
  return { traces: [trace], layout: layoutOf(across, up) };
}

// Quantiles as a distribution function. The marks are losses, and the first bounds the tail.
function tail(picture, held) {
  const [series] = seriesOf(picture, held);
  const axis = axisOf(series.result, picture.over);
  const trace = { ...traceOf(series, axis), x: series.values, y: axis.numbers, mode: "lines+markers", line: { color: COLOURS[0] }, showlegend: false };
  const marks = [];
  const layout = layoutOf(valueAxis({ title: picture.axis, unit: series.result.unit }, level), { ...valueAxis(axis), range: [-2, 102] });
  picture.marks.map((name) => RESULTS.get(name)).forEach((mark, k) => {
    const { values: [loss], errors } = mark ? slice(mark, "", held) : { values: [null] };
    if (loss === null) return;
    const line = { color: COLOURS[1], dash: DASHES[k + 1], width: 1.5 };
    const worst = Math.min(-loss, ...series.values);
    if (k === 0) layout.shapes.push({ type: "rect", layer: "below", x0: worst, x1: -loss, y0: 0, y1: 100, fillcolor: `${COLOURS[1]}1f`, line: { width: 0 } });
    const name = `${plain(mark.title)}:<br>a loss of ${figure(mark, loss, errors?.[0])}`;
    marks.push({ name, x: [-loss, -loss], y: [0, 100], mode: "lines", line, hoverinfo: "skip" });
  });
  addLegend(layout, marks.map((mark) => mark.name));
  return { traces: [trace, ...marks], layout };
}

function ranking(labels, traces, along, across) {
  const y = labels.map((_, i) => i);
  const layout = layoutOf(along, { title: upright(across), tickvals: y, ticktext: labels, autorange: "reversed", showgrid: false, zeroline: false });
  const lines = Math.max(...labels.map((label) => label.split("<br>").length));
  layout.height = Math.max(across ? 340 : 0, 130 + labels.length * Math.max(labels.length > 8 ? 24 : 44, 8 + 16 * lines));
  if (traces.length > 1) addLegend(layout, traces.map((trace) => trace.name));
  return { traces: traces.map((trace) => ({ ...trace, y, type: "bar", orientation: "h", hoverinfo: "text" })), layout };
}

function largest(picture, held) {
  const all = seriesOf(picture, held);
  const [lead, axis] = [all[0], axisOf(all[0].result, picture.over)];
  const order = lead.values.map((_, i) => i).sort((a, b) => lead.values[b] - lead.values[a]).slice(0, MOST_BARS);
  const pick = (values) => values && order.map((i) => values[i]);
  const traces = all.map((series) => ({
    name: series.name,
    x: pick(series.values),
    hovertext: pick(traceOf(series, axis).hovertext),
    marker: { color: series.colour },
    error_x: errorBars(pick(series.errors), "#1b2733"),
  }));
  return ranking(pick(axis.labels).map(folded), traces, valueAxis({ title: picture.axis || lead.result.title, unit: lead.result.unit }, level), `${titled(axis)}: the largest ${order.length} of ${number(axis.size, 9)}`);
}

function influence(picture) {
  const result = RESULTS.get(picture.results[0]);
  const swings = Object.entries(result.swings).map(([name, swing]) => [axisOf(result, name), swing < 1e-7 ? 0 : swing]);
  const text = swings.map(([, swing]) => number(swing, 3));
  const trace = { x: swings.map(([, swing]) => swing), text, hovertext: text, textposition: "outside", cliponaxis: false, marker: { color: COLOURS[0] } };
  const labels = swings.map(([axis]) => (isNarrow() ? `${plain(axis.key).replace(".", ". <br>")} ` : `${plain(bare(axis.title))} <br><i>${plain(axis.key)}</i> `));
  const drawn = ranking(labels, [trace], { title: { text: wrapped(`Average change: ${titled(result)}`, lettersAcross() - 8) }, rangemode: "tozero", showticklabels: !isNarrow() }, "");
  drawn.layout.margin.r = isNarrow() ? 56 : 90;
  return drawn;
}

const DRAW = { lines, bars, map, tail, largest, influence };
