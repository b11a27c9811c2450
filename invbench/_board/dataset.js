// The entries of one data set.

const orders = {
  ranking: { title: "Rank" },
  flagged: {},
  lacking: { title: "Standard skill", descending: true },
};
const opened = new Set();
const SKILL_HINT = "The share of the seasonal naive's cost that is saved";
const KINDS = {
  point: "point forecasts",
  levels: "order-up-to levels",
  samples: "sample paths",
  quantiles: "quantiles",
};

// An entry's `overall` and `scenarios` under the chosen protocol, if it has them.
const standingsOf = (entry) => (underPlanner() ? entry.planner : entry);

function withStanding(entry, { overall, scenarios }) {
  return { ...entry, scenarios, ...(scenarios[chosenScenario()] ?? overall) };
}

// For each service level that is aimed at in view, the service achieved.
function services(row) {
  const shown = chosenScenario() == null ? row.scenarios : [row];
  const aims = [...new Set(shown.map((each) => each.service_target))].filter(Boolean);
  const achieved = (aim) => shown.filter((each) => each.service_target === aim);
  return aims
    .sort((a, b) => a - b)
    .map((aim) => [aim, average(achieved(aim).map((each) => each.service_level))]);
}

function details(row) {
  const link =
    row.link && html("a", { href: row.link, rel: "nofollow noopener noreferrer ugc" }, row.code);
  const aimed = services(row).map(([aim, got]) => `${percent(got)} for an aim of ${percent(aim)}`);
  const fields = [
    ["Author", row.author],
    ["Method", row.description],
    ["Kind", [KINDS[row.kind] ?? "not recorded", ...row.notes].join(". ")],
    ["Objective", row.objective],
    ["Training", row.training || "not stated"],
    [
      "Figures",
      `cost ${number(row.total_cost)}, MSE ${number(row.mse)}, sMAPE ${percent(row.smape)}`,
    ],
    ["Stock", "holding" in row && `${number(row.holding)} held, ${number(row.stockout)} short`],
    ["Service", aimed.join("; ") || ("holding" in row && percent(row.service_level))],
    ["Code", link || row.code],
    ["Command", row.command && html("pre", {}, row.command)],
    ["Entry", html("code", {}, `submissions/${chosenDataset().name}/${row.id}`)],
  ];
  const items = fields
    .filter(([, value]) => value)
    .map(([term, value]) => [html("dt", {}, term), html("dd", {}, value)]);
  return html("tr", { class: "details" }, html("td", { colspan: 1 }, html("dl", {}, items)));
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
    const marks = [kindTag(row), row.training === "global" && tag("global", "global")];
    return html("button", attributes, html("bdi", {}, row.name), marks);
  },
};

function figureColumns(rows) {
  const [wide, widest] = [{ class: "wide" }, { class: "widest" }];
  const hint = "Share of periods with no shortage";
  const aims = rows.length ? services(rows[0]) : [];
  const served = aims.map(([aim], index) => ({
    title: `Service, aim\u00a0${percent(aim, 0)}`,
    class: "widest short",
    hint,
    descending: true,
    value: (row) => services(row)[index][1],
    cell: (row) => percent(services(row)[index][1]),
  }));
  const columns = [
    ...(aims.length > 1 ? [] : [figureColumn("MSE", "mse", number, wide)]),
    figureColumn("Cost", "total_cost", number, {
      ...wide,
      hint: "Total cost per series and period; over all scenarios, the geometric mean",
    }),
  ];
  if (chosenScenario() == null)
    return [
      ...columns,
      ...(aims.length ? served : [figureColumn("sMAPE", "smape", percent, widest)]),
    ];
  return [
    ...columns,
    figureColumn("Holding", "holding", number, { ...widest, hint: "Mean units in stock" }),
    figureColumn("Stockout", "stockout", number, { ...widest, hint: "Mean units short" }),
    served[0] ??
      figureColumn("Service", "service_level", percent, { ...widest, descending: true, hint }),
  ];
}

const drawEntries = (id, columns, rows) =>
  drawTable(id, columns, rows, orders[id], { after: (row) => opened.has(row.id) && details(row) });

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
  const unprepared = lacking.filter((row) => !row.flagged);
  byId("plots").hidden = byId("plots-note").hidden = !ranked.length;
  byId("unranked").hidden = !flagged.length;
  byId("unprepared").hidden = !unprepared.length;

  const origins = dataset.origins.join(" to ");
  const series = dataset.series_scored.toLocaleString("en-US");
  fill("about", `${series} series at test origins ${origins}, with ${dataset.policy}.`);
  const figures = [...skillColumns("Skill", ranked, SKILL_HINT), mseRankColumn()];
  drawEntries(
    "ranking",
    [rankColumn(ranked), nameColumn, ...figures, ...figureColumns(ranked)],
    ranked,
  );
  fill("rule", dataset.flag_rule);
  drawEntries("flagged", [nameColumn, figureColumn("Error ratio", "error_ratio", number)], flagged);
  fill("lack", `To be ranked under planner, these need ${unprepared[0]?.lacks}.`);
  drawEntries(
    "lacking",
    [nameColumn, figureColumn("Standard skill", "skill", percent)],
    unprepared,
  );
  drawPlots(ranked);
  return ranked;
}
