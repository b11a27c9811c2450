// A sortable table, and the cells that both pages put in one.

// A column is {title, value, cell, hint, class, descending, header}. `value(row)` sorts it, and
// `cell(row)` draws it. `order` is {title, descending}, and holds until the reader sorts otherwise.
// Where the first column has no `value`, the rows keep their order.
// `after(row)` may return rows to put below a row, and `limit` keeps only the first rows.
function drawTable(id, columns, rows, order = {}, { rowClass, after, limit } = {}) {
  const [, minus, title] = choice(`sort.${id}`)?.match(/^(-?)(.*)$/s) ?? [];
  const titled = (wanted) => columns.find((column) => column.value && column.title === wanted);
  const sorting = titled(title) ?? titled(order.title) ?? columns[0];
  const descending = titled(title) ? Boolean(minus) : titled(order.title) && order.descending;

  function heading(column) {
    const attributes = { scope: "col", class: column.class, title: column.hint };
    if (!column.value) return html("th", attributes, column.title);
    const onclick = () => {
      const down = column === sorting ? !descending : column.descending;
      choose({ [`sort.${id}`]: `${down ? "-" : ""}${column.title}` }, { replace: true });
      byId(id).querySelector("[aria-sort] button").focus();
    };
    if (column === sorting) attributes["aria-sort"] = descending ? "descending" : "ascending";
    return html("th", attributes, html("button", { type: "button", onclick }, column.title));
  }

  function compare(first, second) {
    const [a, b] = [sorting.value(first), sorting.value(second)];
    if (a == null || b == null) return (a == null) - (b == null);
    const difference = typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : a - b;
    return descending ? -difference : difference;
  }

  const cell = (row) => (column) =>
    column.header
      ? html("th", { scope: "row", class: column.class }, column.cell(row))
      : html("td", { class: column.class }, column.cell(row));
  const listed = (sorting.value ? [...rows].sort(compare) : rows).slice(0, limit);
  const table = byId(id);
  function show(shown) {
    const line = (row) => [
      html("tr", { class: rowClass?.(row) }, shown.map(cell(row))),
      after?.(row),
    ];
    fill(
      id,
      html("thead", {}, html("tr", {}, shown.map(heading))),
      html("tbody", {}, listed.map(line)),
    );
    // A cell that spans hidden columns would bring them back as empty ones.
    const span = [...table.rows[0].cells].filter((each) => each.offsetWidth).length;
    for (const each of table.querySelectorAll("[colspan]")) each.colSpan = span;
    return table.parentNode.scrollWidth <= table.parentNode.clientWidth;
  }

  // The style sheet hides columns by the screen's width, but fonts and figures differ in width too.
  const having = (name) => columns.filter((column) => column.class?.split(" ").includes(name));
  const [spare, dropped] = [[...having("wide"), ...having("widest")], []];
  while (!show(columns.filter((column) => !dropped.includes(column))) && spare.length)
    dropped.push(spare.pop());
}

// A column for one figure of each row.
const figureColumn = (title, key, format, more = {}) => ({
  title,
  value: (row) => row[key],
  cell: (row) => format(row[key]),
  ...more,
});

// The next of `rows`, which are in rank order, if it ranks lower and yet may be just as good.
function closeRival(rows, row) {
  const next = rows[rows.indexOf(row) + 1];
  return row.tied_with_next && next.rank > row.rank && next;
}

function rankColumn(rows) {
  function cell(row) {
    const next = closeRival(rows, row);
    const title = next && `Cannot be told apart from ${next.name}`;
    const mark =
      next &&
      html("span", { class: "tie", role: "img", title, "aria-label": title }, `≈${next.rank}`);
    return [html("span", { class: "place" }, row.rank), mark];
  }
  return { title: "Rank", class: "rank", value: (row) => row.rank, cell };
}

// What the mark of `rankColumn` means, by the example of its first use.
function tieNote(rows) {
  const rank = rows.map((row) => closeRival(rows, row)).find(Boolean)?.rank;
  return rank && `≈${rank} means that the gap to rank ${rank} could be chance. `;
}

// Skill and its interval: in figures, and as a bar on a scale that all `rows` share.
function skillColumns(title, rows, hint) {
  // A row far below the yardstick would squeeze all others into a corner. It gets an arrow.
  const endsOf = (row) => row.interval ?? [row.skill];
  const high = Math.max(0, ...rows.flatMap(endsOf));
  const reach = high > 0.01 ? Math.max(0.25, high) : 2;
  const near = rows.filter((row) => row.skill >= -reach).flatMap(endsOf);
  const low = Math.max(
    -1.5 * reach,
    Math.min(rows.some((row) => row.skill < 0) ? -0.02 : 0, ...near),
  );
  const share = (value) => Math.max(0, (value - low) / (high - low || 1));
  const at = (value) => `${100 * share(value)}%`;
  const spelt = (row) =>
    row.interval?.some((end) => Math.abs(end) >= 5e-4) ? range(row.interval) : "";

  function bar(row) {
    if (row.skill == null) return null;
    const [from, to] = [endsOf(row)[0], endsOf(row).at(-1)];
    return html(
      "span",
      { class: `interval${row.skill < 0 ? " worse" : ""}`, "aria-hidden": "true" },
      html("i", { class: "zero", style: { left: at(0) } }),
      html("i", { class: "span", style: { left: at(from), right: `${100 - 100 * share(to)}%` } }),
      html("i", { class: row.skill < low ? "beyond" : "dot", style: { left: at(row.skill) } }),
    );
  }
  const columns = [
    figureColumn(title, "skill", percent, {
      hint,
      descending: true,
      cell: (row) => [
        html("b", {}, percent(row.skill)),
        html("small", { class: "narrow" }, spelt(row).replace(" ", "\u00a0")),
      ],
    }),
    { title: "95% interval", class: "wide", cell: (row) => html("small", {}, spelt(row)) },
    { title: "", class: "wide spread", cell: bar },
  ];
  return rows.some((row) => row.interval) ? columns : columns.slice(0, 1);
}

// A forecast's rank by MSE, and how many places its rank by cost among forecasts differs from that.
function mseRankColumn() {
  function cell(row) {
    const gain = row.accuracy_rank && row.accuracy_rank - row.class_rank;
    const title = `${plural(Math.abs(gain), "place")} ${gain > 0 ? "higher" : "lower"} by cost`;
    const attributes = {
      class: `shift ${gain > 0 ? "up" : "down"}`,
      role: "img",
      title,
      "aria-label": title,
    };
    const shift = gain
      ? html("span", attributes, gain > 0 ? "▲" : "▼", Math.abs(gain))
      : html("span", { class: "shift" });
    return [html("span", {}, row.accuracy_rank ?? MISSING), shift];
  }
  return {
    title: "MSE rank",
    class: "apart",
    hint: "The rank by mean squared error, among forecasts",
    value: (row) => row.accuracy_rank,
    cell,
  };
}
