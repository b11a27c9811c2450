// The reader's choices live in the address, as in #dataset=m3&protocol=standard. So a link opens the
// same view, and Back returns to the one before.

let choices = new URLSearchParams();
let redraw = () => {};

const choice = (name) => choices.get(name);

// The address of this view with some choices changed. Null removes one.
function linkTo(changes) {
  const changed = new URLSearchParams(choices);
  for (const [name, value] of Object.entries(changes)) {
    if (value == null) changed.delete(name);
    else changed.set(name, value);
  }
  return `#${String(changed).replaceAll("%2C", ",")}`;
}

// Go to that view. With `replace`, Back skips the view that is left.
function choose(changes, { replace = false } = {}) {
  const address = linkTo(changes);
  choices = new URLSearchParams(address.slice(1));
  try {
    history[replace ? "replaceState" : "pushState"](null, "", address);
  } catch {
    // A page inside a notebook's frame has no address of its own.
  }
  redraw();
}

// Fill a <select> from [value, label] pairs, and return the value that is chosen: the one that the
// address has under its id, or else `fallback`, or else the first. `also(value)` may return other
// choices that change with it.
function offerChoice(id, options, fallback, also = () => ({})) {
  const values = options.map(([value]) => String(value));
  const select = byId(id);
  fill(
    id,
    options.map(([value, label]) => html("option", { value }, label)),
  );
  select.value = [choice(id), String(fallback), values[0]].find((each) => values.includes(each));
  select.onchange = () => choose({ ...also(select.value), [id]: select.value });
  return select.value;
}

// Draw the page now, and again when the address or the width changes. `upgrade` may rewrite the
// address of an older page.
function followAddress(draw, upgrade = (address) => address) {
  function follow() {
    choices = new URLSearchParams(upgrade(location.hash.slice(1)));
    draw();
  }
  redraw = draw;
  addEventListener("popstate", follow);
  follow();
  onWidthChange(draw);
}
