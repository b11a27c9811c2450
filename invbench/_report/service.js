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
    figureColumn("Target", "target", null, { class: "left", header: true, cell: target }),
    !DATA.planner &&
      figureColumn("Safety stock", "safety", number, { hint: "Mean units per series" }),
    figureColumn("Service", "service", percent),
    figureColumn("Fill rate", "fill_rate", percent, { class: "widest" }),
    figureColumn("In stock", "holding", number, {
      class: DATA.planner ? null : "widest",
      hint: "Mean units per series",
    }),
    figureColumn("Cost", "cost", number),
  ].filter(Boolean);
  drawTable("targets", columns, listed, orders.targets, {
    rowClass: (each) => (each === point ? "chosen" : null),
  });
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
  const amount = (value) => (value == null ? "" : Number((factor * value).toPrecision(4)));
  // Under planner, the target can differ by series.
  const [title, aim] = DATA.planner ? ["", ""] : ["target,", `${target},`];
  const lines = DATA.ids.map(
    (id, series) => `"${id.replaceAll('"', '""')}",${aim}${amount(stocks[series])}\n`,
  );
  const href = URL.createObjectURL(
    new Blob([`\ufeffseries,${title}safety_stock\n`, ...lines], { type: "text/csv" }),
  );
  html("a", { href, download: "safety-stock.csv" }).click();
  URL.revokeObjectURL(href);
}
