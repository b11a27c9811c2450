// The report. DATA is what report.py gathers.

const COLOURS = ["blue", "orange", "green", "purple", "pink", "teal"];
const PARTS = [
  ["blue", "Holding"],
  ["orange", "Stockout"],
  ["purple", "Order variance"],
  ["green", "Ordering"],
  ["pink", "Waste"],
];
// What a target is a share of. Only the figure of that name can be compared with it.
const AIM = {
  service_level: { name: "Service", target: "Target" },
  coverage: { name: "Lead times covered", target: "Lead times to cover" },
  fill_rate: { name: "Fill rate", target: "Service target" },
}[DATA.aimed_at];
const SERVICES = [
  [AS_SCORED, "As scored"],
  [0, "Whatever costs least"],
  ...DATA.wanted.map((level) => [level, shortPercent(level)]),
];
const orders = {
  ranking: { title: "Rank" },
  split: { title: "Total" },
  targets: {},
  costliest: { title: "Cost", descending: true },
};

// Each model with its figures under the chosen unit costs, cheapest first.
function chosenRows(scenario) {
  return DATA.models
    .map(({ name, cell, kind, scenarios }, index) => ({
      name,
      cell,
      kind,
      index,
      colour: COLOURS[index] ?? "grey",
      ...scenarios[scenario],
    }))
    .sort((a, b) => a.position - b.position);
}

const modelColumn = (keyed) => ({
  title: "Model",
  class: "name",
  header: true,
  value: (row) => row.name,
  cell: (row) => [
    keyed && html("i", { class: `key ${row.colour}` }),
    html("b", {}, html("bdi", {}, row.name)),
    keyed && kindTag(row),
  ],
});

const supplyColumns = () =>
  [
    DATA.has_order_rate &&
      figureColumn("Order rate", "order_rate", number, {
        class: "wide",
        hint: "Orders per period",
      }),
    DATA.has_waste &&
      figureColumn("Waste", "waste", number, { class: "wide", hint: "Units expired per period" }),
  ].filter(Boolean);

// The service that a model's safety stock was sized for, if it has any.
const targetOf = (row) =>
  row.service_target &&
  `${row.target_varies ? "a mean" : "a"} target of ${percent(row.service_target)}`;

function drawRanking(rows) {
  const [wide, widest] = [{ class: "wide" }, { class: "widest" }];
  const yardstick = DATA.has_naive ? "the seasonal naive" : "the cheapest model";
  const compared = DATA.has_naive || rows.length > 1;
  const columns = [
    rankColumn(rows),
    modelColumn(true),
    figureColumn("Cost", "total_cost", number),
    ...(compared
      ? skillColumns("Saving", rows, `The share of the cost of ${yardstick} that is saved`)
      : []),
    figureColumn("In stock", "holding", number, { ...wide, hint: "Mean units per series" }),
    figureColumn("Service", "service_level", percent, { ...wide, descending: true }),
    figureColumn("Fill rate", "fill_rate", percent, { ...wide, descending: true }),
    ...supplyColumns(),
    figureColumn("Bias", "bias", number, {
      ...widest,
      hint: "Mean error: positive when the forecasts run high",
    }),
    figureColumn("MASE", "mase", number, { ...widest, hint: "Mean absolute scaled error" }),
    figureColumn("Bullwhip", "bullwhip", number, {
      ...widest,
      hint: "Variance of orders over variance of demand",
    }),
    { ...mseRankColumn(), ...wide },
  ];
  drawTable("ranking", columns, rows, orders.ranking);
  fill(
    "ranking-note",
    "Cost per series and period. ",
    compared && `Savings are against ${yardstick}. `,
    rows[0].service_target && `Safety stock is sized for ${targetOf(rows[0])} (${AIM.name.toLowerCase()}). `,
    tieNote(rows),
    DATA.series_scored < DATA.fewest_series &&
      `Intervals need ${DATA.fewest_series} series or more.`,
  );
}

function drawSplit(rows) {
  const largest = Math.max(...rows.map((row) => row.total_cost)) || 1;
  const used = PARTS.map((part, index) => [...part, index]).filter(
    ([, , index]) => index < 2 || rows.some((row) => row.parts[index]),
  );
  const stack = (row) =>
    html(
      "span",
      {
        class: "stack",
        role: "img",
        "aria-label": used
          .map(([, title, index]) => `${title} ${number(row.parts[index])}`)
          .join(", "),
      },
      used.map(([colour, , index]) =>
        html("i", { class: colour, style: { width: `${(100 * row.parts[index]) / largest}%` } }),
      ),
    );
  const part = ([, title, index]) => ({
    title,
    class: index < 2 ? null : "wide",
    value: (row) => row.parts[index],
    cell: (row) => number(row.parts[index]),
  });
  const columns = [
    modelColumn(false),
    { title: "Split", class: "left grow", cell: stack },
    ...used.map(part),
    figureColumn("Total", "total_cost", number, { class: "wide" }),
  ];
  drawTable("split", columns, rows, orders.split);
  fill("split-legend", legend(used));
}

function draw() {
  const scenarios = DATA.scenarios.map((costs, index) => [index, scenarioName(costs)]);
  const rows = chosenRows(
    offerChoice("scenario", scenarios, usualScenario(DATA.scenarios), () => ({ model: null })),
  );
  const names = rows.map((row) => [row.name, row.name]);
  const name = offerChoice("model", names, rows[0].name);
  const model = rows.find((row) => row.name === name);
  offerChoice("wanted", SERVICES, DATA.planner ? AS_SCORED : 0.95);
  const point = chosenPoint(model);
  drawCheapest(rows);
  drawSure(rows);
  drawNeeded(rows, model, point);
  drawRanking(rows);
  drawSplit(rows);
  drawCurves(rows, model, point);
  drawCostliest(model, point);
  offerDownload(model, point);
}

fill("about", DATA.about);
byId("lost").hidden = !(DATA.planner && DATA.lost_sales);
byId("examples").hidden = !DATA.example_costs;
drawRemarks();
followAddress(draw);
