// The controls and the text. They change `view`, and all else follows from it.

const $ = (id) => document.getElementById(id);
const CONFIG = { responsive: true, displayModeBar: false, doubleClick: "reset" };
let view, drawing, linking;

// Text goes in as text, never as markup: cells have names of their users' choosing.
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const shown = (axis, index) => (axis.listed ? axis.words[index] : axis.words[index].replace("inf", "∞"));
const digits = (value, count) => Number.isNaN(value) ? "no value" : value.toPrecision(count).replace("Infinity", "∞");

function notify(id, text) {
  Object.assign($(id), { textContent: text, hidden: !text });
}

function buildControls({ result }) {
  const offer = (id, list, text) => $(id).replaceChildren(...list.map((one) => new Option(text(one), one.name)));
  offer("data", DATA.results, (one) => one.name);
  offer("variable", result.variables, (one) => `${one.name}: ${one.meaning}`);
  for (const id of ["x", "y"]) offer(id, result.axes, (one) => one.name);
  $("results").hidden = DATA.results.length === 1;
  $("sliders").replaceChildren(...result.axes.map((axis) => {
    const id = `at-${axis.name}`, last = axis.words.length - 1;
    const entry = (word, n) => [word, ...axis.labels.map((label) => label.words[n])].filter(Boolean).join(" · ");
    const control = axis.listed
      ? make("select", { id }, ...axis.words.map((word, n) => new Option(entry(word, n), n)))
      : make("input", { id, type: "range", min: 0, max: last });
    control.disabled = !last;
    control.oninput = control.onchange = () => choose({ [axis.name]: Number(control.value) });
    const value = make("output", { id: `value-${axis.name}`, ariaHidden: true });
    return make("div", {}, make("label", { htmlFor: id }, axis.label),
      axis.listed ? control : make("div", { className: "slider" }, control, value));
  }));
  notify("thinned", result.thinned && `This page is thinned: of the ${result.points} points of the ${result.kind}, ` +
    `it holds ${result.thinned}. For the rest, run the command under “Keep this view”: axes that --at holds give ` +
    `way first, so its page has this map in full. sweep.open_${result.kind} and sweep.export give every point.`);
}

// The values at one point: the chosen one, or one that is pointed at.
function read(pointed) {
  const { result, variable } = view, at = { ...view.at, ...pointed }, i = offset(result, at);
  const row = (name, text, more) => make("tr", more, make("th", { scope: "row" }, name), make("td", {}, text));
  const isError = (one) => result.variables.some((other) => other.error === one.name);
  const holding = (only) => caveatsOf(result, only).filter(({ values }) => values[i]).map(({ label }) => label);
  const status = statusAt(result, i);
  $("which").textContent = pointed ? "Under the pointer" : "At the chosen point";
  $("place").replaceChildren(...result.axes.flatMap((axis) => [
    row(axis.name, shown(axis, at[axis.name]), { title: axis.label }),
    ...axis.labels.map((label) => row(label.name, label.words[at[axis.name]])),
  ]));
  const valueOf = (one) => {
    const errors = errorsOf(result, one), error = errors && `± ${digits(errors[i], 3).replace("no value", "unknown")}`;
    const beside = Number.isNaN(one.values[i]) ? [] : [error, one.units, ...holding(one.name).map((label) => `(${label})`)];
    return [digits(one.values[i], 4), ...beside].filter(Boolean).join(" ");
  };
  const listed = result.variables.filter((one) => one.name !== "status" && (one === variable || !isError(one)));
  $("numbers").replaceChildren(...listed.map((one) =>
    row(one.name, valueOf(one), { title: one.label, className: one === variable ? "shown" : "" })));
  const where = [view.x, view.y].map((axis) => `${axis.name} = ${shown(axis, at[axis.name])}`).join(", ");
  const gist = [listed.includes(variable) && `${variable.name}: ${valueOf(variable)}`, status.name].filter(Boolean);
  $("glance").replaceChildren(`At ${where}: `, make("b", {}, gist.join("; ")));
  $("status").replaceChildren(make("b", {}, status.name), ` – ${status.meaning}; ${status.remedy}.`,
    ...holding(null).map((label) => make("div", { className: "notice" }, `${label}.`)));
  $("status").className = status.is_result ? "" : "notice";
  $("errors").hidden = !result.variables.some(isError);
}

function show(next) {
  if (next.result !== view?.result) buildControls(next);
  const { result, variable, x, y, scale, at } = (view = next);
  const chosen = { data: result.name, variable: variable.name, x: x.name, y: y.name, scale };
  for (const [id, value] of Object.entries(chosen)) $(id).value = value;
  for (const axis of result.axes) {
    const control = $(`at-${axis.name}`), text = shown(axis, (control.value = at[axis.name]));
    if (!axis.listed) control.ariaValueText = $(`value-${axis.name}`).value = text;
  }
  $("caption").textContent = variable.label;
  $("command").textContent = commandOf(view);
  $("call").textContent = callOf(view);
  $("link").href = `#${linkOf(view)}`;
  read();
  document.querySelector("main").ariaBusy = true;
  cancelAnimationFrame(drawing);
  drawing = requestAnimationFrame(draw);  // a slider that is dragged draws once a frame
}

// The map first. The curves take the next frame, unless the view has changed again by then.
function draw() {
  if (!window.Plotly) return;
  const [traces, layout] = mapFigure(view), marks = traces.slice(1).filter((trace) => trace.x.length);
  $("legend").replaceChildren(...marks.map(legendEntry).map(([name, symbol, style]) =>
    make("span", {}, make("span", { className: "swatch", style, ariaHidden: true }, symbol), name)));
  Plotly.react("map", traces, layout, CONFIG);
  drawing = requestAnimationFrame(drawCurves);
}

function drawCurves() {
  for (const which of "xy") Plotly.react(`along-${which}`, ...curveFigure(view, view[which]), CONFIG);
  document.querySelector("main").ariaBusy = false;
}

function change(changes) {
  notify("trouble", "");
  show({ ...view, ...changes });
  clearTimeout(linking);  // browsers limit how often the address may change
  linking = setTimeout(() => history.replaceState(null, "", $("link").hash), 100);
}

const choose = (indices) => change({ at: { ...view.at, ...indices } });

function follow() {
  const asked = viewOf(location.hash.slice(1));
  clearTimeout(linking);
  show(asked.view);
  notify("trouble", asked.trouble.join(" "));
}

// The grid indices under the pointer; none in a break.
function pointedAt(id, { pointNumber }) {
  const cells = id === "map" ? [[view.y, pointNumber[0]], [view.x, pointNumber[1]]] : [[view[id.at(-1)], pointNumber]];
  const indices = cells.map(([axis, cell]) => [axis.name, axis.cells[cell]]);
  return indices.every(([, index]) => index >= 0) ? Object.fromEntries(indices) : undefined;
}

function listen() {
  window.onhashchange = follow;
  $("data").onchange = ({ target }) => {
    const link = linkOf(view);  // keep what the two results have in common
    link.set("data", target.value);
    change(viewOf(link).view);
  };
  $("variable").onchange = ({ target }) => change({ variable: named(view.result.variables, target.value) });
  $("scale").onchange = ({ target }) => change({ scale: target.value });
  for (const [own, other] of ["xy", "yx"]) $(own).onchange = ({ target }) => {
    const axis = named(view.result.axes, target.value);
    change({ [own]: axis, [other]: axis === view[other] ? view[own] : view[other] });
  };
  $("map").onkeydown = (event) => {
    const moves = { ArrowLeft: ["x", -1], ArrowRight: ["x", 1], ArrowDown: ["y", -1], ArrowUp: ["y", 1] };
    if (!moves[event.key] || event.altKey || event.metaKey) return;
    event.preventDefault();
    const [which, step] = moves[event.key], { name, words } = view[which];
    choose({ [name]: Math.max(0, Math.min(words.length - 1, view.at[name] + step)) });
  };
  $("save").onclick = () => {
    const href = URL.createObjectURL(new Blob([csvOf(view)], { type: "text/csv" }));
    make("a", { href, download: `${view.result.kind}_${view.x.name}_${view.y.name}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  };
}

async function start() {
  await unpack();
  listen();
  follow();
  document.head.append(make("script", { text: new TextDecoder().decode(await inflated($("plotly").textContent)) }));
  draw();
  drawCurves();  // a plot has events once it is drawn
  for (const id of ["map", "along-x", "along-y"]) {
    $(id).on("plotly_hover", ({ points }) => read(pointedAt(id, points[0])));
    $(id).on("plotly_unhover", () => read());
    $(id).on("plotly_click", ({ points }) => choose(pointedAt(id, points[0])));
  }
}

start().catch((error) => {
  notify("trouble", `This page is damaged, or the browser is from before 2023 (${error.message}).`);
  throw error;
});
