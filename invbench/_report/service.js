// Stock held against service achieved, and the safety stock of each series as a file.

function drawCurves(rows, model, chosen) {
  byId("service").hidden = !model.curve.length;
  if (!model.curve.length) return;
  const scored =
    !model.target_varies &&
    model.curve.find((each) => Math.abs(each.target - model.service_target) < 1e-6);
  const [point, cheapest] = [chosen ?? scored, cheapestPoint(model.curve)];
  const listed = model.curve.filter(
    (each) => DATA.targets.includes(each.target) || each === point || each === cheapest,
  );
  // Levels fit one target only, and targets by series lie on no curve.
  const fixed = rows.filter((row) => !row.curve.length || row.target_varies);
  const all = [
    ...rows.flatMap((row) => row.curve),
    ...fixed.map((row) => ({ holding: row.holding, service: row.service_level })),
  ];
  const frame = drawFrame(
    "curves",
    {
      title: "Units in stock, per series",
      values: all.map((each) => each.holding),
      keep: (tick) => tick >= 0,
      pad: 0.03,
    },
    {
      title: "Service achieved",
      values: all.map((each) => each.service),
      format: shortPercent,
      keep: (tick) => tick >= 0 && tick < 1.001,
      pad: 0.04,
    },
    byId("curves").clientWidth > 420 ? 480 : 320,
    "Service achieved against units in stock. The table beside it has the figures.",
  );
  const pairs = (row) => row.curve.map((each) => [each.holding, each.service]);
  for (const row of rows.filter((row) => row.index !== model.index))
    drawLine(frame, pairs(row), `thin ${row.colour}`);
  drawLine(frame, pairs(model), model.colour);
  const mark = (title, holding, service, look) => ({
    x: holding,
    y: service,
    lines: [title, `${percent(service)} service`, `${number(holding)} in stock`],
    ...look,
  });
  drawPoints(frame, [
    ...listed.map((each) =>
      mark(`Target ${shortPercent(each.target)}`, each.holding, each.service, {
        class: model.colour,
        chosen: each === point,
        radius: each === point ? 8 : 4.5,
      }),
    ),
    ...fixed.map((row) =>
      mark(row.name, row.holding, row.service_level, { class: `${row.colour} hollow` }),
    ),
  ]);
  const others = rows.some((row) => row.colour === "grey")
    ? [
        [
          "grey",
          model.colour === "grey" ? `${model.name} (with points) and others` : "Other models",
        ],
      ]
    : [];
  fill(
    "curves-legend",
    legend([
      ...rows.filter((row) => row.colour !== "grey").map((row) => [row.colour, row.name]),
      ...others,
      ...(fixed.length ? [["grey hollow", "As scored"]] : []),
    ]),
  );

  const target = (each) => [shortPercent(each.target), each === cheapest && tag("cheapest")];
  const columns = [
    figureColumn(AIM.target, "target", null, { class: "left", header: true, cell: target }),
    !DATA.planner &&
      figureColumn("Safety stock", "safety", number, { hint: "Mean units per series" }),
    figureColumn("Service", "service", percent),
    figureColumn("Fill rate", "fill_rate", percent, { class: DATA.planner ? null : "wide" }),
    figureColumn("In stock", "holding", number, {
      class: DATA.planner ? "wide" : "widest",
      hint: "Mean units per series",
    }),
    figureColumn("Cost", "cost", number),
  ].filter(Boolean);
  drawTable("targets", columns, listed, orders.targets, {
    rowClass: (each) => (each === point ? "chosen" : null),
  });
  drawPrice(model, chosen);
  byId("download-curves").onclick = () => saveCurves(rows);
  fill(
    "service-note",
    "The backtest, run again at each target. The points and the table are for ",
    named(model.name),
    ". ",
    DATA.blind_scored && [
      "Scoring here starts after each series' first ",
      DATA.blind_origins === 1 ? "forecast, " : `${DATA.blind_origins} forecasts, `,
      "once an error is known to size safety stock by, so costs can differ from the ranking's.",
    ],
  );
}

// What it costs to go from the cheapest target to the service wanted, or else to a higher one.
function drawPrice({ curve }, chosen) {
  const from = cheapestPoint(curve);
  const higher = DATA.wanted.find((wanted) => wanted > from.service + 0.01) ?? 1;
  const to = chosen?.service > from.service ? chosen : pointGiving(curve, higher);
  if (!(to.service > from.service))
    return fill("price", `No target gives more service than the cheapest, ${percent(from.service)}.`);
  const rise = (key) =>
    html("strong", {}, from[key] ? percent(to[key] / from[key] - 1) : number(to[key]));
  fill(
    "price",
    `Raising service from ${percent(from.service)} to ${percent(to.service)} adds `,
    [rise("cost"), " to the cost and ", rise("holding"), " to the stock. "],
    `The fill rate goes from ${percent(from.fill_rate)} to ${percent(to.fill_rate)}.`,
  );
}

function saveCurves(rows) {
  const keys = ["target", "service", "fill_rate", "holding", "cost"];
  const lines = rows.flatMap((row) =>
    row.curve.map((point) => [row.cell, ...keys.map((key) => point[key])]),
  );
  saveCsv("service.csv", ["model", "target", "service", "fill_rate", "stock", "cost"], lines);
}

// Which safety stock is shown for each series: `factor` times the one in DATA. Under planner that
// is the one scored, and under standard the one for a target. Levels have none apart.
function shownStock(model, point) {
  if (!DATA.planner) return point && { factor: point.z, target: point.target };
  return model.kind === "levels" ? null : { factor: 1, target: model.service_target };
}

function offerDownload(model, point) {
  const shown = shownStock(model, point);
  byId("download").hidden = !shown || !DATA.ids;
  byId("unlisted").hidden = !shown || Boolean(DATA.ids);
  if (!shown) return;
  fill("download", `Save each series' safety stock ${atTarget(shown)} (CSV)`);
  byId("download").onclick = () => download(DATA.stocks[model.stocks], shown);
}

const atTarget = ({ target }) => (DATA.planner ? "as scored" : `at ${shortPercent(target)}`);

function download(stocks, { factor, target }) {
  const amount = (value) => (value == null ? null : Number((factor * value).toPrecision(4)));
  // Under planner, the target can differ by series.
  const [title, aim] = DATA.planner ? [[], []] : [["target"], [target]];
  const lines = DATA.ids.map((id, series) => [id, ...aim, amount(stocks[series])]);
  saveCsv("safety-stock.csv", ["series", ...title, "safety_stock"], lines);
}

// Users' text must come from DATA, where it is already safe in a spreadsheet.
function saveCsv(name, titles, rows) {
  const cell = (value) => (typeof value === "string" ? `"${value.replaceAll('"', '""')}"` : value);
  const lines = [titles, ...rows.map((row) => row.map(cell))].map((row) => `${row.join(",")}\n`);
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  html("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
}
