// Charts over time, whose x is the number of a period.

const numbered = (values, first = 0) => values.map((value, index) => [first + index, value]);

// A frame from 0 up, over periods with these labels. A shade is [class, title, its periods].
function drawTimeFrame(id, labels, title, values, shades, description) {
  const periods = labels.map((_, index) => index);
  const time = {
    title: "Period",
    values: periods,
    format: (tick) => labels[tick],
    ticks: (count) => periods.filter((index) => index % Math.ceil(labels.length / count) === 0),
    pad: 0.02,
    spacing: 40 + 8 * labels[0].length,
  };
  const frame = drawFrame(id, time, { title, values: [0, ...values] }, 250, description);
  const { left, right, top, bottom } = frame.box;
  for (const [className, , shaded] of shades) {
    const within = new Set(shaded);
    for (const first of shaded.filter((period) => !within.has(period - 1))) {
      let end = first;
      while (within.has(end)) end += 1;
      const x = Math.max(left, frame.x(first - 0.5));
      const width = Math.min(right, frame.x(end - 0.5)) - x;
      frame.root.prepend(
        svg("rect", { class: `bar ${className}`, x, y: top, width, height: bottom - top }),
      );
    }
  }
  return frame;
}

const shadesInUse = (shades) => shades.filter(([, , periods]) => periods.length);
