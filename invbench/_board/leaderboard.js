// The leaderboard. DATA is results.json.

const OVERALL = "overall";
const PROTOCOLS = [
  ["planner", "Planner: with safety stock"],
  ["standard", "Standard: as forecast"],
];

const chosenDataset = () => DATA.datasets.find((dataset) => dataset.name === byId("dataset").value);
const chosenScenario = () => (byId("scenario").value === "all" ? null : byId("scenario").value - 1);
const underPlanner = () => byId("protocol").value === "planner";

function draw() {
  const dataset = chosenDataset();
  byId("scenarios").hidden = byId("within").hidden = !dataset;
  byId("biased").hidden = underPlanner();
  byId("across").hidden = Boolean(dataset);
  const ranked = dataset ? drawDataset(dataset) : drawOverall();
  byId("ranking").hidden = byId("marks").hidden = !ranked.length;
  fill(
    "verdict",
    ranked.length
      ? [verdict(ranked), !dataset && agreement()]
      : "There is no ranked entry here yet.",
  );
  fill(
    "marks",
    tieNote(ranked),
    "▲ and ▼ count the places gained or lost when cost ranks in place of MSE. ",
    dataset
      ? "Choose a name for its details."
      : "A model saves nothing on a data set that it lacks, or where the seasonal naive beats it.",
  );
}

function verdict(ranked) {
  const [best, accurate] = [ranked[0], ranked.find((row) => row.mse_rank === 1)];
  const saving = best.skill > 0 ? `, ${percent(best.skill)} below the seasonal naive` : "";
  const close = best.tied_with_next && [", but cannot be told apart from ", named(ranked[1].name)];
  const accuracy =
    best.mse_rank === 1
      ? " It has the lowest MSE too."
      : [
          " The most accurate by MSE, ",
          named(accurate.name),
          `, ranks ${accurate.rank} of ${ranked.length}.`,
        ];
  const apart = average(ranked.map((row) => Math.abs(row.rank - row.mse_rank)));
  const distance = apart > 0 && ` On average, the two ranks are ${apart.toFixed(1)} places apart.`;
  return [named(best.name), ` costs least${saving}`, close, ".", accuracy, distance];
}

// The address holds the choice, as in #m3-micro/4/standard, so that a view can be linked to.
function follow(address) {
  const [name, scenario, protocol] = address.slice(1).split("/");
  const datasets = DATA.datasets.map(({ name }) => [name, name]);
  offer("dataset", [[OVERALL, "Overall"], ...datasets], name);
  const scenarios = (chosenDataset()?.scenarios ?? []).map((costs, index) => [
    index + 1,
    scenarioName(costs),
  ]);
  offer("scenario", [["all", `All ${scenarios.length} scenarios`], ...scenarios], scenario);
  const leading = DATA.overall.planner.models.length ? "planner" : "standard";
  offer("protocol", PROTOCOLS, protocol ?? leading);
  draw();
}

function choose() {
  const choices = ["dataset", "scenario", "protocol"].map((id) => byId(id).value);
  history.replaceState(null, "", `#${choices.join("/")}`);
  follow(location.hash);
}

for (const id of ["dataset", "scenario", "protocol"]) byId(id).addEventListener("change", choose);
addEventListener("hashchange", () => follow(location.hash));
follow(location.hash);
followAddress(draw, () => "");
