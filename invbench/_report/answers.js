// The two answers at the top: which model costs least, and what safety stock it needs.

const fillList = (id, items) =>
  fill(
    id,
    items.filter(Boolean).map((item) => html("li", {}, item)),
  );

const cheapestPoint = (curve) =>
  curve.reduce((best, point) =>
    point.cost < best.cost || (point.cost === best.cost && Math.abs(point.z) < Math.abs(best.z))
      ? point
      : best,
  );

// The point of a model's curve that gives the service wanted, or else comes nearest.
function chosenPoint({ curve }) {
  if (!curve.length) return null;
  const wanted = Number(byId("wanted").value);
  if (!wanted) return cheapestPoint(curve);
  const reachable = Math.min(wanted, curve.at(-1).service);
  const options = curve.filter((point) => point.z >= 0);
  return options.find((point) => point.service >= reachable) ?? options.at(-1);
}

function drawCheapest(rows) {
  const [best, next] = rows;
  const cost = `${number(best.total_cost)} per series and period`;
  const naive =
    DATA.has_naive &&
    best.skill != null &&
    (best.skill
      ? `, ${percent(Math.abs(best.skill))} ${best.skill > 0 ? "less" : "more"} than the seasonal naive`
      : ", as does the seasonal naive");
  fill("cheapest", named(best.name), next ? ` costs least: ${cost}` : ` costs ${cost}`, naive, ".");

  const notes = [];
  if (next && next.rank === best.rank) notes.push([named(next.name), " costs the same."]);
  else if (next) {
    const gap = best.total_cost
      ? `${percent(next.total_cost / best.total_cost - 1)} more`
      : number(next.total_cost);
    notes.push([
      named(next.name),
      ` costs ${gap}`,
      best.tied_with_next ? ", a gap that could be chance." : ".",
    ]);
  }
  const accurate = rows.find((row) => row.mse_rank === 1);
  if (accurate !== best) notes.push(["The most accurate by MSE is ", named(accurate.name), "."]);
  const tuned = rows
    .filter((row) => row.curve.length)
    .sort((a, b) => cheapestPoint(a.curve).cost - cheapestPoint(b.curve).cost)[0];
  if (tuned && tuned !== best)
    notes.push(["With the best safety stock for each, ", named(tuned.name), " costs least."]);
  if (next && DATA.scenarios.length > 1) {
    notes.push([
      `Over all ${DATA.scenarios.length} sets of unit costs, `,
      named(DATA.models[0].name),
      best.index ? " costs least." : " costs least too.",
    ]);
  }
  fillList("cheapest-note", next ? notes : ["Score several models together to compare them."]);
}

// The model that gives the service wanted for the least cost, and its point, if any gives it.
function cheapestFor(rows, wanted) {
  const options = rows.flatMap((row) => row.curve.map((point) => ({ ...point, row })));
  const enough = options.filter((point) => point.service >= wanted);
  return enough.length ? cheapestPoint(enough) : null;
}

function drawNeeded(rows, model, point) {
  if (!point) {
    fill("needed", "This backtest is too short to tell.");
    fillList("needed-note", [
      "Safety stock is sized from past errors.",
      `Give at least ${DATA.blind_origins + 2} forecast dates for a series.`,
    ]);
    return;
  }
  const units = Math.abs(point.safety);
  const amount = [
    html("strong", {}, `${number(units)} units`),
    DATA.series_scored > 1 &&
      ` per series on average (${number(units * DATA.series_scored)} in all)`,
  ];
  const none = [
    html("strong", {}, "none"),
    point.safety < 0 && [", and aim below the forecasts by ", amount],
  ];
  const wanted = Number(byId("wanted").value);
  const missed = point.service < wanted;
  const aim = !wanted
    ? "For the least cost"
    : `For ${missed ? percent(point.service) : shortPercent(wanted)} service`;
  fill(
    "needed",
    missed && `No target reaches ${shortPercent(wanted)} here. `,
    `${aim} with `,
    html("bdi", {}, model.name),
    ": ",
    point.safety > 0 ? amount : none,
    `, from a target of ${shortPercent(point.target)}.`,
  );
  const cheapest = cheapestPoint(model.curve);
  const rival = cheapestFor(rows, wanted);
  const warmup = DATA.warmup ? ` --warmup ${DATA.warmup}` : "";
  const late = !warmup && DATA.blind_scored ? ", once safety stock had set in" : "";
  const outcome = (each) => `${percent(each.service)} service at a cost of ${number(each.cost)}`;
  fillList("needed-note", [
    [
      html("code", {}, `--service-level ${point.target}${warmup}`),
      ` gave ${outcome(point)}${late}.`,
    ],
    cheapest !== point &&
      `The cheapest target, ${shortPercent(cheapest.target)}, gave ${outcome(cheapest)}.`,
    rival &&
      rival.row !== model &&
      (missed || rival.cost < 0.99 * point.cost) && [
        named(rival.row.name),
        ` does better: ${outcome(rival)}, from a target of ${shortPercent(rival.target)}.`,
      ],
  ]);
}
