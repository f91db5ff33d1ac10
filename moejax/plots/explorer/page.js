// Every view sets limits on columns, and every view shows the rows that are within them all.
"use strict";

const ROWS_A_PAGE = 50;
const MOST_TABLE_COLUMNS = 60;
const FIRST_AXES = 14;
const MOST_AXES = 60; // Plotly's limit
const MOST_TICKS = 20;
const MOST_SVG_POINTS = 1500;
const MOST_LINES = 500; // more hide each other, and are slow without a graphics card
const BLUE = "#0072b2";
const ORANGE = "#d55e00";
const CONFIG = { responsive: true, displaylogo: false, displayModeBar: false };
const TOOLS = [["select2d", "zoom2d", "pan2d", "autoScale2d", "toImage"]];

const byId = (id) => document.getElementById(id);
const contents = JSON.parse(byId("contents").textContent);
const front = unpack(contents.front);
const log = contents.log && unpack(contents.log);

const limits = new Map(); // for a column, the intervals [low, high] that a row may lie in
let table, axes, selected, chosen, sorting, page;

// Data

function unpack(packed) {
  for (const column of packed.columns) {
    const text = atob(column.values);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    column.values = new Float64Array(bytes.buffer);
    const known = column.values.filter(Number.isFinite).sort();
    [column.low, column.high] = known.length ? [known[0], known.at(-1)] : [0, 0];
    column.hasGaps = known.length < column.values.length;
  }
  const withRole = (role) => packed.columns.filter((column) => column.role === role);
  return {
    ...packed,
    rows: [...packed.numbers.keys()],
    ordered: ["objective", "variable", "other"].flatMap(withRole),
    named: new Map(packed.columns.map((column) => [column.name, column])),
  };
}

const pick = (column, rows) => rows.map((row) => column.values[row]);
const rounded = (value) => String(Number.isInteger(value) ? value : Number(value.toPrecision(5)));
const count = (number) => number.toLocaleString("en");

function spell(column, value) {
  if (column.labels) return column.labels[value];
  return Number.isNaN(value) ? "" : rounded(value);
}

function within(row, conditions) {
  return conditions.every(([{ values }, intervals]) =>
    intervals.some(([low, high]) => low <= values[row] && values[row] <= high),
  );
}

function hasFailed(row) {
  const causes = table.named.get(table.causes);
  return Boolean(causes?.labels?.[causes.values[row]]);
}

function select() {
  const conditions = [...limits];
  selected = table.rows.filter((row) => within(row, conditions));
  if (!sorting) return;
  const { values } = sorting.column;
  const isMissing = (row) => Number.isNaN(values[row]);
  selected.sort((a, b) => isMissing(a) - isMissing(b) || sorting.sign * (values[a] - values[b]));
}

function download() {
  const cell = ({ cells, values }, row) =>
    cells ? cells[values[row]] : String(values[row]).replace("Infinity", "inf");
  const lines = selected.map((row) => table.columns.map((column) => cell(column, row)));
  lines.unshift(table.columns.map((column) => column.header));
  const file = new Blob(lines.map((line) => `${line.join(",")}\n`), { type: "text/csv" });
  const link = element("a", { href: URL.createObjectURL(file), download: "selection.csv" });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// Users' text enters the page only as text nodes, and Plotly only through `plain`.

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const cut = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

function plain(text, most = 60) {
  return cut(text, most).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

// Plots

function ticks({ labels }, write = plain) {
  if (!labels) return {};
  const stride = Math.ceil(labels.length / MOST_TICKS);
  const tickvals = [...labels.keys()].filter((place) => place % stride === 0);
  return { tickvals, ticktext: tickvals.map((place) => write(labels[place] || "none", 20)) };
}

const chosenColumn = (id) => table.ordered[byId(id).value];

function shading(rows) {
  const column = chosenColumn("color");
  if (!column) return { color: BLUE };
  const color = pick(column, rows).map((value) => (Number.isFinite(value) ? value : column.low));
  const title = { text: plain(column.title), side: "right" };
  const colorbar = { title, thickness: 12, outlinewidth: 0, ...ticks(column) };
  return { color, colorscale: "Viridis", cmin: column.low, cmax: column.high, colorbar };
}

function drawScatter() {
  const [x, y] = ["x", "y"].map(chosenColumn);
  const isLarge = table.rows.length + (table === front && log ? log.rows.length : 0) > MOST_SVG_POINTS;
  const points = (name, rows, marker, from = table) => ({
    type: isLarge ? "scattergl" : "scatter",
    mode: "markers",
    name,
    x: pick(from.named.get(x.name), rows),
    y: pick(from.named.get(y.name), rows),
    customdata: rows,
    marker: { size: isLarge ? 5 : 8, line: { width: 0 }, ...marker },
    unselected: { marker: { opacity: 1 } },
    hoverinfo: from === table ? "x+y" : "skip",
  });
  const kept = new Set(selected);
  const working = selected.filter((row) => !hasFailed(row));
  const marked = (row) => (row === null || row === undefined ? [] : [row]);
  const traces = [
    points("outside the limits", table.rows.filter((row) => !kept.has(row)), { color: "#ccc" }),
    { ...points("selected", working, shading(working)), showlegend: false },
    points("failed", selected.filter(hasFailed), { symbol: "x", color: "#c00" }),
    points("knee", marked(table.knee), { symbol: "star", size: 16, color: ORANGE }),
    points("chosen", marked(chosen), { symbol: "circle-open", size: 22, color: "#000", line: { width: 2 } }),
  ];
  if (table === front && log?.named.has(x.name) && log.named.has(y.name) && !x.labels && !y.labels) {
    traces.unshift(points("evaluated", log.rows, { size: 4, color: "#b9cfe0" }, log));
  }
  const axis = (column) => {
    const margin = 0.06 * (column.high - column.low || Math.abs(column.low) || 1);
    const range = [column.low - margin, column.high + margin];
    const look = { zeroline: false, automargin: true, exponentformat: "e", ...ticks(column) };
    const uirevision = `${table === front} ${column.name}`; // keeps the reader's zoom
    return { title: { text: plain(column.title) }, type: "linear", range, uirevision, ...look };
  };
  const layout = {
    xaxis: axis(x),
    yaxis: axis(y),
    dragmode: byId("scatter").layout?.dragmode ?? "select",
    selections: [],
    showlegend: true,
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    margin: { l: 60, r: 20, t: 30, b: 45 },
  };
  const config = { ...CONFIG, displayModeBar: true, modeBarButtons: TOOLS };
  return Plotly.react("scatter", traces, layout, config);
}

function dimension(column, rows) {
  const span = column.high - column.low || Math.abs(column.low) || 1;
  const gap = column.low - 0.1 * span; // where a missing value is drawn
  const range = [column.hasGaps ? gap : column.low, column.low + span];
  const clipped = (ends) => ends.map((end) => Math.min(Math.max(end, column.low), range[1]));
  return {
    label: plain(column.title, 22),
    name: column.name,
    values: pick(column, rows).map((value) => (Number.isFinite(value) ? value : gap)),
    range,
    constraintrange: limits.get(column)?.map(clipped),
    // Plotly reads no markup in these ticks.
    ...(column.labels ? ticks(column, cut) : { tickformat: ".4~g" }),
  };
}

function sample(rows, most) {
  if (rows.length <= most) return rows;
  return Array.from({ length: most }, (_, i) => rows[Math.round((i * (rows.length - 1)) / (most - 1))]);
}

function drawParallel() {
  const elsewhere = [...limits].filter(([column]) => !axes.includes(column));
  const kept = new Set(selected);
  const others = table.rows.filter((row) => !kept.has(row) && within(row, elsewhere));
  const lines = sample(table.rows.filter((row) => kept.has(row)), MOST_LINES);
  const rows = lines.length ? [...lines, ...sample(others, Math.max(MOST_LINES - lines.length, 200))] : [];
  const remarks = [
    lines.length < kept.size && `${count(lines.length)} of the ${count(kept.size)} selected are drawn.`,
    axes.some((column) => column.hasGaps) && "A missing value is drawn at the foot of its axis.",
  ];
  byId("remarks").textContent = remarks.filter(Boolean).join(" ");
  const trace = {
    type: "parcoords",
    dimensions: axes.map((column) => dimension(column, rows)),
    line: { ...shading(rows), showscale: false },
    unselected: { line: { color: "#ccc", opacity: 0.6 } },
    labelangle: axes.length > 10 ? -20 : 0,
    rangefont: { color: "rgba(0,0,0,0)" },
  };
  document.querySelector("summary").textContent = `${axes.length} of ${table.columns.length} columns`;
  return Plotly.react("parallel", [trace], { margin: { l: 70, r: 60, t: 55, b: 15 } }, CONFIG);
}

function drawProgress() {
  const line = { color: BLUE, width: 1.5, shape: "hv" };
  const traces = contents.progress.map((run) => ({ ...run, mode: "lines", line }));
  const layout = {
    xaxis: { title: { text: "Evaluations" }, rangemode: "tozero" },
    yaxis: { title: { text: "Normalised hypervolume" } },
    showlegend: false,
    margin: { l: 60, r: 20, t: 10, b: 45 },
  };
  byId("progress").parentNode.hidden = false;
  return Plotly.newPlot("progress", traces, layout, CONFIG);
}

// Tables

function limitInputs(column) {
  const intervals = limits.get(column) ?? [[-Infinity, Infinity]];
  const ends = [intervals[0][0], intervals.at(-1)[1]];
  return ["min", "max"].map((word, side) => {
    const value = Number.isFinite(ends[side]) ? rounded(ends[side]) : "";
    const input = element("input", { value, placeholder: word, ariaLabel: `${word} ${column.name}` });
    input.onchange = () => {
      const typed = input.value.trim() ? Number(input.value) : [-Infinity, Infinity][side];
      input.setCustomValidity(Number.isNaN(typed) ? "Type a number, such as 2.5 or 1e-3." : "");
      if (!input.reportValidity()) return;
      ends[side] = typed;
      setLimit(column, ends.some(Number.isFinite) ? [[...ends]] : null);
      update({ inputs: false });
    };
    return input;
  });
}

function labelMenu(column) {
  const options = column.labels.map((label, place) => new Option(label || "none", place));
  const menu = element("select", { ariaLabel: column.name }, new Option("any", ""), ...options);
  const kept = labelsWithin(column);
  if (limits.has(column) && kept.length === 1) menu.value = column.labels.indexOf(kept[0]);
  menu.onchange = () => {
    setLimit(column, menu.value ? [around(Number(menu.value))] : null);
    update({ inputs: false });
  };
  return menu;
}

const around = (place) => [place - 0.25, place + 0.25];
const labelsWithin = (column) =>
  column.labels.filter((_, place) => limits.get(column)?.some(([a, b]) => a <= place && place <= b));
const tableColumns = () => table.ordered.slice(0, MOST_TABLE_COLUMNS);

function drawHead() {
  const names = tableColumns().map((column) => {
    const onclick = () => {
      sorting = { column, sign: sorting?.column === column ? -sorting.sign : 1 };
      page = 0;
      select();
      drawHead();
      drawRows();
    };
    const ariaSort = sorting?.column === column ? (sorting.sign > 0 ? "ascending" : "descending") : null;
    return element("th", { ariaSort }, element("button", { onclick }, column.title));
  });
  const inputs = tableColumns().map((column) => {
    if (!column.labels) return element("td", {}, ...limitInputs(column));
    return element("td", {}, column.labels.length <= MOST_TICKS ? labelMenu(column) : "");
  });
  byId("table").tHead.replaceChildren(
    element("tr", {}, element("th", {}, "#"), ...names),
    element("tr", {}, element("td", {}), ...inputs),
  );
}

function drawRows() {
  const first = page * ROWS_A_PAGE;
  const rows = selected.slice(first, first + ROWS_A_PAGE);
  const lines = rows.map((row) => {
    const texts = tableColumns().map((column) => spell(column, column.values[row]));
    texts.unshift(`${row === table.knee ? "★ " : ""}${table.numbers[row]}`);
    const properties = { className: row === chosen ? "chosen" : "", onclick: () => choose(row) };
    return element("tr", properties, ...texts.map((text) => element("td", {}, text)));
  });
  byId("table").tBodies[0].replaceChildren(...lines);
  byId("place").textContent = rows.length ? `${count(first + 1)} to ${count(first + rows.length)}` : "";
  byId("previous").disabled = page === 0;
  byId("next").disabled = first + ROWS_A_PAGE >= selected.length;
}

function drawDesign() {
  const lines = (chosen === null ? [] : table.ordered).map((column) => {
    const value = column.values[chosen];
    const cell = element("td", { title: column.labels ? "" : value }, spell(column, value));
    return element("tr", { className: column.role }, element("th", {}, column.title), cell);
  });
  const name = `${table === front ? "Design" : "Evaluation"} ${table.numbers[chosen]}`;
  const heading = chosen === null ? "Click a point or a row" : name + (chosen === table.knee ? ", the knee" : "");
  document.querySelector("#design h2").textContent = heading;
  document.querySelector("#design table").replaceChildren(...lines);
}

function drawLimits() {
  const buttons = [...limits].map(([column, intervals]) => {
    const words = ([low, high]) => {
      if (low === -Infinity) return `at most ${rounded(high)}`;
      return high === Infinity ? `at least ${rounded(low)}` : `${rounded(low)} to ${rounded(high)}`;
    };
    const parts = column.labels ? labelsWithin(column).slice(0, MOST_TICKS) : intervals.map(words);
    const onclick = () => {
      setLimit(column, null);
      update();
    };
    return element("button", { onclick, title: "Remove" }, `${column.title}: ${parts.join(", ")} ×`);
  });
  byId("limits").replaceChildren(...buttons);
  byId("count").textContent = `${count(selected.length)} of ${count(table.rows.length)} selected`;
}

function drawFailures() {
  const causes = log.named.get(log.causes);
  const lines = contents.failures.slice(0, ROWS_A_PAGE).map(([cause, times]) => {
    const onclick = () => {
      showTable(log);
      setLimit(causes, [around(causes.labels.indexOf(cause))]);
      update();
      scrollTo(0, 0);
    };
    const button = element("button", { onclick }, cause);
    return element("tr", {}, element("th", {}, button), element("td", {}, count(times)));
  });
  byId("failures").append(...(lines.length ? lines : [element("caption", {}, "None failed.")]));
  byId("failures").closest("section").hidden = false;
}

// What the reader does

function setLimit(column, intervals) {
  if (intervals?.length) limits.set(column, intervals);
  else limits.delete(column);
}

// A view that the reader is working in is left as it is.
function update({ inputs = true, parallel = true } = {}) {
  page = 0;
  select();
  drawLimits();
  if (inputs) drawHead();
  drawRows();
  drawDesign();
  return Promise.all([drawScatter(), parallel && drawParallel()]);
}

function choose(row) {
  chosen = row;
  drawDesign();
  drawRows();
  drawScatter();
}

function showTable(source) {
  [table, chosen, sorting] = [source, source.knee ?? null, null];
  limits.clear();
  byId("source").value = table === front ? "front" : "log";
  const telling = table.ordered.filter(
    (column) => column.role === "objective" || (column.low < column.high && !(column.labels?.length > MOST_TICKS)),
  );
  // Many variables must not crowd out the constraints and side outputs.
  const variables = telling.filter((column) => column.role === "variable");
  const extra = new Set(variables.slice(Math.max(5, FIRST_AXES - telling.length + variables.length)));
  axes = telling.filter((column) => !extra.has(column)).slice(0, 2 * FIRST_AXES);
  for (const [id, place] of Object.entries({ x: 0, y: 1, color: 2 })) {
    byId(id).replaceChildren(...table.ordered.map((column, at) => new Option(column.title, at)));
    if (id === "color") byId(id).prepend(new Option("none", -1));
    byId(id).value = table.ordered.indexOf(telling[place]);
  }
  const boxes = table.ordered.map((column) => {
    const box = element("input", { type: "checkbox", checked: axes.includes(column) });
    box.onchange = () => {
      axes = axes.filter((other) => other !== column);
      box.checked &&= axes.length < MOST_AXES;
      if (box.checked) axes.push(column);
      drawParallel();
    };
    return element("label", {}, box, column.title);
  });
  byId("axes").replaceChildren(...boxes);
}

function listen() {
  byId("scatter").on("plotly_click", ({ points }) => choose(points[0].customdata));
  byId("scatter").on("plotly_selected", (event) => {
    if (!event?.range) return;
    for (const id of ["x", "y"]) setLimit(chosenColumn(id), [[...event.range[id]].sort((a, b) => a - b)]);
    setTimeout(update); // once Plotly has finished with the box
  });
  byId("parallel").on("plotly_restyle", ([changes]) => {
    const { dimensions } = byId("parallel").data[0];
    axes = dimensions.map(({ name }) => table.named.get(name));
    const place = Object.keys(changes)[0].match(/\[(\d+)\]\.constraintrange/)?.[1];
    if (place === undefined) return;
    const brushed = dimensions[place].constraintrange;
    setLimit(axes[place], brushed?.length && !Array.isArray(brushed[0]) ? [brushed] : brushed);
    setTimeout(update, 0, { parallel: table.rows.length > MOST_LINES });
  });
  byId("x").onchange = byId("y").onchange = drawScatter;
  byId("color").onchange = () => update();
  byId("source").onchange = ({ target }) => {
    showTable(target.value === "log" ? log : front);
    update();
  };
  byId("reset").onclick = () => {
    limits.clear();
    update();
  };
  byId("download").onclick = download;
  for (const [id, step] of Object.entries({ previous: -1, next: 1 })) {
    byId(id).onclick = () => {
      page += step;
      drawRows();
    };
  }
}

async function start() {
  byId("notes").append(...contents.notes.map((note) => element("p", {}, note)));
  byId("sources").hidden = !log;
  if (log) drawFailures();
  showTable(front);
  await Promise.all([update(), contents.progress?.length && drawProgress()]);
  listen();
  document.body.dataset.ready = "true";
}

start();
