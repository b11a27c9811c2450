// The leaderboard. DATA is results.json.

const order = { title: "Rank", descending: false };
const flaggedOrder = { title: "Entry", descending: false };
const opened = new Set();
const REACH = 10;
const TRAINING = {
  "per-series": ["blue", "Per series"],
  global: ["purple hollow", "Global"],
  "": ["grey", "Training not stated"],
};

const chosenDataset = () => DATA.datasets.find((dataset) => dataset.name === byId("dataset").value);
const chosenScenario = () => (byId("scenario").value === "all" ? null : byId("scenario").value - 1);

// Each entry with its figures in the chosen scenario, best first.
function chosenRows() {
  const scenario = chosenScenario();
  return chosenDataset()
    .entries.map((entry) => ({ ...entry, ...(entry.scenarios[scenario] ?? entry.overall) }))
    .sort((a, b) => a.position - b.position);
}

function details(row, span) {
  const link =
    row.link && html("a", { href: row.link, rel: "nofollow noopener noreferrer ugc" }, row.code);
  const fields = [
    ["Author", row.author],
    ["Method", row.description],
    ["Objective", row.objective],
    ["Training", row.training || "not stated"],
    [
      "Figures",
      `cost ${number(row.total_cost)}, MSE ${number(row.mse)}, sMAPE ${percent(row.smape)}`,
    ],
    [
      "Stock",
      "holding" in row &&
        `${number(row.holding)} held, ${number(row.stockout)} short, ${percent(row.service_level)} service`,
    ],
    ["Code", link || row.code],
    ["Command", row.command && html("pre", {}, row.command)],
    ["Entry", html("code", {}, `submissions/${chosenDataset().name}/${row.id}`)],
  ];
  const items = fields
    .filter(([, value]) => value)
    .map(([term, value]) => [html("dt", {}, term), html("dd", {}, value)]);
  return html("tr", { class: "details" }, html("td", { colspan: span }, html("dl", {}, items)));
}

const nameColumn = {
  title: "Entry",
  class: "name",
  header: true,
  value: (row) => row.name,
  cell(row) {
    const id = `entry-${row.id}`;
    function onclick() {
      if (!opened.delete(row.id)) opened.add(row.id);
      draw();
      byId(id).focus();
    }
    const attributes = { id, type: "button", "aria-expanded": opened.has(row.id), onclick };
    const mark = row.training === "global" && tag("global", "global");
    return html("button", attributes, html("bdi", {}, row.name), mark);
  },
};

function figureColumns() {
  const wide = { class: "wide" };
  const widest = { class: "widest" };
  const mse = figureColumn("MSE", "mse", number, wide);
  if (chosenScenario() == null) {
    const hint = "Total cost per series and period: the geometric mean over the scenarios";
    return [
      mse,
      figureColumn("sMAPE", "smape", percent, widest),
      figureColumn("Cost", "total_cost", number, { ...widest, hint }),
    ];
  }
  return [
    mse,
    figureColumn("Cost", "total_cost", number, {
      ...wide,
      hint: "Total cost per series and period",
    }),
    figureColumn("Holding", "holding", number, { ...widest, hint: "Mean units in stock" }),
    figureColumn("Stockout", "stockout", number, { ...widest, hint: "Mean units short" }),
    figureColumn("Service", "service_level", percent, {
      ...widest,
      descending: true,
      hint: "Share of periods with no shortage",
    }),
  ];
}

function drawEntries(id, columns, rows, sorting) {
  // A cell that spans hidden columns would bring them back as empty ones.
  const shown = () => [...byId(id).rows[0].cells].filter((cell) => cell.offsetWidth).length;
  drawTable(id, columns, [], sorting);
  const span = shown();
  drawTable(id, columns, rows, sorting, {
    after: (row) => opened.has(row.id) && details(row, span),
  });
}

function drawTables() {
  const rows = chosenRows();
  const [ranked, flagged] = [rows.filter((row) => !row.flagged), rows.filter((row) => row.flagged)];
  for (const id of ["ranking", "marks", "plots", "plots-note"]) byId(id).hidden = !ranked.length;
  byId("unranked").hidden = !flagged.length;
  const skill = skillColumns(
    "Skill",
    ranked,
    "The share of the seasonal naive's cost that is saved",
  );
  drawEntries(
    "ranking",
    [rankColumn(ranked), nameColumn, ...skill, mseRankColumn(), ...figureColumns()],
    ranked,
    order,
  );
  fill(
    "marks",
    tieNote(ranked),
    "▲ and ▼ count the places that an entry gains or loses when cost ranks in place of MSE. ",
    "Choose a name for its details.",
  );
  const why = [
    figureColumn("Skill", "skill", percent),
    figureColumn("Error ratio", "error_ratio", number),
  ];
  drawEntries("flagged", [nameColumn, ...why], flagged, flaggedOrder);
}

function verdict(ranked) {
  if (!ranked.length) return "This data set has no ranked entry yet.";
  const [best, accurate] = [ranked[0], ranked.find((row) => row.mse_rank === 1)];
  const saving = best.skill > 0 ? `, ${percent(best.skill)} below the seasonal naive` : "";
  const accuracy =
    best.mse_rank === 1
      ? " It has the lowest MSE too."
      : [
          " The most accurate by MSE, ",
          named(accurate.name),
          `, ranks ${accurate.rank} of ${ranked.length}.`,
        ];
  const close = best.tied_with_next && [", but cannot be told apart from ", named(ranked[1].name)];
  return [named(best.name), ` costs least${saving}`, close, ".", accuracy];
}

// One wild entry must not squeeze all others into a corner of the plots.
function withinReach(ranked) {
  const near = (key) => {
    const middle = ranked.map((row) => row[key]).sort((a, b) => a - b)[(ranked.length - 1) >> 1];
    return (row) => row[key] <= REACH * middle;
  };
  return ranked.filter(near("total_cost")).filter(near("mse"));
}

function drawPlots(all) {
  if (!all.length) return;
  const ranked = withinReach(all);
  const far = all.length - ranked.length;
  fill(
    "plots-note",
    "Lower left is better in both plots. A number stands for the entry of that rank. ",
    far > 0 && `Left out, at over ${REACH} times the median cost or MSE: ${far} of ${all.length}.`,
  );
  const scenarios = chosenDataset().scenarios;
  const overall = chosenScenario() == null;
  // An entry may have other forecasts for each scenario, so units in stock belong to just one.
  const shown = chosenScenario() ?? usualScenario(scenarios);
  const point = (row, x, y, ...lines) => ({
    x,
    y,
    lines: [row.name, ...lines],
    short: String(row.rank),
    chosen: opened.has(row.id),
    radius: (opened.has(row.id) ? 8 : 5.5) - (row.training === "global" ? 1.5 : 0),
    class: TRAINING[row.training][0],
  });

  drawScatter(
    "accuracy",
    ranked.map((row) =>
      point(
        row,
        row.mse,
        row.total_cost,
        `Cost ${number(row.total_cost)}, rank ${row.rank}`,
        `MSE ${number(row.mse)}, rank ${row.mse_rank}`,
      ),
    ),
    { title: "Mean squared error", log: true },
    { title: overall ? "Total cost, geometric mean" : "Total cost", log: true },
    "Total cost against mean squared error. The arrow keys move between entries.",
  );
  drawScatter(
    "tradeoff",
    ranked.map((row) => {
      const { holding, stockout } = row.scenarios[shown];
      return point(
        row,
        holding,
        stockout,
        `${number(holding)} in stock`,
        `${number(stockout)} short`,
      );
    }),
    { title: "Units in stock", log: true },
    { title: "Units short", log: true },
    "Units short against units in stock. The arrow keys move between entries.",
  );
  fill(
    "tradeoff-note",
    `Per series and period, at ${scenarioName(scenarios[shown]).toLowerCase()}.`,
  );
  const kinds = Object.keys(TRAINING).filter((kind) => ranked.some((row) => row.training === kind));
  for (const id of ["accuracy-legend", "tradeoff-legend"])
    fill(id, legend(kinds.map((kind) => TRAINING[kind])));
}

function draw() {
  const dataset = chosenDataset();
  const ranked = chosenRows().filter((row) => !row.flagged);
  fill(
    "about",
    `${dataset.series_scored} series · lead time ${dataset.lead_time} · test origins ${dataset.origins.join(" to ")}`,
  );
  fill("verdict", verdict(ranked));
  drawTables();
  drawPlots(ranked);
}

// The address holds the choice, as in #m3-micro/4, so that a view can be linked to.
function follow(address) {
  const [name, scenario] = address.slice(1).split("/");
  const dataset = DATA.datasets.find((dataset) => dataset.name === name) ?? DATA.datasets[0];
  offer(
    "dataset",
    DATA.datasets.map(({ name }) => [name, name]),
    dataset.name,
  );
  const choices = dataset.scenarios.map((costs, index) => [String(index + 1), scenarioName(costs)]);
  const known = choices.some(([value]) => value === scenario);
  offer(
    "scenario",
    [["all", `All ${choices.length} scenarios`], ...choices],
    known ? scenario : "all",
  );
  draw();
}

function choose() {
  history.replaceState(null, "", `#${byId("dataset").value}/${byId("scenario").value}`);
  follow(location.hash);
}

byId("dataset").addEventListener("change", choose);
byId("scenario").addEventListener("change", choose);
addEventListener("hashchange", () => follow(location.hash));
fill("rule", DATA.flag_rule);
follow(location.hash);
onWidthChange(draw);
