// The costliest series, and the chosen one over time.

let chosenSeries = null;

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
    return html(
      "button",
      { id, type: "button", "aria-pressed": row === chosen, onclick },
      html("bdi", {}, row.id),
    );
  }
  const columns = [
    { title: "Series", class: "name", header: true, value: (row) => row.id, cell: name },
    figureColumn("Cost", "cost", number, { descending: true }),
    figureColumn("Share", "share", percent, {
      class: "wide",
      descending: true,
      hint: "Of the cost of all series",
    }),
    figureColumn("In stock", "holding", number, { class: "wide", descending: true }),
    figureColumn("Short", "stockout", number, { class: "wide", descending: true }),
    figureColumn("Service", "service_level", percent),
    DATA.lead_time_varies && figureColumn("Lead time", "lead_time", String, { class: "wide" }),
    ...supplyColumns(),
    figureColumn("Bias", "bias", number, { class: "widest" }),
  ].filter(Boolean);
  const shown = shownStock(model, point);
  if (shown)
    columns.push(
      figureColumn(
        point ? `Safety stock ${atTarget(shown)}` : "Safety stock",
        "stock",
        (stock) => number(shown.factor * stock),
        { descending: true },
      ),
    );
  drawTable("costliest", columns, rows, orders.costliest, {
    rowClass: (row) => (row === chosen ? "chosen" : null),
  });
  const share = rows.reduce((sum, row) => sum + row.share, 0);
  fill(
    "costliest-note",
    "With ",
    named(model.name),
    `, ${rows.length} of ${DATA.series_scored.toLocaleString("en-US")} series ${rows.length === 1 ? "causes" : "cause"} ${percent(share, 0)} of the cost. `,
    "Choose one to see it over time, under the policy that was scored.",
  );
  drawHistory(chosen, DATA.histories[chosen.history]);
}

function drawHistory({ id }, history) {
  const [labels, demand] = [DATA.shared[history.labels], DATA.shared[history.demand]];
  const periods = labels.map((_, index) => index);
  const time = {
    title: "Period",
    values: periods,
    format: (tick) => labels[tick],
    ticks: (count) => periods.filter((index) => index % Math.ceil(labels.length / count) === 0),
    pad: 0.02,
    spacing: 40 + 8 * labels[0].length,
  };
  const pairs = (values) => values.map((value, index) => [index, value]);
  function chart(chartId, title, values) {
    const axis = { title, values: [0, ...values] };
    const frame = drawFrame(chartId, time, axis, 250, `${title} of ${id} over time`);
    const { left, top, bottom } = frame.box;
    const width = frame.x(history.warmup - 0.5) - left;
    if (history.warmup)
      frame.root.prepend(
        svg("rect", { class: "bar faint", x: left, y: top, width, height: bottom - top }),
      );
    return frame;
  }
  const warmup = history.warmup ? [["faint", "Warm-up, not scored"]] : [];
  fill(
    "series-title",
    html("bdi", {}, id),
    history.cut && html("small", {}, ` (the last ${labels.length} periods)`),
  );

  const flow = chart("flow", "Demand and orders", [...demand, ...history.orders]);
  if (DATA.review_period === 1) drawLine(flow, pairs(history.orders), "thin green");
  else drawBars(flow, pairs(history.orders), () => "green", 4);
  drawLine(flow, pairs(demand), "");
  const stock = chart("stock", "Stock", history.stock);
  drawBars(stock, pairs(history.stock), (value) => (value < 0 ? "orange" : "blue"));
  fill("flow-legend", legend([["ink", "Demand"], ["green", "Orders"], ...warmup]));
  fill(
    "stock-legend",
    legend([["blue", "In stock"], ["orange", DATA.lost_sales ? "Lost" : "Backordered"], ...warmup]),
  );
  const lines = (i) => [
    labels[i],
    `Demand ${number(demand[i])}`,
    `Order ${number(history.orders[i])}`,
    `Stock ${number(history.stock[i])}`,
  ];
  for (const frame of [flow, stock]) followPointer(frame, labels.length, lines);
}
