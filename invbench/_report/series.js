// The costliest series, and the chosen one over time.

function drawCostliest(model, point) {
  const rows = model.costliest;
  const chosen = rows.find((row) => row.id === choice("series")) ?? rows[0];
  function name(row) {
    const id = `series-${row.series}`;
    function onclick() {
      choose({ series: row.id });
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
    figureColumn("Service", "service_level", percent, { class: "wide" }),
    figureColumn("Fill rate", "fill_rate", percent),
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
  const shades = [
    ["faint", "Warm-up, not scored", Array.from({ length: history.warmup }, (_, i) => i)],
    ["unknown", "Out of stock, not scored", history.out_of_stock],
  ];
  const chart = (chartId, title, values) =>
    drawTimeFrame(chartId, labels, title, values, shades, `${title} of ${id} over time`);
  fill(
    "series-title",
    html("bdi", {}, id),
    history.cut && html("small", {}, ` (the last ${labels.length} periods)`),
  );

  const flow = chart("flow", "Demand and orders", [...demand, ...history.orders]);
  drawBars(flow, numbered(history.lost), () => "orange", 2);
  if (DATA.review_period === 1) drawLine(flow, numbered(history.orders), "thin green");
  else drawBars(flow, numbered(history.orders), () => "green", 4);
  drawLine(flow, numbered(demand), "");
  const stock = chart("stock", "Stock", history.stock);
  drawBars(stock, numbered(history.stock), (value) => (value < 0 ? "orange" : "blue"));
  const [lost, owed] = DATA.lost_sales
    ? [[["orange", "Lost sales"]], []]
    : [[], [["orange", "Backordered"]]];
  const shaded = shadesInUse(shades);
  fill("flow-legend", legend([["ink", "Demand"], ["green", "Orders"], ...lost, ...shaded]));
  fill("stock-legend", legend([["blue", "In stock"], ...owed, ...shaded]));
  const lines = (i) =>
    [
      labels[i],
      history.out_of_stock.includes(i) ? "Out of stock" : `Demand ${number(demand[i])}`,
      `Order ${number(history.orders[i])}`,
      `Stock ${number(history.stock[i])}`,
      history.lost[i] > 0 && `Lost ${number(history.lost[i])}`,
    ].filter(Boolean);
  for (const frame of [flow, stock]) followPointer(frame, labels.length, lines);
}
