// What the ranking on show comes to, in words.

function drawVerdict(ranked) {
  const [best, second] = ranked;
  const overall = DATA.overall[view.protocol];
  if (!best) {
    const waiting = !view.dataset && overall.incomplete.length;
    fill(
      "verdict",
      waiting ? "No model has every data set yet." : "There is no ranked entry here yet.",
    );
    return fill("findings");
  }
  fill(
    "verdict",
    named(best.name),
    ` costs least, ${againstNaive(best)}. `,
    second && lead(best, second),
  );
  const findings = [
    ofForecasts(ranked, overall.findings.most_accurate_forecast_is_cheapest),
    ofLevels(ranked, overall.findings.levels_are_cheapest),
    ofPretrained(ranked),
  ];
  fill(
    "findings",
    findings
      .filter(Boolean)
      .map(([title, ...text]) => html("li", {}, html("b", {}, title), ": ", text)),
  );
}

const againstNaive = ({ skill }) =>
  skill
    ? `${percent(Math.abs(skill))} ${skill > 0 ? "below" : "above"} the seasonal naive`
    : "as much as the seasonal naive";

function lead(best, second) {
  const name = html("bdi", {}, second.name);
  if (second.rank === best.rank) return [name, " costs the same."];
  const verdict = html("strong", {}, best.tied_with_next ? "not clearly ahead" : "clearly ahead");
  const interval = second.gap ? ` (95% interval: ${range(second.gap)})` : "";
  return [
    "It is ",
    verdict,
    " of ",
    name,
    `, which costs ${percent(second.behind)} more${interval}.`,
  ];
}

const theBest = (row) => [html("bdi", {}, row.name), ` is the cheapest, at rank ${row.rank}. `];

// On how many data sets a finding holds, from its truth by data set.
function howOften(finding) {
  const holds = Object.values(finding);
  return `on ${holds.filter(Boolean).length} of ${plural(holds.length, "data set")}.`;
}

function ofForecasts(ranked, finding) {
  const forecasts = ranked.filter((row) => row.class === "forecasts");
  if (!forecasts.length || ranked.length < 2) return null;
  const accurate = forecasts.find((row) => row.accuracy_rank === 1);
  const accuracy = !view.dataset
    ? Object.keys(finding).length > 0 &&
      `The most accurate forecast is the cheapest ${howOften(finding)}`
    : accurate.class_rank === 1
      ? "It is also the most accurate by MSE."
      : [
          "The most accurate by MSE, ",
          html("bdi", {}, accurate.name),
          `, has rank ${accurate.rank}.`,
        ];
  return ["Forecasts", theBest(forecasts[0]), forecasts.length > 1 && accuracy];
}

function ofLevels(ranked, finding) {
  const best = ranked.find((row) => row.class === "levels");
  const counted = !view.dataset && Object.keys(finding).length > 0;
  const often = counted && `The best levels beat the best forecast ${howOften(finding)}`;
  return best && ["Cost-aware levels", theBest(best), often];
}

function ofPretrained(ranked) {
  const best = ranked.find((row) => row.class === "forecasts" && row.training === "pretrained");
  return best && ["Pretrained forecasts", theBest(best), `It costs ${againstNaive(best)}.`];
}
