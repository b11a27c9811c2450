// The orders' page. DATA is what __init__.py gathers.

const PAGE = 15; // The rows that a table shows until more are asked for.

// The rows of a table that came as columns.
const recordsOf = (columns) =>
  (Object.values(columns)[0] ?? []).map((_, index) => {
    const record = { index };
    for (const name in columns) record[name] = columns[name][index];
    return record;
  });

const ITEMS = recordsOf(DATA.items);
const SUPPLIERS = recordsOf(DATA.suppliers);
const PRICED = "value" in DATA.items;
const VIEWS = {
  check: ["Rows to check", (item) => item.remark],
  orders: ["Items to order", (item) => item.order],
  all: ["All items", () => true],
};

// An order is read to the unit, so these figures are never cut to "1.2M".
const exact = (value) => formatted(value, { maximumFractionDigits: 2 });
const rough = (value) => formatted(value, { maximumFractionDigits: Math.abs(value) < 100 ? 1 : 0 });
const money = (value) => formatted(value, { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const plain = (value) => String(value ?? "");
const sumOf = (rows, key) => rows.reduce((sum, row) => sum + row[key], 0);
const bold = (text) => html("strong", {}, text);

function drawAnswers() {
  const placed = ITEMS.filter((item) => item.order > 0);
  fill(
    "total",
    bold(`${exact(sumOf(placed, "order"))} units`),
    ` of ${exact(placed.length)} of ${plural(ITEMS.length, "item")}`,
    PRICED && [", worth ", bold(money(sumOf(placed, "value")))],
    ".",
  );
  const count = ITEMS.filter((item) => item.remark).length;
  function onclick(event) {
    event.preventDefault();
    choose({ show: "check", supplier: null, find: null, item: null });
    byId("list").scrollIntoView();
  }
  const link = html("a", { href: linkTo({ show: "check" }), onclick }, plural(count, "item"));
  fill("to-check", count ? [link, ` ${count > 1 ? "have" : "has"} a remark.`] : "No item has a remark.");
  fill(
    "verdict",
    DATA.comparison?.verdict ??
      "It was not compared. That takes enough history, and a min and a max or weeks of cover in the item list.",
  );
}

function drawRules() {
  byId("against").hidden = !DATA.comparison;
  if (!DATA.comparison) return;
  const { rows, method } = DATA.comparison;
  const valued = "stock_value" in rows[0];
  const columns = [
    { title: "Rule", class: "name", header: true, cell: (row) => html("b", {}, row.rule) },
    figureColumn(valued ? "Stock value" : "Stock", valued ? "stock_value" : "stock_units", number),
    figureColumn("Fill rate", "fill_rate", percent),
    figureColumn("Cost", "cost", number, { hint: "Per period, for all items" }),
    figureColumn(`Stock for ${percent(rows[0].same_fill_rate)}`, "stock_for_same_fill_rate", number),
  ];
  drawTable("rules", columns.map((column) => ({ ...column, value: null })), rows);
  fill("method", method);
}

// A table of its first rows, with a button for more.
function drawLong(id, columns, rows, options = {}) {
  const limit = Number(choice(`rows.${id}`)) || PAGE;
  const order = { title: PRICED ? "Value" : "Order", descending: true };
  drawTable(id, columns.filter(Boolean), rows, order, { ...options, limit });
  const more = byId(`more-${id}`);
  more.hidden = rows.length <= limit;
  more.textContent = `Show more (${exact(rows.length - limit)} left)`;
  more.onclick = () => choose({ [`rows.${id}`]: 4 * limit }, { replace: true });
}

// A column of names that each make a choice, and then bring a part of the page into view.
const choosingColumn = (title, key, changes, target, below = () => null) => ({
  title,
  class: "name",
  header: true,
  value: (row) => row[key],
  cell(row) {
    function onclick() {
      choose(changes(row));
      byId(target).scrollIntoView({ block: "nearest" });
    }
    return [html("button", { type: "button", onclick }, html("bdi", {}, row[key])), below(row)];
  },
});

function drawSuppliers() {
  byId("by-supplier").hidden = byId("of-supplier").hidden = !SUPPLIERS.length;
  if (!SUPPLIERS.length) return;
  const only = (row) => ({ supplier: row.supplier, show: "orders", item: null });
  drawLong(
    "suppliers",
    [
      choosingColumn("Supplier", "supplier", only, "list"),
      figureColumn("Items", "items", exact, { descending: true }),
      figureColumn("Order", "units", exact, { descending: true, class: PRICED ? "wide" : null }),
      PRICED && figureColumn("Value", "value", money, { descending: true }),
      figureColumn("To check", "to_check", exact, { descending: true }),
    ],
    SUPPLIERS,
  );
}

function chosenItems() {
  const views = Object.entries(VIEWS).map(([name, [title]]) => [name, title]);
  const first = Object.keys(VIEWS).find((name) => ITEMS.some(VIEWS[name][1]));
  const anew = () => ({ item: null, "rows.items": null });
  const [, inView] = VIEWS[offerChoice("show", views, first, anew)];
  const names = SUPPLIERS.map((row) => [row.supplier, row.supplier]);
  const supplier = offerChoice("supplier", [["", "All"], ...names], "", anew);
  byId("find").value = choice("find") ?? "";
  const text = byId("find").value.trim().toLowerCase();
  const found = (item) => `${item.unique_id} ${item.description ?? ""}`.toLowerCase().includes(text);
  return ITEMS.filter(
    (item) =>
      (!supplier || (item.supplier || "(none)") === supplier) && (text ? found(item) : inView(item)),
  );
}

function drawItems() {
  const rows = chosenItems();
  const size = (item) => (PRICED ? item.value : item.order);
  const largest = rows.reduce((best, item) => (size(item) > size(best) ? item : best), rows[0]);
  const chosen = ITEMS.find((item) => item.unique_id === choice("item")) ?? largest;
  const [wide, words] = [{ class: "wide", descending: true }, { class: "widest left" }];
  const described = (item) => item.description && html("div", { class: "note" }, item.description);
  const remark = (item) =>
    item.remark && html("tr", { class: "details" }, html("td", { colspan: 1 }, item.remark));
  drawLong(
    "items",
    [
      choosingColumn("Item", "unique_id", (item) => ({ item: item.unique_id }), "item", described),
      figureColumn("Order", "order", exact, { descending: true }),
      PRICED && figureColumn("Value", "value", money, { descending: true }),
      figureColumn("Forecast", "forecast", rough, wide),
      figureColumn("Level", "level", rough, wide),
      figureColumn("Position", "position", exact, wide),
      figureColumn("Runs out", "runs_out", plain, { class: "wide", hint: "Without this order" }),
      figureColumn("Arrives", "arrives", plain, { class: "widest" }),
      figureColumn("Rule", "rule", String, words),
    ],
    rows,
    { rowClass: (item) => (item === chosen ? "chosen" : null), after: remark },
  );
  fill("items-note", plural(rows.length, "item"), rows.length > 0 && ". Choose one to see it over time.");
  byId("item").hidden = !chosen;
  if (chosen) drawItem(chosen);
}

fill(
  "title",
  DATA.title.split(/(\S+)$/).map((part, i) => (i % 2 ? html("span", { class: "flag" }, part) : part)),
);
fillList("summary", [DATA.about, ...DATA.summary].map(withFlags));
byId("find").oninput = ({ target }) =>
  choose({ find: target.value || null, item: null }, { replace: true });
drawRemarks();
drawAnswers();
followAddress(() => {
  drawRules();
  drawSuppliers();
  drawItems();
});
