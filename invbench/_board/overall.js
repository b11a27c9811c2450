// The models over all data sets.

const RIVALS = { narrow: 6, wide: 14 }; // The columns of win rates.
const SLOPES = { most: 30, step: 27, top: 44 };

// A model with its entries, and with what the first of them says of it.
function withEntries(model) {
  const entries = DATA.datasets.flatMap(({ name, entries }) =>
    entries
      .filter((entry) => entry.id === model.id && standingsOf(entry) && !entry.flagged)
      .map((entry) => ({ ...entry, dataset: name, skill: standingsOf(entry).overall.skill })),
  );
  const saying = (answer) => entries.filter((entry) => entry.seen_in_training === answer);
  const seen_in_training = ["yes", "unknown"].find((answer) => saying(answer).length);
  const verb = seen_in_training === "yes" ? "saw" : "may have seen";
  const seen = `${verb} ${plural(saying(seen_in_training).length, "set")}`;
  const { author, description, kind, notes, objective, training, revision, code, link } =
    entries[0];
  const about = { author, description, kind, notes, objective, training, revision, code, link };
  return { ...about, ...model, entries, seen_in_training, seen };
}

const entryLinks = (row) =>
  listed(
    row.entries.map(({ dataset, skill, seen_in_training }) => [
      datasetLink(dataset, dataset, row.id),
      `\u00a0${percent(skill)}`,
      SEEN[seen_in_training] && ` (${SEEN[seen_in_training]})`,
    ]),
  );

function drawModels(id, columns, rows, order) {
  const after = (row) => isOpen(row) && detailsRow(row, [["Entries", entryLinks(row)]]);
  drawTable(id, columns, ofChosenClass(rows), order, { after });
}

// Returns the models that have every data set, best first.
function drawOverall() {
  const overall = DATA.overall[view.protocol];
  const { datasets } = overall;
  const [models, incomplete] = [overall.models, overall.incomplete].map((all) =>
    all.map(withEntries),
  );
  const forecasts = models.filter((row) => row.class === "forecasts");
  byId("compared").hidden = !models.length;
  byId("by-accuracy").hidden = forecasts.length < 2;
  byId("duels").hidden = models.length < 2;
  byId("incomplete").hidden = !incomplete.length;
  for (const id of ["flagged", "lacking"]) fill(id); // Their rows have the ids that these get.
  const entered = ({ models, incomplete }) => models.length + incomplete.length;
  const more = entered(DATA.overall.standard) - entered(overall);
  const links = listed(datasets.map((name) => datasetLink(name, name)));
  fill(
    "about",
    datasets.length > 0 && [`Over ${plural(datasets.length, "data set")}: `, links, ". "],
    more > 0 && `The standard protocol has ${plural(more, "more model")}, with no warm-up.`,
  );

  const model = nameColumn("Model");
  const columns = [
    rankColumn(models),
    model,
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
  drawModels("ranking", columns, models, { title: "Rank" });
  const skills = { title: "Skill where it has an entry", class: "left wrapped", cell: entryLinks };
  drawModels("models", [{ ...model, value: null }, skills], incomplete);
  if (forecasts.length > 1) drawSlopes(forecasts.slice(0, SLOPES.most));
  drawSkills(datasets, models);
  drawWins(models);
  return models;
}

// A table with a row for each model, in their order.
function drawGrid(id, columns, models) {
  const cell = (row) => [`${row.rank}. `, html("bdi", {}, row.name)];
  drawTable(id, [{ title: "Model", class: "name", header: true, cell }, ...columns], models);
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
    const skill = (row) => row.entries.find((entry) => entry.dataset === name).skill;
    const best = Math.max(0.01, ...models.map(skill));
    const cell = (row) => shaded(skill(row), skill(row) / best, percent(skill(row)));
    return { title: datasetLink(name, name), cell };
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

// A line from each forecast's place by accuracy to its place by cost.
function drawSlopes(models) {
  const width = byId("slopes").clientWidth;
  const [left, right] = [28, Math.round(0.45 * width)];
  const height = SLOPES.top + SLOPES.step * (models.length - 0.5);
  const byAccuracy = [...models].sort((a, b) => a.accuracy_rank - b.accuracy_rank);
  const y = (order, row) => SLOPES.top + SLOPES.step * order.indexOf(row);
  const text = (x, y, anchor, content, name = "label") =>
    svg("text", { x, y: y + 4, "text-anchor": anchor, class: name }, content);

  function slope(row) {
    const [y1, y2] = [y(byAccuracy, row), y(models, row)];
    return svg(
      "g",
      { class: `slope ${y2 < y1 ? "green" : y2 > y1 ? "orange" : "grey"}` },
      svg("title", {}, `${row.name}: ${row.accuracy_rank} by MSE, ${row.class_rank} by cost`),
      svg("line", { class: "line", x1: left, y1, x2: right, y2 }),
      svg("circle", { class: "point", cx: left, cy: y1, r: 4.5 }),
      svg("circle", { class: "point", cx: right, cy: y2, r: 4.5 }),
      text(left - 10, y1, "end", String(row.accuracy_rank)),
      text(right + 26, y2, "end", String(row.class_rank)),
      text(right + 34, y2, "start", row.name, "label model"),
    );
  }
  const description = "Each forecast's rank by MSE and by cost, which the table above shows too.";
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
