// The models over all data sets.

const overallOrder = { title: "Rank" };
const RIVALS = { narrow: 6, wide: 14 }; // The columns of win rates.
const SLOPES = { most: 30, step: 27, top: 44 };

// Returns the models, best first.
function drawOverall() {
  const { datasets, models } = DATA.overall[byId("protocol").value];
  byId("across").hidden = !models.length;
  byId("duels").hidden = models.length < 2;
  const more = DATA.overall.standard.models.length - models.length;
  fill(
    "about",
    models.length > 0 && `Over ${plural(datasets.length, "data set")}: ${datasets.join(", ")}. `,
    more > 0 && `The standard protocol ranks ${plural(more, "more model")}, with no warm-up.`,
  );
  if (!models.length) return models;

  const lacks = (row) =>
    row.lacks.length > 0 &&
    tag(
      `${datasets.length - row.lacks.length} of ${datasets.length} sets`,
      "",
      `Lacks ${row.lacks.join(", ")}`,
    );
  const columns = [
    rankColumn(models),
    modelColumn((row) => [html("b", {}, html("bdi", {}, row.name)), lacks(row)]),
    ...skillColumns("Skill", models, SKILL_HINT),
    mseRankColumn(),
    figureColumn("Rank interval", "rank_interval", (ends) => [...new Set(ends)].join(" to "), {
      class: "widest",
      value: null,
      hint: "The ranks that it takes in 95% of the resamples",
    }),
    figureColumn("Win rate", "win_rate", (rate) => percent(rate, 0), {
      class: "wide",
      descending: true,
      hint: "How often it costs less than another model",
    }),
  ];
  drawTable("ranking", columns, models, overallOrder);
  drawSlopes(models.filter((row) => row.skill > 0 || !row.lacks.length).slice(0, SLOPES.most));
  drawSkills(datasets, models);
  drawWins(models);
  return models;
}

// Models that lack data sets sink in both overall ranks alike, so each data set is a truer test.
function agreement() {
  const leaders = DATA.datasets
    .map(({ entries }) => entries.map(standingsOf).filter((each) => each?.overall.rank === 1))
    .filter((own) => own.length);
  const agreed = leaders.filter((own) => own.some((each) => each.overall.mse_rank === 1));
  const sets = plural(leaders.length, "data set");
  return ` The most accurate model is the cheapest on ${agreed.length} of ${sets}.`;
}

const modelColumn = (cell) => ({
  title: "Model",
  class: "name",
  header: true,
  value: (row) => row.name,
  cell,
});

// A table with a row for each model, in their order.
function drawGrid(id, columns, models) {
  const name = modelColumn((row) => [`${row.rank}. `, html("bdi", {}, row.name)]);
  drawTable(id, [{ ...name, value: null }, ...columns], models);
}

// A share in percent, on blue where `strength` is up to 1 and on orange where it is down to -1.
function shaded(share, strength, title) {
  if (share == null) return MISSING;
  const [colour, part] = [strength < 0 ? "orange" : "blue", 45 * Math.min(1, Math.abs(strength))];
  const style = { background: `color-mix(in srgb, var(--${colour}) ${part}%, transparent)` };
  const text = share < -0.995 ? "<−99" : formatted(100 * share, { maximumFractionDigits: 0 });
  return html("span", { class: "shade", style, title }, text);
}

function drawSkills(datasets, models) {
  function column(name) {
    const { entries } = DATA.datasets.find((dataset) => dataset.name === name);
    const skill = (row) =>
      row.lacks.includes(name)
        ? null
        : standingsOf(entries.find((entry) => entry.id === row.id)).overall.skill;
    const best = Math.max(0.01, ...models.map(skill));
    const cell = (row) => shaded(skill(row), skill(row) / best, percent(skill(row)));
    return { title: html("a", { href: `#${name}/all/${byId("protocol").value}` }, name), cell };
  }
  drawGrid("skills", datasets.map(column), models);
}

function drawWins(models) {
  const column = (rival, index) => ({
    title: String(rival.rank),
    hint: rival.name,
    class: index < RIVALS.narrow ? null : "wide",
    cell: (row) => shaded(row.wins[index], 2 * row.wins[index] - 1, `Against ${rival.name}`),
  });
  drawGrid("wins", models.slice(0, RIVALS.wide).map(column), models.slice(0, RIVALS.wide));
}

// A line from each model's place by accuracy to its place by cost.
function drawSlopes(models) {
  const width = byId("slopes").clientWidth;
  const [left, right] = [28, Math.round(0.45 * width)];
  const height = SLOPES.top + SLOPES.step * (models.length - 0.5);
  const byAccuracy = [...models].sort((a, b) => a.mse_rank - b.mse_rank);
  const y = (order, row) => SLOPES.top + SLOPES.step * order.indexOf(row);
  const text = (x, y, anchor, content, name = "label") =>
    svg("text", { x, y: y + 4, "text-anchor": anchor, class: name }, content);

  function slope(row) {
    const [y1, y2] = [y(byAccuracy, row), y(models, row)];
    return svg(
      "g",
      { class: `slope ${y2 < y1 ? "green" : y2 > y1 ? "orange" : "grey"}` },
      svg("title", {}, `${row.name}: ${row.mse_rank} by MSE, ${row.rank} by cost`),
      svg("line", { class: "line", x1: left, y1, x2: right, y2 }),
      svg("circle", { class: "point", cx: left, cy: y1, r: 4.5 }),
      svg("circle", { class: "point", cx: right, cy: y2, r: 4.5 }),
      text(left - 10, y1, "end", String(row.mse_rank)),
      text(right + 26, y2, "end", String(row.rank)),
      text(right + 34, y2, "start", row.name, "label model"),
    );
  }
  const description = "Each model's rank by MSE and by cost. The table above has both.";
  fill(
    "slopes",
    svg(
      "svg",
      { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description },
      svg(
        "g",
        { class: "axes" },
        text(0, 12, "start", "By MSE", "title"),
        text(right - 4, 12, "start", "By cost", "title"),
      ),
      models.map(slope),
    ),
  );
  for (const label of byId("slopes").querySelectorAll(".model")) shorten(label, width - right - 34);
}
