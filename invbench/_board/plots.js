// The two scatter plots of one data set.

const TRAINING = {
  "per-series": ["blue", "Per series"],
  global: ["purple hollow", "Global"],
  pretrained: ["green", "Pretrained"],
  "": ["grey", "Training not stated"],
};

// A few entries far behind must not squeeze all others into a corner of the plots.
function withinReach(ranked) {
  function near(key) {
    const sorted = ranked.map((row) => row[key]).sort((a, b) => a - b);
    const quartile = sorted[Math.ceil(0.75 * sorted.length) - 1];
    return (row) => row[key] <= Math.max(1.1 * quartile, quartile + 3 * (quartile - sorted[0]));
  }
  return ranked.filter(near("total_cost")).filter(near("mse"));
}

function drawPlots(all) {
  if (!all.length) return;
  const ranked = withinReach(all);
  const far = all.filter((row) => !ranked.includes(row)).map((row) => html("bdi", {}, row.name));
  fill(
    "plots-note",
    "Lower left is better in both plots. ",
    "A number stands for the entry of that rank: open an entry in the table to name it here. ",
    far.length > 0 && [
      "Left out, as far behind the rest: ",
      far.map((name, i) => [i > 0 && ", ", name]),
      ".",
    ],
  );
  const scenarios = chosenDataset().scenarios;
  const overall = chosenScenario() == null;
  // An entry may have other forecasts for each scenario, so units in stock belong to just one.
  const shown = chosenScenario() ?? usualScenario(scenarios);
  const point = (row, x, y, ...lines) => ({
    x,
    y,
    lines: [row.name, ...lines],
    short: String(row.rank),
    chosen: opened.has(row.id),
    radius: (opened.has(row.id) ? 8 : 5.5) - (row.training === "global" ? 1.5 : 0),
    class: TRAINING[row.training][0],
  });

  drawScatter(
    "accuracy",
    ranked.map((row) =>
      point(
        row,
        row.mse,
        row.total_cost,
        `Cost ${number(row.total_cost)}, rank ${row.rank}`,
        `MSE ${number(row.mse)}, rank ${row.mse_rank}`,
      ),
    ),
    { title: "Mean squared error", log: true },
    { title: overall ? "Total cost, geometric mean" : "Total cost", log: true },
    "Total cost against mean squared error. The arrow keys move between entries.",
  );
  drawScatter(
    "tradeoff",
    ranked.map((row) => {
      const { holding, stockout } = row.scenarios[shown];
      return point(
        row,
        holding,
        stockout,
        `${number(holding)} in stock`,
        `${number(stockout)} short`,
      );
    }),
    { title: "Units in stock", log: true },
    { title: "Units short", log: true },
    "Units short against units in stock. The arrow keys move between entries.",
  );
  fill(
    "tradeoff-note",
    `Per series and period, at ${scenarioName(scenarios[shown]).toLowerCase()}.`,
  );
  const kinds = Object.keys(TRAINING).filter((kind) => ranked.some((row) => row.training === kind));
  for (const id of ["accuracy-legend", "tradeoff-legend"])
    fill(id, legend(kinds.map((kind) => TRAINING[kind])));
}
