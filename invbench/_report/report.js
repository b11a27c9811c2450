// The report. DATA is what report.py gathers.

const COLOURS = ["blue", "orange", "green", "purple", "pink", "teal"];
const PARTS = [["blue", "Holding"], ["orange", "Stockout"], ["purple", "Order variance"]];
const orders = { ranking: { title: "Rank" }, split: { title: "Total" }, targets: {}, costliest: { title: "Cost", descending: true } };
let chosenSeries = null;

// Each model with its figures under the chosen unit costs, cheapest first.
function chosenRows() {
  return DATA.models
    .map(({ name, scenarios }, index) => ({ name, index, colour: COLOURS[index] ?? "grey", ...scenarios[byId("scenario").value] }))
    .sort((a, b) => a.position - b.position);
}

const chosenModel = () => chosenRows().find((row) => String(row.index) === byId("model").value);
const cheapestPoint = (curve) => curve.reduce((best, point) => (point.cost < best.cost || (point.cost === best.cost && Math.abs(point.z) < Math.abs(best.z)) ? point : best));

// The point of a model's curve that gives the service wanted, or else comes nearest.
function chosenPoint({ curve }) {
  if (!curve.length) return null;
  const wanted = Number(byId("wanted").value);
  if (!wanted) return cheapestPoint(curve);
  const reachable = Math.min(wanted, curve.at(-1).service);
  const options = curve.filter((point) => point.z >= 0);
  return options.find((point) => point.service >= reachable) ?? options.at(-1);
}

function drawCheapest(rows) {
  const [best, next] = rows;
  const cost = `${number(best.total_cost)} per series and period`;
  const naive =
    DATA.has_naive && best.skill != null &&
    (best.skill ? `, ${percent(Math.abs(best.skill))} ${best.skill > 0 ? "less" : "more"} than the seasonal naive` : ", as does the seasonal naive");
  fill("cheapest", named(best.name), next ? ` costs least: ${cost}` : ` costs ${cost}`, naive, ".");

  const notes = [];
  if (next && next.rank === best.rank) notes.push([named(next.name), " costs the same. "]);
  else if (next) {
    const gap = best.total_cost ? `${percent(next.total_cost / best.total_cost - 1)} more` : number(next.total_cost);
    notes.push([named(next.name), ` costs ${gap}`, best.tied_with_next ? ", a gap that could be chance. " : ". "]);
  }
  const accurate = rows.find((row) => row.mse_rank === 1);
  if (accurate !== best) notes.push(["The most accurate is ", named(accurate.name), ". "]);
  const tuned = rows.filter((row) => row.curve.length).sort((a, b) => cheapestPoint(a.curve).cost - cheapestPoint(b.curve).cost)[0];
  if (tuned && tuned !== best) notes.push(["With each model at its cheapest target, ", named(tuned.name), " costs least. "]);
  if (next && DATA.scenarios.length > 1) {
    notes.push([`Over all ${DATA.scenarios.length} sets of unit costs, `, named(DATA.models[0].name), " costs least."]);
  }
  fill("cheapest-note", next ? notes : "Score several models in one command to compare them.");
}

function drawNeeded(model, point) {
  if (!point) {
    fill("needed", "This backtest is too short to tell.");
    fill("needed-note", `Safety stock is sized from past errors. Give at least ${DATA.blind_origins + 2} forecast dates for a series.`);
    return;
  }
  const amount = ({ safety }) => html("strong", {}, `${number(Math.abs(safety))} units`);
  const stock = (at) => {
    if (at.safety > 0) return [amount(at), " in all"];
    return at.safety < 0 ? ["none, and order ", amount(at), " less than the forecasts in all"] : html("strong", {}, "none");
  };
  const wanted = Number(byId("wanted").value);
  const missed = point.service < wanted;
  const aim = !wanted ? "For the least cost" : `For ${missed ? percent(point.service) : shortPercent(wanted)} service`;
  fill(
    "needed",
    missed && `No target reaches ${shortPercent(wanted)} here. `,
    `${aim} with `, html("bdi", {}, model.name), ": ", stock(point), `, from a target of ${shortPercent(point.target)}.`,
  );
  const cheapest = cheapestPoint(model.curve);
  fill(
    "needed-note",
    html("code", {}, `--service-level ${point.target}`),
    ` achieved ${percent(point.service)} service and a fill rate of ${percent(point.fill_rate)}, at a cost of ${number(point.cost)}. `,
    cheapest !== point && `A target of ${shortPercent(cheapest.target)} costs least: ${number(cheapest.cost)}, for ${percent(cheapest.service)} service.`,
  );
}

const modelColumn = (keyed) => ({
  title: "Model",
  class: "name",
  header: true,
  value: (row) => row.name,
  cell: (row) => [keyed && html("i", { class: `key ${row.colour}` }), html("b", {}, html("bdi", {}, row.name))],
});

function drawRanking(rows) {
  const [wide, widest] = [{ class: "wide" }, { class: "widest" }];
  const yardstick = DATA.has_naive ? "the seasonal naive" : "the cheapest model";
  const compared = DATA.has_naive || rows.length > 1;
  const columns = [
    rankColumn(rows),
    modelColumn(true),
    figureColumn("Cost", "total_cost", number),
    ...(compared ? skillColumns("Saving", rows, `The share of the cost of ${yardstick} that is saved`) : []),
    figureColumn("Service", "service_level", percent, { ...wide, descending: true }),
    figureColumn("Fill rate", "fill_rate", percent, { ...widest, descending: true }),
    figureColumn("Bias", "bias", number, { ...widest, hint: "Mean error: positive when the forecasts run high" }),
    figureColumn("MASE", "mase", number, { ...widest, hint: "Mean absolute scaled error" }),
    figureColumn("Bullwhip", "bullwhip", number, { ...widest, hint: "Variance of orders over variance of demand" }),
    { ...mseRankColumn(), ...wide },
  ];
  drawTable("ranking", columns, rows, orders.ranking);
  fill(
    "ranking-note",
    "Cost per series and period. ",
    compared && `Savings are against ${yardstick}. `,
    rows.some((row) => row.tied_with_next) && "≈ cannot be told apart from the rank that it names. ",
    DATA.series_scored < DATA.fewest_series && `Intervals need ${DATA.fewest_series} series or more.`,
  );
}

function drawSplit(rows) {
  const largest = Math.max(...rows.map((row) => row.total_cost)) || 1;
  const used = PARTS.map((part, index) => [...part, index]).filter(([, , index]) => index < 2 || rows.some((row) => row.parts[index]));
  const stack = (row) =>
    html(
      "span",
      { class: "stack", role: "img", "aria-label": used.map(([, title, index]) => `${title} ${number(row.parts[index])}`).join(", ") },
      used.map(([colour, , index]) => html("i", { class: colour, style: { width: `${(100 * row.parts[index]) / largest}%` } })),
    );
  const part = ([, title, index]) => ({ title, class: index < 2 ? null : "wide", value: (row) => row.parts[index], cell: (row) => number(row.parts[index]) });
  const columns = [modelColumn(false), { title: "Split", class: "left grow", cell: stack }, ...used.map(part), figureColumn("Total", "total_cost", number, { class: "wide" })];
  drawTable("split", columns, rows, orders.split);
  fill("split-legend", legend(used));
}

function drawCurves(rows, model, point) {
  byId("service").hidden = !point;
  if (!point) return;
  const all = rows.flatMap((row) => row.curve);
  const frame = drawFrame(
    "curves",
    { title: "Units in stock, per series", values: all.map((each) => each.holding), keep: (tick) => tick >= 0, pad: 0.03 },
    { title: "Service achieved", values: all.map((each) => each.service), format: shortPercent, keep: (tick) => tick >= 0 && tick < 1.001, pad: 0.04 },
    byId("curves").clientWidth > 420 ? 480 : 320,
    "Service achieved against units in stock. The table beside it has the figures.",
  );
  const pairs = (row) => row.curve.map((each) => [each.holding, each.service]);
  for (const row of rows.filter((row) => row.index !== model.index)) drawLine(frame, pairs(row), `thin ${row.colour}`);
  drawLine(frame, pairs(model), model.colour);
  drawPoints(
    frame,
    model.curve.map((each) => ({
      x: each.holding, y: each.service, class: model.colour, radius: each === point ? 8 : 4.5,
      lines: [`Target ${shortPercent(each.target)}`, `${percent(each.service)} service`, `${number(each.holding)} in stock`],
    })),
  );
  const others = rows.some((row) => row.colour === "grey") ? [["grey", model.colour === "grey" ? `${model.name} (with points) and others` : "Other models"]] : [];
  fill("curves-legend", legend([...rows.filter((row) => row.colour !== "grey").map((row) => [row.colour, row.name]), ...others]));

  const cheapest = cheapestPoint(model.curve);
  const target = (each) => [shortPercent(each.target), each === cheapest && tag("cheapest")];
  const columns = [
    figureColumn("Target", "target", null, { class: "left", header: true, cell: target }),
    figureColumn("Safety stock", "safety", number, { hint: "Summed over all series" }),
    figureColumn("Service", "service", percent),
    figureColumn("Fill rate", "fill_rate", percent, { class: "widest" }),
    figureColumn("In stock", "holding", number, { class: "widest", hint: "Mean units per series" }),
    figureColumn("Cost", "cost", number),
  ];
  drawTable("targets", columns, model.curve, orders.targets, { rowClass: (each) => (each === point ? "chosen" : null) });
  fill(
    "service-note",
    "The backtest, run again at each target. The points and the table are for ", named(model.name), ". ",
    `Each series' first ${DATA.blind_origins === 1 ? "forecast is" : `${DATA.blind_origins} forecasts are`} left out, `,
    "as no error is known yet to size safety stock by, so costs can differ from the ranking's.",
  );
  byId("download").hidden = !DATA.ids;
  fill("download", `Save each series' safety stock at ${shortPercent(point.target)} (CSV)`);
}

function download() {
  const model = chosenModel();
  const { target, z } = chosenPoint(model);
  const sigma = DATA.sigmas[model.tensor];
  const amount = (value) => (value == null ? "" : Number((z * value).toPrecision(4)));
  const lines = DATA.ids.map((id, series) => `"${id.replaceAll('"', '""')}",${target},${amount(sigma[series])}\n`);
  const href = URL.createObjectURL(new Blob(["\ufeffseries,target,safety_stock\n", ...lines], { type: "text/csv" }));
  html("a", { href, download: "safety-stock.csv" }).click();
  URL.revokeObjectURL(href);
}

function drawCostliest(model, point) {
  const rows = model.costliest;
  const chosen = rows.find((row) => row.series === chosenSeries) ?? rows[0];
  function name(row) {
    const id = `series-${row.series}`;
    function onclick() {
      chosenSeries = row.series;
      drawCostliest(model, point);
      byId(id).focus();
    }
    return html("button", { id, type: "button", "aria-pressed": row === chosen, onclick }, html("bdi", {}, row.id));
  }
  const columns = [
    { title: "Series", class: "name", header: true, value: (row) => row.id, cell: name },
    figureColumn("Cost", "cost", number, { descending: true }),
    figureColumn("Share", "share", percent, { descending: true, hint: "Of the cost of all series" }),
    figureColumn("In stock", "holding", number, { class: "wide", descending: true }),
    figureColumn("Short", "stockout", number, { class: "wide", descending: true }),
    figureColumn("Service", "service_level", percent),
    figureColumn("Bias", "bias", number, { class: "wide" }),
  ];
  if (point) columns.push(figureColumn(`Safety stock at ${shortPercent(point.target)}`, "sigma", (sigma) => number(point.z * sigma), { descending: true }));
  drawTable("costliest", columns, rows, orders.costliest, { rowClass: (row) => (row === chosen ? "chosen" : null) });
  const share = rows.reduce((sum, row) => sum + row.share, 0);
  fill(
    "costliest-note",
    "With ", named(model.name), `, ${rows.length} of ${DATA.series_scored.toLocaleString("en-US")} series ${rows.length === 1 ? "causes" : "cause"} ${percent(share, 0)} of the cost. `,
    "Choose one to see it over time, under the policy that was scored.",
  );
  drawHistory(chosen, DATA.histories[chosen.history]);
}

function drawHistory({ id }, history) {
  const [labels, demand] = [DATA.shared[history.labels], DATA.shared[history.demand]];
  const periods = labels.map((_, index) => index);
  const time = { title: "Period", values: periods, format: (tick) => labels[tick], keep: (tick) => tick in labels, pad: 0.02, spacing: 40 + 8 * labels[0].length };
  const pairs = (values) => values.map((value, index) => [index, value]);
  const chart = (chartId, title, values) => drawFrame(chartId, time, { title, values: [0, ...values] }, 250, `${title} of ${id} over time`);
  fill("series-title", html("bdi", {}, id), history.cut && html("small", {}, ` (the last ${labels.length} periods)`));

  const flow = chart("flow", "Demand and orders", [...demand, ...history.orders]);
  if (DATA.review_period === 1) drawLine(flow, pairs(history.orders), "thin green");
  else drawBars(flow, pairs(history.orders), () => "green", 4);
  drawLine(flow, pairs(demand), "");
  const stock = chart("stock", "Stock", history.stock);
  drawBars(stock, pairs(history.stock), (value) => (value < 0 ? "orange" : "blue"));
  fill("flow-legend", legend([["ink", "Demand"], ["green", "Orders"]]));
  fill("stock-legend", legend([["blue", "In stock"], ["orange", DATA.lost_sales ? "Lost" : "Backordered"]]));
  const lines = (i) => [labels[i], `Demand ${number(demand[i])}`, `Order ${number(history.orders[i])}`, `Stock ${number(history.stock[i])}`];
  for (const frame of [flow, stock]) followPointer(frame, labels.length, lines);
}

function draw() {
  const rows = chosenRows();
  const model = rows.find((row) => String(row.index) === byId("model").value);
  const point = chosenPoint(model);
  drawCheapest(rows);
  drawNeeded(model, point);
  drawRanking(rows);
  drawSplit(rows);
  drawCurves(rows, model, point);
  drawCostliest(model, point);
}

function chooseScenario() {
  const rows = chosenRows();
  offer("model", rows.map((row) => [row.index, row.name]), rows[0].index);
  draw();
}

fill("about", DATA.about);
for (const [list, section] of [["warnings", "cautions"], ["notes", "reading"]]) {
  fill(list, DATA[list].map((text) => html("li", {}, text)));
  byId(section).hidden = !DATA[list].length;
}
const usual = Math.max(0, DATA.scenarios.findLastIndex(([holding, stockout]) => stockout > holding));
offer("scenario", DATA.scenarios.map((costs, index) => [index, scenarioName(costs)]), usual);
offer("wanted", [[0, "Whatever costs least"], ...[0.8, 0.9, 0.95, 0.98, 0.99].map((level) => [level, shortPercent(level)])], 0.95);
byId("scenario").addEventListener("change", chooseScenario);
byId("model").addEventListener("change", draw);
byId("wanted").addEventListener("change", draw);
byId("download").addEventListener("click", download);
chooseScenario();
onWidthChange(draw);
