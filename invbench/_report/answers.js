// The two answers at the top: which model costs least, and what safety stock it needs.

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
  if (next && next.rank === best.rank) notes.push([named(next.name), " costs the same. "]);
  else if (next) {
    const gap = best.total_cost
      ? `${percent(next.total_cost / best.total_cost - 1)} more`
      : number(next.total_cost);
    notes.push([
      named(next.name),
      ` costs ${gap}`,
      best.tied_with_next ? ", a gap that could be chance. " : ". ",
    ]);
  }
  const accurate = rows.find((row) => row.mse_rank === 1);
  if (accurate !== best) notes.push(["The most accurate by MSE is ", named(accurate.name), ". "]);
  const tuned = rows
    .filter((row) => row.curve.length)
    .sort((a, b) => cheapestPoint(a.curve).cost - cheapestPoint(b.curve).cost)[0];
  if (tuned && tuned !== best)
    notes.push(["With each model at its cheapest target, ", named(tuned.name), " costs least. "]);
  if (next && DATA.scenarios.length > 1) {
    notes.push([
      `Over all ${DATA.scenarios.length} sets of unit costs, `,
      named(DATA.models[0].name),
      " costs least.",
    ]);
  }
  fill("cheapest-note", next ? notes : "Score several models in one command to compare them.");
}

function drawNeeded(model, point) {
  if (!point) {
    fill("needed", "This backtest is too short to tell.");
    fill(
      "needed-note",
      `Safety stock is sized from past errors. Give at least ${DATA.blind_origins + 2} forecast dates for a series.`,
    );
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
  fill(
    "needed-note",
    html("code", {}, `--service-level ${point.target}`),
    ` achieved ${percent(point.service)} service and a fill rate of ${percent(point.fill_rate)}, at a cost of ${number(point.cost)}. `,
    cheapest !== point &&
      `A target of ${shortPercent(cheapest.target)} costs least: ${number(cheapest.cost)}, for ${percent(cheapest.service)} service.`,
  );
}
