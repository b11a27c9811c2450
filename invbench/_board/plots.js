// The two scatter plots of one data set.

const TRAINING = {
  "per-series": ["blue", "Per series"],
  global: ["purple hollow", "Global"],
  pretrained: ["green", "Pretrained"],
  "": ["grey", "Training not stated"],
};

const forecastsOf = (rows) => rows.filter((row) => row.class === "forecasts");

// A few entries far behind must not squeeze all others into a corner of the plots.
function withinReach(ranked) {
  function near(rows, key) {
    const sorted = rows.map((row) => row[key]).sort((a, b) => a - b);
    const quartile = sorted[Math.ceil(0.75 * sorted.length) - 1];
    return (row) => row[key] <= Math.max(1.1 * quartile, quartile + 3 * (quartile - sorted[0]));
  }
  const [cheap, accurate] = [near(ranked, "total_cost"), near(forecastsOf(ranked), "mse")];
  return ranked.filter((row) => cheap(row) && (row.class === "levels" || accurate(row)));
}

function drawPlots(all) {
  if (!all.length) return;
  const ranked = withinReach(all);
  const far = all.filter((row) => !ranked.includes(row)).map((row) => html("bdi", {}, row.name));
  fill(
    "plots-note",
    "Lower left is better in both plots. ",
    "A number stands for the entry of that rank: open an entry in the table to name it here. ",
    far.length > 0 && ["Left out, as far behind the rest: ", listed(far), "."],
  );
  const scenarios = view.dataset.scenarios;
  const overall = view.scenario == null;
  // An entry may have other forecasts for each scenario, so units in stock belong to just one.
  const shown = view.scenario ?? usualScenario(scenarios);
  const point = (row, x, y, ...lines) => ({
    x,
    y,
    lines: [row.name, ...lines],
    short: String(row.rank),
    chosen: isOpen(row),
    radius: (isOpen(row) ? 8 : 5.5) - (row.training === "global" ? 1.5 : 0),
    class: TRAINING[row.training][0],
  });

  drawScatter(
    "accuracy",
    forecastsOf(ranked).map((row) =>
      point(
        row,
        row.mse,
        row.total_cost,
        `Cost ${number(row.total_cost)}, rank ${row.rank}`,
        `MSE ${number(row.mse)}, rank ${row.accuracy_rank} of the forecasts`,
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
  for (const [id, rows] of Object.entries({ accuracy: forecastsOf(ranked), tradeoff: ranked })) {
    const kinds = Object.keys(TRAINING).filter((kind) => rows.some((row) => row.training === kind));
    fill(`${id}-legend`, legend(kinds.map((kind) => TRAINING[kind])));
  }
}
