// The entries of one data set.

const HINTS = {
  service: "The share of periods with no shortage",
  fill: "The share of demand that is served from stock",
  covered: "The share of lead times whose demand stayed within the order-up-to level",
  cost: "Total cost per series and period; over all scenarios, the geometric mean",
  crps: "The continuous ranked probability score of a distribution",
};

function withStanding(entry, { overall, scenarios }) {
  return { ...entry, scenarios, ...(scenarios[view.scenario] ?? overall) };
}

function serviceText({ service_level, fill_rate, service_target, service_achieved }) {
  const aim = service_target ? ` (aim ${percent(service_target)})` : "";
  const fill = `fill rate ${percent(fill_rate)}`;
  return view.dataset.lost_sales && aim
    ? `service ${percent(service_level)}, ${fill}, lead times covered ${percent(service_achieved)}${aim}`
    : `service ${percent(service_level)}${aim}, ${fill}`;
}

function entryDetails(row) {
  const { name, scenarios } = view.dataset;
  const folder = `submissions/${name}/${row.id}`;
  const file = (each) =>
    html("a", { href: inRepository(`${folder}/${each}`), download: each }, each);
  const accuracy = [
    row.class === "forecasts" && `MSE ${number(row.mse)}, sMAPE ${percent(row.smape)}`,
    row.crps != null && `CRPS ${number(row.crps)}`,
    row.pinball != null && `pinball loss ${number(row.pinball)}`,
  ];
  const scenario = (own, index) =>
    [null, index].includes(view.scenario) &&
    html(
      "div",
      {},
      `${scenarioName(scenarios[index])}: cost ${number(own.total_cost)}, ${serviceText(own)}`,
    );
  return detailsRow(row, [
    ["Seen in training", row.seen_in_training],
    ["Compute time", row.compute_time],
    ["Behind the first", row.rank > 1 && row.gap && `${percent(row.behind)} (${range(row.gap)})`],
    ["Accuracy", accuracy.filter(Boolean).join(", ")],
    ["Stock", "holding" in row && `${number(row.holding)} held, ${number(row.stockout)} short`],
    ["Figures", row.scenarios.map(scenario)],
    ["Command", row.command && html("pre", {}, row.command)],
    ["Entry", [html("code", {}, folder), ": ", listed(["forecasts.npz", "entry.toml"].map(file))]],
  ]);
}

// Where the table is too wide, the last of these go first.
function figureColumns(rows) {
  const widest = (hint) => ({ class: "widest short", hint });
  if (view.scenario == null) {
    const mse = (row) => (row.class === "forecasts" ? row.mse : null);
    const cell = (row) => (mse(row) == null ? MISSING : number(row.mse));
    const crps = figureColumn("CRPS", "crps", (value) => (value == null ? MISSING : number(value)));
    return [
      { title: "MSE", class: "wide", value: mse, cell },
      ...(rows.some((row) => row.crps != null) ? [{ ...crps, ...widest(HINTS.crps) }] : []),
    ];
  }
  const share = (title, key, hint) =>
    figureColumn(title, key, percent, { ...widest(hint), descending: true });
  const target = rows[0]?.service_target;
  const aim = target ? `, aim\u00a0${percent(target, 0)}` : "";
  const apart = target && view.dataset.lost_sales;
  return [
    share("Fill rate", "fill_rate", HINTS.fill),
    share(`Service${apart ? "" : aim}`, "service_level", HINTS.service),
    ...(apart ? [share(`Covered${aim}`, "service_achieved", HINTS.covered)] : []),
    figureColumn("Holding", "holding", number, widest("Mean units in stock")),
    figureColumn("Stockout", "stockout", number, widest("Mean units short")),
  ];
}

const drawEntries = (id, columns, rows, order) =>
  drawTable(id, columns, rows, order, { after: (row) => isOpen(row) && entryDetails(row) });

// Returns the ranked rows, best first.
function drawDataset(dataset) {
  const rows = dataset.entries
    .filter(standingsOf)
    .map((entry) => withStanding(entry, standingsOf(entry)))
    .sort((a, b) => a.position - b.position);
  const lacking = dataset.entries
    .filter((entry) => !standingsOf(entry))
    .map((entry) => withStanding(entry, entry));
  const ranked = rows.filter((row) => !row.flagged);
  const flagged = [...rows, ...lacking].filter((row) => row.flagged);
  const standardOnly = lacking.filter((row) => !row.flagged);
  byId("plots").hidden = byId("plots-note").hidden = !ranked.length;
  byId("unranked").hidden = !flagged.length;
  byId("unprepared").hidden = !standardOnly.length;
  fill("models"); // Its rows have the ids that these get.

  const origins = dataset.origins.join(" to ");
  const series = dataset.series_scored.toLocaleString("en-US");
  fill(
    "about",
    `${series} series at test origins ${origins}, with ${dataset.policy}. `,
    dataset.resampled && `Intervals resample ${dataset.resampled}.`,
  );
  const entry = nameColumn("Entry");
  const columns = [
    rankColumn(ranked),
    entry,
    ...skillColumns("Skill", ranked, SKILL_HINT),
    figureColumn("Cost", "total_cost", number, { hint: HINTS.cost }),
    { ...mseRankColumn(), class: "apart wide" },
    ...figureColumns(ranked),
  ];
  drawEntries("ranking", columns, ofChosenClass(ranked), { title: "Rank" });
  fill("rule", dataset.flag_rule);
  drawEntries("flagged", [entry, figureColumn("Error ratio", "error_ratio", number)], flagged);
  fill("lack", `To be ranked under planner, these need ${standardOnly[0]?.lacks}.`);
  const skill = figureColumn("Standard skill", "skill", percent, { descending: true });
  drawEntries("lacking", [entry, skill], standardOnly, { title: skill.title, descending: true });
  drawPlots(ranked);
  return ranked;
}
