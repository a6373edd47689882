// The map and the two curves, as plotly figures. Positions on an axis come from the report's GridAxis.

const INK = "#1a1a1a", CURVE = "#0072b2";
const LAYOUT = { font: { family: "system-ui, sans-serif", size: 12, color: INK }, showlegend: false };
const signed = (value) => String(Number(value.toPrecision(3))).replace("-", "−");

function axisLayout(axis, more) {
  const ticks = { tickvals: axis.ticks.map((tick) => tick[0]), ticktext: axis.ticks.map((tick) => tick[1]) };
  if (axis.listed) ticks.tickfont = { size: 10 };
  return { ...frame(axis.label), range: [axis.edges[0], axis.edges.at(-1)], ...(axis.ticks.length && ticks), ...more };
}

const frame = (label) => ({
  title: { text: label, font: { size: 12 }, standoff: 6 }, type: "linear", automargin: true,
  showline: true, linecolor: INK, ticks: "outside", showgrid: false, zeroline: false, exponentformat: "power",
});

// A slash on the frame at each break, before ∞ and after 0.
function breaks(axis, which) {
  const other = which === "x" ? "y" : "x";
  return axis.cells.flatMap((cell, n) => cell >= 0 ? [] : [{
    type: "line", line: { color: INK, width: 1.5 }, xsizemode: "pixel", ysizemode: "pixel",
    [`${which}anchor`]: (axis.edges[n] + axis.edges[n + 1]) / 2, [`${other}ref`]: "paper", [`${other}anchor`]: 0,
    [`${which}0`]: -3, [`${which}1`]: 3, [`${other}0`]: -6, [`${other}1`]: 6,
  }]);
}

function largest(values) {
  let most = 0;
  for (const value of values) if (Number.isFinite(value)) most = Math.max(most, Math.abs(value));
  return most || 1;
}

// How values become colours. A rate's scale is linear near 0 and logarithmic beyond.
function colouring({ result, variable, scale }, values) {
  if (variable.scale === "status") {
    const all = result.statuses, codes = all.map((status) => status.code), count = Math.max(...codes) + 1;
    const colorscale = all.flatMap(({ code, colour }) => [[code / count, colour], [(code + 1) / count, colour]]);
    const ticks = { tickvals: codes, ticktext: all.map((status) => status.name) };
    return { to: (code) => code, zmin: -0.5, zmax: count - 0.5, colorscale, ticks };
  }
  const limit = variable.limit ?? (scale === "all" ? (variable.most ??= largest(variable.values)) : largest(values));
  const clip = (value) => Math.max(-limit, Math.min(limit, value));
  if (variable.scale === "positive") return { to: clip, zmin: 0, zmax: limit, colorscale: DATA.colours.positive };
  if (variable.scale === "signed") return { to: clip, zmin: -limit, zmax: limit, colorscale: DATA.colours.signed };
  const to = (value) => Math.asinh(20 * clip(value) / limit), decade = 10 ** Math.floor(Math.log10(limit));
  const steps = [0.01, 0.03, 0.1, 0.3, 1, 3].map((step) => step * decade).filter((v) => v > limit / 35 && v <= limit);
  const marked = [...steps.map((step) => -step), 0, ...steps];
  const ticks = { tickvals: marked.map(to), ticktext: marked.map(signed) };
  return { to, zmin: to(-limit), zmax: to(limit), colorscale: DATA.colours.signed, ticks };
}

// What stands over point i: its status, filled where there is no value; nothing if all is well.
function markOf(result, variable, i) {
  if (i < 0 || variable.scale === "status") return -1;
  const status = statusAt(result, i), blank = Number.isNaN(variable.values[i]);
  return status.usual && !blank ? -1 : 2 * status.code + blank;
}

// Hatched rectangles, one trace for each kind of mark, one rectangle for each run of it along y.
function hatching(result, columns, xEdges, yEdges, filled = false) {
  const outlines = new Map();
  columns.forEach((marks, n) => {
    for (let start = 0, stop = 1; start < marks.length; stop++) {
      if (marks[stop] === marks[start]) continue;
      if (marks[start] >= 0) {
        if (!outlines.has(marks[start])) outlines.set(marks[start], { x: [], y: [] });
        const { x, y } = outlines.get(marks[start]);
        x.push(xEdges[n], xEdges[n + 1], xEdges[n + 1], xEdges[n], null);
        y.push(yEdges[start], yEdges[start], yEdges[stop], yEdges[stop], null);
      }
      start = stop;
    }
  });
  return [...outlines].sort((a, b) => a[0] - b[0]).map(([mark, outline]) => {
    const status = result.statuses.find(({ code }) => code === mark >> 1), blank = mark % 2;
    const fill = blank || filled ? status.fill : "rgba(0,0,0,0)";
    return {
      ...outline, name: status.name + (blank && status.is_result ? ", no value" : ""),
      mode: "lines", line: { width: 0, simplify: false }, fill: "toself", fillcolor: fill, hoverinfo: "skip",
      fillpattern: { shape: status.hatch, bgcolor: fill, fgcolor: "#333", size: 7, solidity: 0.12 },
    };
  });
}

// A ring or a cross at each [x, y] that `where` finds for a caveat's array.
function caveatTraces({ result, variable }, where) {
  return [...caveatsOf(result, null), ...caveatsOf(result, variable.name)].map((caveat) => {
    const spots = where(caveat.values);
    const marker = caveat.only ? { symbol: "x-thin", size: 6, line: { color: INK, width: 1.5 } }
      : { symbol: "circle-open", size: 10, color: INK };
    return {
      x: spots.map((spot) => spot[0]), y: spots.map((spot) => spot[1]), marker,
      name: caveat.label, mode: "markers", hoverinfo: "skip",
    };
  });
}

let lastSlice = {};

function mapTraces(view) {
  const { result, variable, x, y } = view, corner = offset(result, { ...view.at, [x.name]: 0, [y.name]: 0 });
  const key = [result.name, variable.name, x.name, y.name, view.scale, corner].join();
  if (key === lastSlice.key) return lastSlice.traces;
  const point = (column, row) => (column < 0 || row < 0 ? -1 : corner + column * x.stride + row * y.stride);
  const rows = y.cells.map((row) => x.cells.map((column) => variable.values[point(column, row)] ?? NaN));
  const { to, ticks, ...colours } = colouring(view, rows.flat());
  const marks = x.cells.map((column) => y.cells.map((row) => markOf(result, variable, point(column, row))));
  // On a fine grid, one symbol stands for a block of points.
  const [wide, high] = [x, y].map((axis) => Math.ceil(axis.places.length / 20));
  const caveats = caveatTraces(view, (holds) => {
    const blocks = new Map();
    x.places.forEach((across, column) => y.places.forEach((up, row) => {
      if (holds[point(column, row)]) blocks.set(Math.floor(column / wide) * 100 + Math.floor(row / high), [across, up]);
    }));
    return [...blocks.values()];
  });
  const traces = [
    {
      type: "heatmap", x: x.edges, y: y.edges, z: rows.map((row) => row.map(to)), ...colours, hoverinfo: "none",
      colorbar: { thickness: 12, outlinewidth: 0.5, xpad: 4, ypad: 0, exponentformat: "power", ...ticks },
    },
    ...hatching(result, marks, x.edges, y.edges),
    ...caveats,
  ];
  return (lastSlice = { key, traces }).traces;
}

// The legend's entry for a trace of the map: its name, a symbol, and the look of its swatch.
function legendEntry({ name, fillpattern, fillcolor, marker }) {
  if (marker) return [name, marker.symbol === "x-thin" ? "×" : "○", ""];
  const angles = { "/": [-45], "\\": [45], "x": [45, -45], "-": [0], "|": [90], "+": [0, 90] }[fillpattern.shape];
  const lines = angles?.map((angle) => `repeating-linear-gradient(${angle}deg, #444 0 1px, transparent 1px 5px)`);
  return [name, "", `background: ${lines ?? "radial-gradient(#444 1px, transparent 1.5px) 0 0 / 5px 5px"}, ${fillcolor}`];
}

function mapFigure(view) {
  const { x, y, at } = view, column = x.cells.indexOf(at[x.name]), row = y.cells.indexOf(at[y.name]);
  const box = { type: "rect", x0: x.edges[column], x1: x.edges[column + 1], y0: y.edges[row], y1: y.edges[row + 1] };
  const guide = { type: "line", line: { color: INK, width: 0.7, dash: "dot" } };
  const [across, up] = [x.places[at[x.name]], y.places[at[y.name]]];
  return [mapTraces(view), {
    ...LAYOUT, margin: { l: 60, r: 75, t: 6, b: 45 },
    uirevision: [view.result.name, x.name, y.name].join(),  // a zoom outlasts a slider
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",  // a finger scrolls the page
    xaxis: axisLayout(x, { mirror: true }), yaxis: axisLayout(y, { mirror: true }),
    shapes: [
      ...breaks(x, "x"), ...breaks(y, "y"),
      { ...guide, x0: across, x1: across, yref: "paper", y0: 0, y1: 1 },
      { ...guide, y0: up, y1: up, xref: "paper", x0: 0, x1: 1 },
      { ...box, line: { color: "#fff", width: 4 } }, { ...box, line: { color: INK, width: 2 } },
    ],
  }];
}

// The curve along one axis. Statuses have a strip of their own under it, so that none reads as a value.
function curveFigure(view, axis) {
  const { result, variable, at } = view, start = offset(result, { ...at, [axis.name]: 0 });
  const points = axis.cells.map((cell) => (cell < 0 ? -1 : start + cell * axis.stride));
  const along = (values) => points.map((i) => (Number.isFinite(values[i]) ? values[i] : null));
  const errors = errorsOf(result, variable), isStatus = variable.scale === "status", few = points.length <= 60;
  const marks = points.map((i) => [markOf(result, variable, i)]);
  const strip = hatching(result, marks, axis.edges, [0, 1], true).map((trace) => ({ ...trace, yaxis: "y2" }));
  const curve = {
    x: axis.cells.map((cell) => axis.places[cell] ?? null), y: along(variable.values), hoverinfo: "none",
    mode: axis.listed || isStatus ? "markers" : "lines+markers", line: { color: CURVE, width: 1.5 },
    marker: { color: CURVE, size: few ? 6 : 3 },
    error_y: errors && { array: along(errors), color: CURVE, thickness: 1, width: few ? 3 : 0 },
  };
  const here = axis.places[at[axis.name]];
  const heights = isStatus ? colouring(view).ticks : { rangemode: "tozero", zeroline: true, zerolinecolor: "#bbb" };
  const blank = curve.y.every((value) => value === null);
  const caveats = caveatTraces(view, (holds) =>
    points.flatMap((i, n) => (holds[i] && curve.y[n] !== null ? [[curve.x[n], curve.y[n]]] : [])));
  return [[curve, ...strip, ...caveats], {
    ...LAYOUT, dragmode: false, margin: { l: 65, r: 10, t: 10, b: 45 },
    xaxis: axisLayout(axis, { anchor: "free", position: 0 }),
    yaxis: {
      ...frame(variable.name + (variable.units && ` (${variable.units})`)), ...heights,
      domain: [strip.length ? 0.11 : 0, 1], ...(blank && { tickvals: [], zeroline: false }),
    },
    yaxis2: { domain: [0, 0.07], range: [0, 1], visible: false },
    annotations: blank ? [{ text: "no values along this line", showarrow: false, xref: "paper", yref: "paper" }] : [],
    shapes: [
      ...breaks(axis, "x"),
      { type: "line", line: { color: INK, width: 0.7, dash: "dot" }, x0: here, x1: here, yref: "paper", y0: 0, y1: 1 },
    ],
  }];
}
