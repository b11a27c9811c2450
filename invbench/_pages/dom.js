// Building elements and formatting figures. Strings always become text nodes, never markup.

const DATA = JSON.parse(document.getElementById("data").textContent);
const MISSING = "–";

const byId = (id) => document.getElementById(id);

const present = (children) =>
  children.flat(Infinity).filter((child) => child != null && child !== false && child !== "");

function dress(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value == null) continue;
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(node.style, value);
    else node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  dress(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  dress(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const fill = (id, ...children) => byId(id).replaceChildren(...present(children));

// <bdi> keeps a right-to-left name from reordering the sentence around it.
const named = (name) => html("strong", {}, html("bdi", {}, name));

const tag = (text, kind = "", title) => [" ", html("span", { class: `tag ${kind}`, title }, text)];

// A tag for a forecast that is no point forecast, unless its name says so.
const kindTag = ({ kind, name }) => kind && kind !== "point" && !name.includes(kind) && tag(kind);

const average = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

const plural = (count, word) => `${count.toLocaleString("en-US")} ${word}${count === 1 ? "" : "s"}`;

function formatted(value, options) {
  if (value == null) return MISSING;
  return value.toLocaleString("en-US", { signDisplay: "negative", ...options }).replace("-", "−");
}

function compact(value, minimumSignificantDigits = 1, maximumSignificantDigits = 3) {
  const size = Math.abs(value);
  const notation = size >= 1e15 || (size > 0 && size < 1e-4) ? "scientific" : "compact";
  return formatted(value, { notation, minimumSignificantDigits, maximumSignificantDigits });
}

function number(value) {
  const size = Math.abs(value);
  if (size >= 1e6 || size < 1e-4) return compact(value, value ? 3 : 1);
  if (size >= 100) return formatted(value, { maximumFractionDigits: 0 });
  return formatted(value, { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
}

function percent(value, digits = 1) {
  if (Math.abs(value) >= 100) return `${compact(100 * value)}%`;
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return formatted(value, { style: "percent", ...options });
}

const range = (ends) => ends.map((end) => percent(end)).join(" to ");

const shortPercent = (value) => formatted(value, { style: "percent", maximumFractionDigits: 2 });

// Unit costs in words. Those after the first two are named only if they are charged.
function scenarioName(costs) {
  const titles = ["Holding", "stockout", "variance", "ordering", "waste"];
  if (costs[0] == null && costs[1] == null) return "Each series' own";
  function amount(cost) {
    if (cost == null) return "per series";
    return cost > 0 && cost < 1e-3 ? cost.toExponential() : String(cost);
  }
  return costs
    .flatMap((cost, index) => (index < 2 || cost !== 0 ? `${titles[index]} ${amount(cost)}` : []))
    .join(", ");
}

// Cut an SVG text, which is on the page, to a width.
function shorten(label, width) {
  const letters = [...label.textContent.replace(/(\p{M}{3})\p{M}+/gu, "$1")]; // No towers of accents.
  label.textContent = letters.join("");
  while (letters.length && label.getComputedTextLength() > width) {
    letters.pop();
    label.textContent = `${letters.join("").trimEnd()}…`;
  }
}

// The index of the scenario to show first: as in most trades, a shortage costs more than stock.
const usualScenario = (scenarios) =>
  Math.max(
    0,
    scenarios.findLastIndex(([holding, stockout]) => stockout > holding),
  );

// Charts are drawn in pixels, so that their text keeps its size on a phone.
function onWidthChange(draw) {
  let width = document.body.clientWidth;
  new ResizeObserver(() => {
    if (width === document.body.clientWidth) return;
    width = document.body.clientWidth;
    draw();
  }).observe(document.body);
}
