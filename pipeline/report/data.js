// The cube's values, as pipeline/report/plots.py packs them.

const DATA = JSON.parse(document.getElementById("data").textContent);
const RESULTS = new Map(DATA.results.map((result) => [result.name, result]));

function unpacked(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new Float32Array(bytes.buffer);
}

for (const result of DATA.results) {
  result.axes = DATA.families[result.family];
  result.values = unpacked(result.values);
  result.errors = result.errors && unpacked(result.errors);
}

const axisOf = (result, name) => result.axes.find((axis) => axis.name === name);

// `held` maps a dimension to a position in the cube. Where the page lacks that, the base stands in.
function indexOf(axis, held) {
  const index = axis.positions.indexOf(held[axis.name]);
  return index < 0 ? axis.positions.indexOf(axis.base) : index;
}

// The values along `over`, or the one value if there is no such axis. A gap is null.
function slice(result, over, held) {
  let [start, stride, step, count] = [0, 1, 0, 1];
  for (const axis of [...result.axes].reverse()) {
    if (axis.name === over) [step, count] = [stride, axis.positions.length];
    else start += stride * indexOf(axis, held);
    stride *= axis.positions.length;
  }
  const read = (array) =>
    Array.from({ length: count }, (_, i) => {
      const value = array[start + i * step];
      // What is left of a zero after rounding would otherwise fill the whole axis.
      return Number.isNaN(value) ? null : Math.abs(value) < 1e-7 ? 0 : Number(value.toPrecision(7));
    });
  return { values: read(result.values), errors: result.errors && read(result.errors) };
}
