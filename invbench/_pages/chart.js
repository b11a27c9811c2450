// Scatter and line charts in SVG.

const MARGIN = { top: 26, right: 14, bottom: 44, left: 50 };

function linearTicks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function logTicks(low, high, count) {
  const first = Math.floor(Math.log10(low));
  const powers = Array.from(
    { length: Math.ceil(Math.log10(high)) - first + 1 },
    (_, i) => 10 ** (first + i),
  );
  const ticks = (factors) =>
    powers.flatMap((power) => factors.map((f) => f * power)).filter((t) => t >= low && t <= high);
  const decades = ticks([1]);
  const fitting = [ticks([1, 2, 5]), ticks([1, 3])].find((some) => some.length <= count + 1);
  return fitting ?? decades.filter((_, i) => i % Math.ceil(decades.length / count) === 0);
}

// An axis is {title, values, format, log, ticks, keep, pad, spacing}. `ticks(count)` replaces the
// round ones, `keep` filters them, and `log` applies only to positive values of a wide range.
function makeScale(axis, from, to, count) {
  const values = axis.values.filter((value) => value != null);
  let low = values.reduce((a, b) => Math.min(a, b), values[0] ?? 0);
  let high = values.reduce((a, b) => Math.max(a, b), values[0] ?? 0);
  const log = Boolean(axis.log) && low > 0 && high > 8 * low;
  const warp = log ? Math.log : (value) => value;
  const spread = warp(high) - warp(low);
  const pad =
    spread > 1e-9 * Math.abs(warp(high)) ? spread * (axis.pad ?? 0.07) : Math.abs(high) / 10 || 1;
  [low, high] = [warp(low) - pad, warp(high) + pad];
  const scale = (value) => from + ((warp(value) - low) / (high - low)) * (to - from);
  const ticks =
    axis.ticks?.(count) ??
    (log ? logTicks(Math.exp(low), Math.exp(high), count) : linearTicks(low, high, count));
  scale.format = axis.format ?? ((tick) => compact(tick, 1, 6));
  scale.ticks = axis.keep ? ticks.filter(axis.keep) : ticks;
  scale.title = axis.title + (log ? " (log scale)" : "");
  return scale;
}

// Draw the axes into an element. Returns the scales, the plot's edges, and the <svg> to add to.
function drawFrame(id, xAxis, yAxis, height, description) {
  const width = byId(id).clientWidth;
  const box = {
    left: MARGIN.left,
    right: width - MARGIN.right,
    top: MARGIN.top,
    bottom: height - MARGIN.bottom,
  };
  const x = makeScale(
    xAxis,
    box.left,
    box.right,
    Math.max(3, Math.floor(width / (xAxis.spacing ?? 64))),
  );
  const y = makeScale(yAxis, box.bottom, box.top, Math.max(3, Math.floor(height / 42)));
  const text = (attributes, content) => svg("text", attributes, content);
  const root = svg(
    "svg",
    { width, height, viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": description },
    svg(
      "g",
      { class: "axes", "aria-hidden": "true" },
      y.ticks.map((tick) => [
        svg("line", {
          class: tick ? null : "zero",
          x1: box.left,
          x2: box.right,
          y1: y(tick),
          y2: y(tick),
        }),
        text({ x: box.left - 8, y: y(tick) + 4, "text-anchor": "end" }, y.format(tick)),
      ]),
      x.ticks.map((tick) => {
        const label = x.format(tick);
        const anchor = x(tick) + 3.5 * label.length > width ? "end" : "middle";
        return [
          svg("line", { x1: x(tick), x2: x(tick), y1: box.top, y2: box.bottom }),
          text({ x: x(tick), y: box.bottom + 17, "text-anchor": anchor }, label),
        ];
      }),
      text({ class: "title", x: 0, y: 12 }, y.title),
      text({ class: "title", x: box.right, y: height - 6, "text-anchor": "end" }, x.title),
    ),
  );
  fill(id, root, html("div", { class: "tip", role: "status", hidden: "" }));
  return { x, y, box, root };
}

function showTip(frame, left, top, lines) {
  const tip = frame.root.nextSibling;
  tip.replaceChildren(...lines.map((line, i) => html(i ? "div" : "strong", {}, line)));
  tip.hidden = false;
  const room = frame.box.right + MARGIN.right - tip.offsetWidth;
  tip.style.left = `${Math.max(0, Math.min(room, left - tip.offsetWidth / 2))}px`;
  tip.style.top = `${top > tip.offsetHeight + 12 ? top - tip.offsetHeight - 12 : top + 14}px`;
}

const hideTip = (frame) => (frame.root.nextSibling.hidden = true);

// A point is {x, y, lines, class, radius, chosen}. The chart is one stop for the Tab key, and the arrow
// keys move between its points.
function drawPoints(frame, points) {
  const marks = points.map((point, index) => {
    const [cx, cy] = [frame.x(point.x), frame.y(point.y)];
    const show = () => showTip(frame, cx, cy, point.lines);
    const hide = () => hideTip(frame);
    function onkeydown(event) {
      if (event.key === "Escape") hide();
      const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
      if (!step) return;
      event.preventDefault();
      marks.at((index + step) % marks.length).focus();
    }
    return svg("circle", {
      cx,
      cy,
      r: point.radius ?? 5.5,
      class: `point ${point.class ?? ""}`,
      tabindex: index ? -1 : 0,
      role: "img",
      "aria-label": point.lines.join(". "),
      onpointerenter: show,
      onfocus: show,
      onpointerleave: hide,
      onblur: hide,
      onkeydown,
    });
  });
  // The chosen lie on top, and then the first.
  frame.root.append(...[...marks].reverse(), ...marks.filter((_, index) => points[index].chosen));
}

function drawScatter(id, points, xAxis, yAxis, description) {
  const values = (key) => points.map((point) => point[key]);
  const frame = drawFrame(
    id,
    { ...xAxis, values: values("x") },
    { ...yAxis, values: values("y") },
    byId(id).clientWidth > 420 ? 440 : 380,
    description,
  );
  drawLabels(frame, points);
  drawPoints(frame, points);
}

// A line through [x, y] pairs, which passes over those whose y is null.
function drawLine(frame, pairs, className) {
  const points = pairs
    .filter(([, y]) => y != null)
    .map(([x, y]) => `${frame.x(x).toFixed(1)},${frame.y(y).toFixed(1)}`);
  frame.root.append(svg("polyline", { class: `line ${className}`, points: points.join(" ") }));
}

const legend = (items) =>
  items.map(([className, text]) =>
    html("span", {}, html("i", { class: `key ${className}` }), html("bdi", {}, text)),
  );

// Bars from 0 for [x, y] pairs, whose x are whole numbers.
function drawBars(frame, pairs, classOf, least = 1) {
  const width = Math.min(24, Math.max(least, 0.8 * (frame.x(1) - frame.x(0))));
  for (const [x, y] of pairs.filter(([, y]) => y)) {
    const [top, height] = [frame.y(Math.max(0, y)), Math.abs(frame.y(y) - frame.y(0))];
    frame.root.append(
      svg("rect", { class: `bar ${classOf(y)}`, x: frame.x(x) - width / 2, y: top, width, height }),
    );
  }
}

// Show `lines(x)` for x from 0 to `count - 1`: under the pointer, or by the arrow keys.
function followPointer(frame, count, lines) {
  let at = 0;
  const guide = frame.root.appendChild(
    svg("line", {
      class: "line guide grey",
      y1: frame.box.top,
      y2: frame.box.bottom,
      visibility: "hidden",
    }),
  );
  function show(x) {
    at = Math.max(0, Math.min(count - 1, Math.round(x)));
    dress(guide, { x1: frame.x(at), x2: frame.x(at), visibility: "visible" }, []);
    showTip(frame, frame.x(at), frame.box.top + 8, lines(at));
  }
  function hide() {
    guide.setAttribute("visibility", "hidden");
    hideTip(frame);
  }
  const onpointermove = (event) =>
    show(
      (event.clientX - frame.root.getBoundingClientRect().left - frame.x(0)) /
        (frame.x(1) - frame.x(0)),
    );
  function onkeydown(event) {
    if (event.key === "Escape") hide();
    const step = { ArrowRight: 1, ArrowLeft: -1, Home: -count, End: count }[event.key];
    if (!step) return;
    event.preventDefault();
    show(at + step);
  }
  const onclick = onpointermove; // A tap does not move.
  const listeners = { onpointermove, onclick, onkeydown, onpointerleave: hide, onblur: hide };
  dress(frame.root, { tabindex: 0, ...listeners }, []);
}
