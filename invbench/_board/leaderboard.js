// The leaderboard. DATA is results.json.

const PROTOCOLS = [
  ["planner", "Planner: with safety stock"],
  ["standard", "Standard: as forecast"],
];
const CLASSES = [
  ["both", "Both classes"],
  ["forecasts", "Forecasts"],
  ["levels", "Cost-aware levels"],
];

// What is on show: a data set or none, the index of a scenario or null, a protocol and a class.
const view = {};

function readChoices() {
  const datasets = DATA.datasets.map(({ name }) => [name, name]);
  const name = offerChoice("dataset", [["overall", "Overall"], ...datasets]);
  view.dataset = DATA.datasets.find((dataset) => dataset.name === name);

  // A scenario goes by its costs, so another data set never shows other costs in its place.
  const scenarios = view.dataset?.scenarios ?? [];
  const options = scenarios.map((costs) => [String(costs), scenarioName(costs)]);
  const costs = offerChoice("scenario", [["all", `All ${options.length} scenarios`], ...options]);
  view.scenario = costs === "all" ? null : scenarios.map(String).indexOf(costs);
  const lost = view.dataset && ![null, costs].includes(choice("scenario"));
  fill("other-costs", lost && `${name} has no scenario of the costs chosen, so all are shown.`);

  const leading = DATA.overall.planner.datasets.length ? "planner" : "standard";
  view.protocol = offerChoice("protocol", PROTOCOLS, leading);
  view.class = offerChoice("class", CLASSES);
}

function draw() {
  readChoices();
  const { dataset, protocol } = view;
  byId("scenarios").hidden = byId("within").hidden = !dataset;
  byId("biased").hidden = protocol === "planner";
  byId("across").hidden = Boolean(dataset);
  const ranked = dataset ? drawDataset(dataset) : drawOverall();
  byId("ranking").hidden = byId("marks").hidden = !ranked.length;
  drawVerdict(ranked);
  fill(
    "marks",
    tieNote(ranked),
    "Only forecasts have an MSE rank. ▲ and ▼ count the places that one gains or loses among them ",
    "when cost ranks in place of MSE. Choose a name for its details and its files.",
  );
  const versions = `${protocol} protocol v${DATA.protocol_versions[protocol]}`;
  for (const id of ["versions", "cited"])
    fill(id, `${versions}, leaderboard v${DATA.board_version}`);
  const flags = [
    dataset && `--dataset ${dataset.name}`,
    view.scenario != null && `--costs ${dataset.scenarios[view.scenario]}`,
    protocol !== "planner" && `--protocol ${protocol}`,
  ];
  fill(
    "export",
    ["invbench leaderboard table", ...flags, "--format latex"].filter(Boolean).join(" "),
  );
}

// Earlier leaderboards had addresses such as #m3/4/standard, which papers may cite.
function upgradeAddress(address) {
  const [name, scenario, protocol] = address.split("/");
  const dataset = DATA.datasets.find((each) => each.name === name);
  if (!dataset && name !== "overall") return address;
  const given = { dataset: name, scenario: dataset?.scenarios[scenario - 1], protocol };
  return Object.entries(given).filter(([, value]) => value);
}

for (const link of document.querySelectorAll("nav a")) {
  link.addEventListener("click", (event) => {
    event.preventDefault(); // The address holds the view.
    byId(link.hash.slice(1)).focus();
  });
}
for (const link of document.querySelectorAll("a[data-path]"))
  link.href = inRepository(link.dataset.path);
followAddress(draw, upgradeAddress);
