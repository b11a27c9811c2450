// What both rankings show of an entry or a model: its name, its marks, and its details when opened.

const SKILL_HINT = "The share of the seasonal naive's cost that is saved";
const KINDS = {
  point: "point forecasts",
  levels: "cost-aware order-up-to levels",
  samples: "sample paths",
  quantiles: "quantiles",
};
const SEEN = { yes: "saw this data", unknown: "may have seen this data" };

// An entry's `overall` and `scenarios` under the chosen protocol, if it has them.
const standingsOf = (entry) => (view.protocol === "planner" ? entry.planner : entry);

const openedIds = () => choice("entry")?.split(",") ?? [];
const isOpen = (row) => openedIds().includes(row.id);
const ofChosenClass = (rows) => rows.filter((row) => [row.class, "both"].includes(view.class));

// The page lies in the repository's leaderboard/. GitHub Pages serves that folder alone.
function inRepository(path, { hostname, pathname } = location) {
  const owner = hostname.match(/^(.+)\.github\.io$/)?.[1];
  if (!owner) return `../${path}`;
  const repository = pathname.split("/").slice(1, -1)[0] ?? hostname;
  return `https://github.com/${owner}/${repository}/${path.endsWith(".npz") ? "raw" : "blob"}/main/${path}`;
}

// A link to a data set's ranking, with an entry opened if one is given.
function datasetLink(name, text, entry = null) {
  const changes = { dataset: name, entry, scenario: null, class: null };
  function onclick(event) {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    choose(changes);
    scrollTo(0, 0);
    byId(entry ? `entry-${entry}` : "dataset").focus();
  }
  return html("a", { href: linkTo(changes), onclick }, text);
}

const marksOf = (row) => [
  row.class === "levels" ? tag("levels", "levels", "Made for the unit costs") : kindTag(row),
  ["global", "pretrained"].includes(row.training) && tag(row.training, row.training),
  SEEN[row.seen_in_training] && tag(row.seen ?? SEEN[row.seen_in_training], "seen"),
];

const nameColumn = (title) => ({
  title,
  class: "name",
  header: true,
  value: (row) => row.name,
  cell(row) {
    const id = `entry-${row.id}`;
    function onclick() {
      const others = openedIds().filter((each) => each !== row.id);
      const opened = isOpen(row) ? others : [...others, row.id];
      choose({ entry: opened.join(",") || null }, { replace: true });
      byId(id).focus();
    }
    const attributes = { id, type: "button", "aria-expanded": isOpen(row), onclick };
    return html("button", attributes, html("bdi", {}, row.name), marksOf(row));
  },
});

// The row below an opened one. `own` are [term, value] pairs to show beside its description.
function detailsRow(row, own) {
  const link =
    row.link && html("a", { href: row.link, rel: "nofollow noopener noreferrer ugc" }, row.code);
  const fields = [
    ["Author", row.author],
    ["Method", row.description],
    ["Kind", [KINDS[row.kind] ?? "not recorded", ...row.notes].join(". ")],
    ["Objective", row.objective],
    ["Training", row.training || "not stated"],
    ["Revision", row.revision],
    ["Code", link || row.code],
    ...own,
  ];
  const items = fields
    .filter(([, value]) => value)
    .map(([term, value]) => [html("dt", {}, term), html("dd", {}, value)]);
  return html("tr", { class: "details" }, html("td", { colspan: 1 }, html("dl", {}, items)));
}

const listed = (items) => items.map((item, index) => [index > 0 && ", ", item]);
