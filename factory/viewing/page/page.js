// The page of `smfactory view`. Texts from the record reach the page as textContent, or escaped.
"use strict";

const element = (id) => document.getElementById(id);
const [BLUE, ORANGE, GREY] = ["#0072b2", "#d55e00", "#d4d4d4"];
const CONFIG = {
  responsive: true,
  displaylogo: false,
  scrollZoom: true,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
const ASK_FOR_A_DAY = element("lineage").textContent;

let record = null; // the open product: its dates, grid and coastlines
let pixel = null; // the chosen {lat, lon}

const date = () => record.dates[element("slider").value];
const chosen = () => ({ product: record.product, variable: element("variable").value });
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
// Plotly reads some HTML in its labels.
const escaped = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function say(id, text, failed = false) {
  element(id).textContent = text;
  element(id).classList.toggle("failed", failed);
}

async function ask(address, question) {
  const response = await fetch(`${address}?${new URLSearchParams(question)}`).catch(() => {
    throw new Error("The server gives no answer. Is `smfactory view` still running?");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

// Runs a task one at a time. Calls made meanwhile become one more run, with the newest choices.
function newestOnly(statusId, task) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    while (again) {
      again = false;
      await task().catch((error) => say(statusId, error.message, true));
    }
    running = false;
  };
}

const openProduct = newestOnly("map-status", async () => {
  const wantedDate = record && date();
  const wantedVariable = element("variable").value;
  record = await ask("product", { product: element("product").value });
  document.title = record.title;
  say("title", record.title);
  say("notes", record.notes.join("; "));
  fill("product", record.products, record.product);
  const kept = record.variables.includes(wantedVariable);
  fill("variable", record.variables, kept ? wantedVariable : record.variable);
  element("slider").max = record.dates.length - 1;
  Object.assign(element("date"), { min: record.dates[0], max: record.dates.at(-1) });
  say("lineage", ASK_FOR_A_DAY);
  goTo(wantedDate || record.date);
  drawSeries();
});

function fill(id, names, selected) {
  element(id).replaceChildren(...names.map((name) => new Option(name, name)));
  element(id).value = selected;
}

function goTo(day) {
  element("slider").value = Math.max(record.dates.findLastIndex((own) => own <= day), 0);
  showDate();
}

function showDate() {
  if (document.activeElement !== element("date")) element("date").value = date();
  drawMap();
  if (element("series").data) Plotly.relayout("series", { shapes: [dateLine()] });
}

function dateLine() {
  const line = { color: ORANGE, width: 1 };
  return { type: "line", x0: date(), x1: date(), yref: "paper", y0: 0, y1: 1, line };
}

const drawMap = newestOnly("map-status", async () => {
  const [shown, day] = [record, date()];
  const answer = await ask("map", { ...chosen(), date: day });
  const isNew = !element("map").data;
  await Plotly.react("map", mapTraces(shown, answer), mapLayout(shown), CONFIG);
  if (isNew) element("map").on("plotly_click", (event) => choosePixel(event.points[0]));
  say("map-status", `${day}: ${counted(answer.count, "pixel")} with a value`);
});

function mapTraces(shown, answer) {
  const image = { type: "heatmap", x: shown.lon, y: shown.lat };
  const colorbar = { title: { text: escaped(answer.label), side: "right" }, thickness: 14, len: 0.8 };
  if (answer.classes.length) {
    colorbar.tickvals = [...answer.classes.keys()];
    colorbar.ticktext = answer.classes.map(escaped);
  }
  const [zmin, zmax] = answer.limits;
  const hovertemplate = `%{y}, %{x}${answer.classes.length ? "" : ": %{z:.4~g}"}<extra></extra>`;
  const marker = { symbol: "circle-open", size: 13, color: ORANGE, line: { width: 3 } };
  const greys = [[0, GREY], [1, GREY]];
  const hoverinfo = answer.count ? "skip" : "none"; // on an empty day the land takes the clicks
  return [
    { ...image, z: shown.land, colorscale: greys, showscale: false, hoverinfo },
    { ...image, z: answer.values, colorscale: answer.colours, zmin, zmax, colorbar, hovertemplate },
    { ...shown.shores, mode: "lines", line: { color: "#262626", width: 0.8 }, hoverinfo: "skip" },
    { x: pixel ? [pixel.lon] : [], y: pixel ? [pixel.lat] : [], mode: "markers", marker, hoverinfo: "skip" },
  ];
}

function mapLayout(shown) {
  const [west, south, east, north] = shown.box;
  const middle = Math.min(Math.abs(south + north) / 2, 70);
  const scaleratio = east - west > 180 ? 1 : 1 / Math.cos((middle * Math.PI) / 180);
  const axis = { ticksuffix: "°", showgrid: false, zeroline: false, showline: true, mirror: true };
  return {
    uirevision: String(shown.box),
    showlegend: false,
    margin: { l: 55, r: 10, t: 25, b: 30 },
    xaxis: { ...axis, range: [west, east], constrain: "domain" },
    yaxis: { ...axis, range: [south, north], constrain: "domain", scaleanchor: "x", scaleratio },
  };
}

function choosePixel(point) {
  pixel = { lat: point.y, lon: point.x };
  element("explain").disabled = false;
  say("lineage", ASK_FOR_A_DAY);
  drawMap();
  drawSeries();
}

const drawSeries = newestOnly("series-status", async () => {
  if (!pixel) return;
  say("series-status", "Reading the series…");
  const dates = record.dates;
  const answer = await ask("series", { ...chosen(), ...pixel }).finally(() => Plotly.purge("series"));
  const layout = {
    margin: { l: 65, r: 10, t: 25, b: 35 },
    hovermode: "x",
    showlegend: false,
    shapes: [dateLine()],
    xaxis: { type: "date", hoverformat: "%Y-%m-%d" },
    yaxis: { title: { text: escaped(answer.label), font: { size: 11 } } },
  };
  await Plotly.newPlot("series", seriesTraces(dates, answer), layout, CONFIG);
  element("series").on("plotly_click", (event) => chooseDay(event.points[0].x));
  say("series-status", `Pixel at ${answer.place}: ${counted(answer.count, "value")}`);
});

// The uncertainties are one line with breaks, which stays quick for decades of days.
function seriesTraces(dates, { values, uncertainty }) {
  const known = [...dates.keys()].filter((step) => uncertainty[step] !== null);
  const bars = {
    x: known.flatMap((step) => [dates[step], dates[step], null]),
    y: known.flatMap((step) => [values[step] - uncertainty[step], values[step] + uncertainty[step], null]),
    mode: "lines",
    line: { color: "#b3d5e8", width: 1 },
    hoverinfo: "skip",
  };
  const marker = { color: BLUE, size: dates.length > 1500 ? 2.5 : 4.5 };
  return [bars, { x: dates, y: values, mode: "markers", marker, hovertemplate: "%{y:.4~g}<extra></extra>" }];
}

let explained = null; // the day whose lineage is wanted

function chooseDay(day) {
  explained = day;
  goTo(day);
  explain();
}

const explain = newestOnly("lineage", async () => {
  const question = { product: record.product, ...pixel, date: explained };
  say("lineage", "Reading this pixel's inputs again. Maps and series stay available meanwhile…");
  const { text } = await ask("lineage", question);
  const isCurrent = question.product === record.product && question.lat === pixel.lat && question.lon === pixel.lon;
  if (isCurrent) say("lineage", text);
});

element("product").onchange = openProduct;
element("variable").onchange = () => [drawMap(), drawSeries()];
element("explain").onclick = () => chooseDay(date());
element("slider").oninput = showDate;
element("date").onchange = (event) => event.target.value && goTo(event.target.value);
element("date").onblur = () => (element("date").value = date());
openProduct();
