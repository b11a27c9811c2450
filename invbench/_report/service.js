// Stock held against service achieved, and the safety stock of each series as a file.

function drawCurves(rows, model, point) {
  byId("service").hidden = !point;
  if (!point) return;
  const cheapest = cheapestPoint(model.curve);
  const listed = model.curve.filter(
    (each) => DATA.targets.includes(each.target) || each === point || each === cheapest,
  );
  const all = rows.flatMap((row) => row.curve);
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
  drawPoints(
    frame,
    listed.map((each) => ({
      x: each.holding,
      y: each.service,
      class: model.colour,
      chosen: each === point,
      radius: each === point ? 8 : 4.5,
      lines: [
        `Target ${shortPercent(each.target)}`,
        `${percent(each.service)} service`,
        `${number(each.holding)} in stock`,
      ],
    })),
  );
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
    ]),
  );

  const target = (each) => [shortPercent(each.target), each === cheapest && tag("cheapest")];
  const columns = [
    figureColumn("Target", "target", null, { class: "left", header: true, cell: target }),
    figureColumn("Safety stock", "safety", number, { hint: "Mean units per series" }),
    figureColumn("Service", "service", percent),
    figureColumn("Fill rate", "fill_rate", percent, { class: "widest" }),
    figureColumn("In stock", "holding", number, { class: "widest", hint: "Mean units per series" }),
    figureColumn("Cost", "cost", number),
  ];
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
  byId("download").hidden = !DATA.ids;
  byId("unlisted").hidden = Boolean(DATA.ids);
  fill("download", `Save each series' safety stock at ${shortPercent(point.target)} (CSV)`);
}

function download() {
  const model = chosenModel();
  const { target, z } = chosenPoint(model);
  const sigma = DATA.sigmas[model.tensor];
  const amount = (value) => (value == null ? "" : Number((z * value).toPrecision(4)));
  const lines = DATA.ids.map(
    (id, series) => `"${id.replaceAll('"', '""')}",${target},${amount(sigma[series])}\n`,
  );
  const href = URL.createObjectURL(
    new Blob(["\ufeffseries,target,safety_stock\n", ...lines], { type: "text/csv" }),
  );
  html("a", { href, download: "safety-stock.csv" }).click();
  URL.revokeObjectURL(href);
}
