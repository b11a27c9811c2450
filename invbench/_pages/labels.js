// Naming the points of a scatter plot, so that no label hides anything or seems to be another's.

const MOST_LABELS = 24;
const LEADERS = 3; // The first points, whose names may lie away from them. So may a chosen one's.
const LABEL_HEIGHT = 14;
const LABEL_WIDTH = 160;
const BESIDE = 9;

// Where a label may lie from its point, as [distance, degrees], the most readable first.
const PLACES = [BESIDE, 20, 30, 42, 56, 72].flatMap((distance) =>
  [0, 180, 270, 90, 330, 30, 210, 150, 300, 60, 240, 120].map((degrees) => [distance, degrees]),
);

// The distance from a point to a box: 0 inside it.
const gapTo = (box, { x, y }) =>
  Math.hypot(Math.max(box.left - x, 0, x - box.right), Math.max(box.top - y, 0, y - box.bottom));

const touch = (a, b) =>
  a.left < b.right + 8 && b.left < a.right + 8 && a.top < b.bottom && b.top < a.bottom;

// The box of a label, and points along the line that leads to it unless it is beside its dot.
function placeAt(dot, width, [distance, degrees]) {
  const [across, down] = [Math.cos, Math.sin].map((part) => part((degrees * Math.PI) / 180));
  const along = (length) => ({ x: dot.x + across * length, y: dot.y + down * length });
  const end = along(distance);
  const side = Math.abs(across) < 0.01 ? 0 : Math.sign(across);
  const left = end.x + ((side - 1) * width) / 2 + 2 * side;
  const top = end.y + ((down - 1) * LABEL_HEIGHT) / 2;
  const steps = distance === BESIDE ? 0 : Math.ceil((distance - 6) / 4);
  const line = Array.from({ length: steps }, (_, i) => along(distance - 4 * i));
  return { left, top, right: left + width, bottom: top + LABEL_HEIGHT, line };
}

// Give each point its name, `lines[0]`, where that fits right beside it, and else its `short`
// one. The points that are `chosen` come first, and then the rest in order.
function drawLabels(frame, points) {
  const dots = new Map(points.map((each) => [each, { x: frame.x(each.x), y: frame.y(each.y) }]));
  const layer = frame.root.appendChild(svg("g", { "aria-hidden": "true" }));
  const taken = [];

  function isFree(place, dot, others) {
    const { left, right, top, bottom } = frame.box;
    if (place.left < left || place.right > right + MARGIN.right) return false;
    if (place.top < top - 8 || place.bottom > bottom) return false;
    const clearance = place.line.length ? 8 : gapTo(place, dot) + 3;
    const crosses = (other) =>
      place.line.some((step) => Math.hypot(step.x - other.x, step.y - other.y) < 6);
    const clashes = (other) =>
      touch(place, other) ||
      place.line.some((step) => gapTo(other, step) < 2) ||
      other.line.some((step) => gapTo(place, step) < 2 || crosses(step));
    return (
      !others.some((other) => gapTo(place, other) < clearance || crosses(other)) &&
      !taken.some(clashes)
    );
  }

  function write(point, text, reach) {
    const label = layer.appendChild(
      svg("text", { class: `label ${point.chosen ? "chosen" : ""}` }, text),
    );
    shorten(label, LABEL_WIDTH);
    const [dot, width] = [dots.get(point), label.getComputedTextLength()];
    const others = [...dots.values()].filter((other) => other !== dot);
    const place = PLACES.filter(([distance]) => distance <= reach)
      .map((each) => placeAt(dot, width, each))
      .find((each) => isFree(each, dot, others));
    if (!place) {
      label.remove();
      return false;
    }
    taken.push(place);
    dress(label, { x: place.left, y: place.bottom - 3 }, []);
    const [end] = place.line;
    const ends = end && { x1: dot.x, y1: dot.y, x2: end.x, y2: end.y };
    if (ends) layer.prepend(svg("line", { class: "leader", ...ends }));
    return true;
  }

  const wanted = [...points].sort((a, b) => b.chosen - a.chosen).slice(0, MOST_LABELS);
  const reach = (point) => (point.chosen || points.indexOf(point) < LEADERS ? Infinity : BESIDE);
  const unnamed = wanted.filter((point) => !write(point, point.lines[0], reach(point)));
  for (const point of unnamed) write(point, point.short, 30);
}
