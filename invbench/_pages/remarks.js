// The warnings at the top of a report, and the notes at its end.

const fillList = (id, items) =>
  fill(
    id,
    items.filter(Boolean).map((item) => html("li", {}, item)),
  );

const withFlags = (text) =>
  text
    .split(/(--[a-z-]+)/)
    .map((part, i) => (i % 2 ? html("code", { class: "flag" }, part) : part));

function drawRemarks() {
  for (const [list, section] of [
    ["warnings", "cautions"],
    ["notes", "reading"],
  ]) {
    fillList(list, DATA[list].map(withFlags));
    byId(section).hidden = !DATA[list].length;
  }
  fill("cautions-title", `Check this first: ${plural(DATA.warnings.length, "warning")}`);
  byId("cautions").open = innerWidth > 860; // On a phone they would push the answer off the screen.
}
