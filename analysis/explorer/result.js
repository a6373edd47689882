// A result's numbers, a view of them, and that view as a link, a CSV file, a command and a call.
// A view is {result, variable, x, y, scale, at}, where `at` holds an index for each axis.

const DATA = JSON.parse(document.getElementById("description").textContent);
const named = (list, name) => list.find((one) => one.name === name);

async function inflated(text) {
  const binary = atob(text), bytes = new Uint8Array(binary.length), parts = [];
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  const stream = new DecompressionStream("deflate");
  const writer = stream.writable.getWriter(), reader = stream.readable.getReader();
  writer.write(bytes).then(() => writer.close()).catch(() => {});  // the reader is told too
  for (let part; !(part = await reader.read()).done; ) parts.push(part.value);
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  parts.reduce((start, part) => (whole.set(part, start), start + part.length), 0);
  return whole;
}

// Undoes packing.py.
async function unpack() {
  const texts = document.querySelectorAll(".array").values();
  for (const result of DATA.results) {
    const size = result.axes.reduceRight((n, axis) => (axis.stride = n) * axis.words.length, 1);
    for (const variable of [...result.variables, ...result.caveats]) {
      const planes = await inflated(texts.next().value.textContent), width = planes.length / size;
      const bytes = new Uint8Array(planes.length);
      for (let b = 0; b < width; b++)
        for (let i = 0; i < size; i++) bytes[i * width + b] = planes[b * size + i];
      variable.values = new (width === 8 ? Float64Array : Float32Array)(bytes.buffer);
    }
    result.codes = named(result.variables, "status").values;
  }
}

const offset = (result, at) => result.axes.reduce((sum, axis) => sum + axis.stride * at[axis.name], 0);
const statusAt = (result, i) => result.statuses.find((status) => status.code === result.codes[i]);
const errorsOf = (result, variable) => named(result.variables, variable.error)?.values;
const caveatsOf = (result, only) => result.caveats.filter((caveat) => caveat.only === only);

// The grid index that a link means by `word`, or the nearest; −1 if it means none.
function indexOf(axis, word) {
  const number = (text) => (text.trim() ? Number(text.replace(/inf(inity)?|∞/i, "Infinity")) : NaN);
  const spelled = axis.words.includes(word) ? word : word.toLowerCase(), asked = number(word);
  if (axis.words.includes(spelled) || axis.listed || Number.isNaN(asked))
    return { index: axis.words.indexOf(spelled), same: true };
  const grid = axis.words.map(number);
  const place = (value) => Math.max(-1e6, Math.min(1e6, axis.log ? Math.log(Math.max(value, 0)) : value));
  const distances = grid.map((value) => Math.abs(place(value) - place(asked)));
  const index = distances.indexOf(Math.min(...distances));
  const close = Number.isFinite(asked) && Math.abs(grid[index] - asked) <= 1e-3 * Math.abs(asked) + 1e-12;
  return { index, same: close || grid[index] === asked };
}

// The view that a link asks for, and what of it could not be had.
function viewOf(link) {
  const asked = new Map(new URLSearchParams(link)), trouble = [];
  const take = (key, list, usual) => {
    const word = asked.get(key), found = named(list, word);
    if (asked.delete(key) && !found) trouble.push(`This page has no ${key} “${word}”; it shows ${usual.name}.`);
    return found ?? usual;
  };
  const fit = (result) => 100 * !!named(result.variables, asked.get("variable")) +
    result.axes.filter((axis) => asked.has(axis.name) || [asked.get("x"), asked.get("y")].includes(axis.name)).length;
  const result = take("data", DATA.results, DATA.results.reduce((a, b) => (fit(b) > fit(a) ? b : a)));
  const variable = take("variable", result.variables, named(result.variables, result.variable));
  const usual = (...names) => (other) => named(result.axes, names.find((name) => name !== other));
  const x = take("x", result.axes, usual(result.x, result.y)(asked.get("y")));
  const y = take("y", result.axes.filter((axis) => axis !== x), usual(result.y, result.x)(x.name));
  const scale = take("scale", [{ name: "all" }, { name: "slice" }], { name: "slice" }).name;
  const at = { ...result.start };
  for (const [name, word] of asked) {
    const axis = named(result.axes, name), { index, same } = axis ? indexOf(axis, word) : {};
    if (index >= 0) at[name] = index;
    if (!axis) trouble.push(`This ${result.kind} has no axis “${name}”.`);
    else if (index < 0 || !same) trouble.push(`This page has no ${name} = ${word}; it shows ${axis.words[at[name]]}.`);
  }
  return { view: { result, variable, x, y, scale, at }, trouble };
}

function linkOf({ result, variable, x, y, scale, at }) {
  return new URLSearchParams([
    ...(DATA.results.length > 1 ? [["data", result.name]] : []),
    ["variable", variable.name], ["x", x.name], ["y", y.name],
    ...result.axes.map((axis) => [axis.name, axis.words[at[axis.name]]]),
    ...(scale === "all" ? [["scale", scale]] : []),
  ]);
}

// A row for each point of the map, with every variable.
function csvOf({ result, x, y, at }) {
  const entry = (value) => Number.isFinite(value) ? Number(value.toPrecision(DATA.digits))
    : Number.isNaN(value) ? "" : String(value).replace("Infinity", "inf");
  const rows = x.words.flatMap((_, column) => y.words.map((_, row) => {
    const here = { ...at, [x.name]: column, [y.name]: row }, i = offset(result, here);
    return [
      ...result.axes.flatMap((axis) => [axis, ...axis.labels].map((one) => one.entries[here[axis.name]])),
      ...result.variables.map((one) => (one.name === "status" ? statusAt(result, i).name : entry(one.values[i]))),
    ].join(",");
  }));
  const text = [result.header, ...rows, ""].join("\n");
  return /[^\0-\x7f]/.test(text) ? `\ufeff${text}` : text;  // Excel needs the mark to read UTF-8
}

function commandOf({ result, x, y, at }) {
  const mapped = [x.name, y.name], stored = mapped.every((name) => result.stored.includes(name));
  const held = result.axes.filter(({ name }) =>
    result.swept.includes(name) && !(mapped.includes(name) && result.members.includes(name)));
  return ["python -m analysis.report", result.folder.flag, ...(stored ? ["--axes", ...mapped] : []),
    ...held.map((axis) => `--at ${axis.flags[at[axis.name]]}`)].join(" ");
}

function callOf({ result, at }) {
  const keywords = (member) => result.axes
    .filter(({ name }) => result.stored.includes(name) && result.members.includes(name) === member)
    .map((axis) => `${axis.name}=${axis.literals[at[axis.name]]}`);
  const chosen = result.members.length ? `.sel(${keywords(true).join(", ")})` : "";
  return `import sweep\nfriction = sweep.open_friction(${result.folder.literal})${chosen}\n` +
    `run = sweep.simulate(${["friction", ...keywords(false), ...result.fixed].join(", ")})`;
}
