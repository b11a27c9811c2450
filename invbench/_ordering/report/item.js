// One item over time: its sales and their forecast, and its levels against the demand that followed.

function drawItem(item) {
  fill("item-title", html("bdi", {}, item.unique_id), item.description && `: ${item.description}`);
  fill(
    "item-note",
    ["Order ", bold(exact(item.order)), item.rule && ` (${item.rule})`],
    `. The level is ${rough(item.level)}, for a forecast of ${rough(item.forecast)}`,
    item.model && ` by ${item.model}`,
    `, and the position is ${exact(item.position)}. ${item.remark}`,
  );
  const sales = DATA.history.sales[item.index]; // A listed item may have none.
  byId("item-charts").hidden = !sales;
  if (!sales) return;
  drawSales(item, sales, DATA.history.ahead[item.index]);
  drawLevels(item, sales, DATA.history.ahead[item.index].length);
}

function drawSales({ index, unique_id }, sales, ahead) {
  const labels = DATA.history.labels.slice(0, sales.length + ahead.length);
  const [out, odd] = ["out_of_stock", "left_out"].map((key) => DATA.history[key][index] ?? []);
  const shades = [
    ["unknown", "Out of stock", out],
    ["faint", "Not learnt from", odd],
  ];
  // A one-off sale would flatten all the others, so its line ends at the top.
  const usual = [...sales.filter((_, period) => !odd.includes(period)), ...ahead];
  const [low, high] = [Math.min(0, ...usual), Math.max(0, ...usual) || Math.max(...sales)];
  const drawn = sales.map((sold) => sold && Math.max(low, Math.min(1.2 * high, sold)));
  const about = `Sales and forecast of ${unique_id}`;
  const frame = drawTimeFrame("sales", labels, "Sales", [...drawn, ...ahead], shades, about);
  drawLine(frame, numbered(drawn), "thin");
  drawBars(frame, numbered(ahead, sales.length), () => "blue", 3);
  fill("sales-legend", legend([["ink", "Sales"], ["blue", "Forecast"], ...shadesInUse(shades)]));
  followPointer(frame, labels.length, (i) => [
    labels[i],
    i < sales.length ? `Sold ${exact(sales[i])}` : `Forecast ${rough(ahead[i - sales.length])}`,
  ]);
}

function drawLevels({ index, unique_id, level, forecast }, sales, horizon) {
  const { origins, levels, forecasts } = DATA.history;
  const [now, all] = [sales.length - 1, [...origins, sales.length - 1]];
  const labels = all.map((origin) => DATA.history.labels[origin]);
  const skipped = ["out_of_stock", "left_out"].flatMap((key) => DATA.history[key][index] ?? []);
  const followed = all.map((origin) =>
    origin + horizon > now || skipped.some((period) => period > origin && period <= origin + horizon)
      ? null
      : sales.slice(origin + 1, origin + 1 + horizon).reduce((sum, sold) => sum + sold, 0),
  );
  const lines = [
    ["ink", "Sales that followed", followed],
    ["blue", "Forecast", [...(forecasts?.[index] ?? []), forecast]],
    ["green", "Level", [...(levels?.[index] ?? []), level]],
  ];
  const title = `Over the ${plural(horizon, "period")} that an order covers`;
  const values = lines.flatMap(([, , own]) => own);
  const frame = drawTimeFrame("levels", labels, title, values, [], `Levels of ${unique_id}`);
  for (const [colour, , own] of lines) drawLine(frame, numbered(own), `thin ${colour}`);
  for (const [colour, , own] of lines.slice(1)) {
    const place = { cx: frame.x(origins.length), cy: frame.y(own.at(-1)), r: 5 };
    frame.root.append(svg("circle", { class: `point ${colour}`, ...place }));
  }
  fill("levels-legend", legend(lines));
  followPointer(frame, labels.length, (i) => [
    labels[i],
    ...lines.map(([, name, own]) => `${name} ${rough(own[i])}`),
  ]);
}
