// The three answers at the top: which model costs least, how sure that is, and the stock it takes.

const AS_SCORED = "scored";

// Of equally cheap points, the one with the least margin.
const cheapestPoint = (curve) =>
  [...curve].sort(
    (a, b) => a.cost - b.cost || Math.abs(a.target - 0.5) - Math.abs(b.target - 0.5),
  )[0];

// The point of a model's curve that gives the service wanted, or else comes nearest.
function chosenPoint({ curve }) {
  if (!curve.length || byId("wanted").value === AS_SCORED) return null;
  const wanted = Number(byId("wanted").value);
  if (!wanted) return cheapestPoint(curve);
  return pointGiving(curve, wanted);
}

function pointGiving(curve, wanted) {
  const reachable = Math.min(wanted, curve.at(-1).service);
  const options = curve.filter((point) => point.target >= 0.5);
  return options.find((point) => point.service >= reachable) ?? options.at(-1);
}

function units(amount) {
  const all = ` per series on average (${number(amount * DATA.series_scored)} in all)`;
  return [html("strong", {}, `${number(amount)} units`), DATA.series_scored > 1 && all];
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

  const whole = number(best.total_cost * DATA.series_scored);
  const notes = [DATA.series_scored > 1 && `That is ${whole} per period for all series.`];
  const accurate = rows.find((row) => row.accuracy_rank === 1);
  if (accurate && best.accuracy_rank !== 1)
    notes.push(["The most accurate by MSE is ", named(accurate.name), "."]);
  if (!DATA.planner && best.service_target == null)
    notes.push(
      withFlags(
        "With no safety stock, a biased model can win. --protocol planner gives each model one.",
      ),
    );
  if (next && best.accuracy_rank === 1) notes.push("It is also the most accurate by MSE.");
  if (next && DATA.scenarios.length > 1) {
    notes.push([
      `Over all ${DATA.scenarios.length} sets of unit costs, `,
      named(DATA.models[0].name),
      best.index ? " costs least." : " costs least too.",
    ]);
  }
  fillList("cheapest-note", [...notes, !next && "Score several models together to compare them."]);
}

function drawSure([best, next]) {
  if (!next) {
    fill("sure", "There is no other model to compare with.");
    fillList("sure-note", [
      DATA.has_naive && best.interval && `Its saving lies within ${range(best.interval)}.`,
    ]);
    return;
  }
  const more = best.total_cost
    ? `${percent(next.total_cost / best.total_cost - 1)} more`
    : number(next.total_cost);
  const gap = [named(next.name), next.rank === best.rank ? " costs the same" : ` costs ${more}`];
  if (best.chance == null) {
    fill("sure", `It takes ${DATA.fewest_series} series or more to tell.`);
    fillList("sure-note", [[gap, "."]]);
    return;
  }
  const verdict = best.tied_with_next ? "The gap could be chance." : "The gap is clear.";
  fill(
    "sure",
    html("strong", { class: "verdict" }, `${verdict} `),
    gap,
    next.gap?.some(Boolean) && ` (95% interval: ${range(next.gap)})`,
    ".",
  );
  const share = best.chance > 0.99 && best.chance < 1 ? "over 99%" : percent(best.chance, 0);
  fillList("sure-note", [
    [named(best.name), ` costs least in ${share} of the resamples.`],
    `Each draws ${DATA.resampled} anew.`,
  ]);
}

// The model that gives the service wanted for the least cost, and its point, if any gives it.
function cheapestFor(rows, wanted) {
  const options = rows.flatMap((row) => row.curve.map((point) => ({ ...point, row })));
  const enough = options.filter((point) => point.service >= wanted);
  return enough.length ? cheapestPoint(enough) : null;
}

function drawAsScored(model) {
  const fixed = DATA.planner && model.kind === "levels";
  fill("needed", named(model.name), " holds ", units(model.holding), ".");
  fillList("needed-note", [
    `It met ${percent(model.fill_rate)} of the demand, and had no shortage in ${percent(model.service_level)} of the periods.`,
    model.service_target &&
      `${AIM.name}: ${percent(model.service_achieved)}, for ${targetOf(model)}.`,
    fixed &&
      "It gave order-up-to levels, which hold their own safety stock and fit no other target.",
    DATA.planner &&
      !fixed &&
      `At the last forecast, its safety stock was ${number(model.stock)} units per series.`,
    DATA.has_order_rate && `It ordered in ${percent(model.order_rate, 0)} of the periods.`,
    DATA.has_waste && `${number(model.waste)} units expired per series and period.`,
    model.naive &&
      `The seasonal naive holds ${number(model.naive.holding)}, for ${percent(model.naive.service_level)} service and a fill rate of ${percent(model.naive.fill_rate)}.`,
  ]);
}

function drawNeeded(rows, model, point) {
  if (!point && (DATA.planner || byId("wanted").value === AS_SCORED)) return drawAsScored(model);
  if (!point) {
    fill("needed", "This backtest is too short to tell.");
    fillList("needed-note", [
      "Safety stock is sized from past errors.",
      `Give at least ${DATA.blind_origins + 2} forecast dates for a series.`,
    ]);
    return;
  }
  const none = [
    html("strong", {}, "none"),
    " as safety stock",
    point.safety < 0 && [", and aim below the forecasts by ", units(-point.safety)],
  ];
  const safety = point.safety > 0 ? [units(point.safety), " as safety stock"] : none;
  const wanted = Number(byId("wanted").value);
  const [missed, cheapest] = [point.service < wanted, cheapestPoint(model.curve)];
  const aim = !wanted
    ? "For the least cost"
    : `For ${missed ? percent(point.service) : shortPercent(wanted)} service`;
  fill(
    "needed",
    missed && `No target reaches ${shortPercent(wanted)} here. `,
    `${aim} with `,
    html("bdi", {}, model.name),
    ": ",
    DATA.planner ? [units(point.holding), " in stock"] : safety,
    `, from a target of ${shortPercent(point.target)}. `,
    cheapest.cost > 0 &&
      cheapest !== point && [
        "That costs ",
        html("strong", {}, `${percent(point.cost / cheapest.cost - 1)} more`),
        " than the cheapest target.",
      ],
  );
  const rival = cheapestFor(rows, wanted);
  const warmup = DATA.warmup ? ` --warmup ${DATA.warmup}` : "";
  const late = !warmup && DATA.blind_scored ? ", once safety stock had set in" : "";
  const outcome = (each) =>
    `a fill rate of ${percent(each.fill_rate)} and ${percent(each.service)} service at a cost of ${number(each.cost)}`;
  fillList("needed-note", [
    [
      DATA.levels_by_series
        ? "That target, in place of each series' own,"
        : html("code", {}, `--service-level ${Number(point.target.toFixed(6))}${warmup}`),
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
