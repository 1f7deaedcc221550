// Draws panels of lines or of bars, side by side, as one SVG file.

export interface Axis {
  label: string;
  log?: boolean;
}

export interface Line {
  name: string;
  points: [x: number, y: number][];
  /** `expected` is a dashed grey line, and `plain` has no marks. */
  style?: "expected" | "plain";
}

export interface Bars {
  name: string;
  /** One for each category. */
  values: number[];
}

export type Panel =
  & { title: string; y: Axis }
  & ({ x: Axis; lines: Line[] } | {
    categories: string[];
    bars: Bars[];
    level?: { name: string; value: number };
  });

const WIDTH = 440;
const Frame = { left: 62, right: WIDTH - 28, top: 36, bottom: 250 } as const;
const LEGEND_TOP = Frame.bottom + 58;
const LEGEND_ROW = 17;
const CHARACTER_WIDTH = 6.6;
/** Okabe and Ito's, which the colour-blind can tell apart. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const EXPECTED = `stroke="#555" stroke-dasharray="5 4" stroke-width="1.2"`;

interface Scale {
  ticks: number[];
  at(value: number): number;
}

const round = (value: number): number => Math.round(value * 10) / 10;
const colour = (index: number): string => COLOURS[index % COLOURS.length]!;

function scaleOf({ log }: Axis, values: number[], from: number, to: number): Scale {
  const place = log ? Math.log10 : (value: number): number => value;
  const placed = values.map(place).filter(Number.isFinite);
  const [least, most] = [Math.min(...placed, log ? Infinity : 0), Math.max(...placed)];
  const rough = (most - least || 1) / 6;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = log ? 1 : [1, 2, 5, 10].find((factor) => factor * unit >= rough)! * unit;
  const first = Math.floor(least / step);
  const count = Math.max(1, Math.ceil(most / step - 0.02) - first);
  const marks = Array.from({ length: count + 1 }, (_, index) => (first + index) * step);
  return {
    ticks: marks.map((mark) => Number((log ? 10 ** mark : mark).toPrecision(6))),
    at: (value) => round(from + (to - from) * Math.max(0, place(value) / step - first) / count),
  };
}

function text(x: number, y: number, content: string | number, more: string = ""): string {
  const shown = typeof content === "number" ? content.toLocaleString("en") : content;
  const escaped = shown.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  return `<text x="${round(x)}" y="${round(y)}" ${more}>${escaped}</text>`;
}

function rule(x1: number, y1: number, x2: number, y2: number, look: string): string {
  return `<path d="M${x1} ${y1}L${x2} ${y2}" ${look}/>`;
}

/** Each series has a shape of its own, so that one that lies on another still shows. */
function mark(x: number, y: number, index: number): string {
  const look = `stroke="${colour(index)}" stroke-width="1.4" fill="none"`;
  const shapes = [
    "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "m-4-4l8 8m0-8l-8 8",
    "m0-5l4.5 8h-9z",
    "m-3.5-3.5h7v7h-7z",
    "m-5 0h10m-5-5v10",
  ];
  return `<path d="M${x} ${y}${shapes[index % shapes.length]}" ${look}/>`;
}

function lookOf({ style }: Line, index: number): string {
  return style === "expected" ? EXPECTED : `stroke="${colour(index)}" stroke-width="1.6"`;
}

/** A name, and how to draw its sample in the legend. */
type Key = [name: string, sample: (x: number, y: number) => string];

function drawLines(axis: Axis, lines: Line[], y: Scale, keys: Key[]): string[] {
  const all = lines.flatMap(({ points }) => points.map(([x]) => x));
  const x = scaleOf(axis, all, Frame.left, Frame.right);
  const drawn = x.ticks.map((tick) => text(x.at(tick), Frame.bottom + 17, tick));
  drawn.push(text((Frame.left + Frame.right) / 2, Frame.bottom + 35, axis.label));
  lines.forEach((line, index) => {
    const points = line.points.map(([a, b]) => [x.at(a), y.at(b)] as const);
    const look = lookOf(line, index);
    const marked = (a: number, b: number): string => line.style ? "" : mark(a, b, index);
    drawn.push(`<polyline points="${points.join(" ")}" fill="none" ${look}/>`);
    drawn.push(points.map(([a, b]) => marked(a, b)).join(""));
    keys.push([line.name, (a, b) => rule(a, b, a + 20, b, look) + marked(a + 10, b)]);
  });
  return drawn;
}

function drawBars(categories: string[], bars: Bars[], y: Scale, keys: Key[]): string[] {
  const room = (Frame.right - Frame.left) / categories.length;
  const width = Math.min(40, 0.8 * room / bars.length);
  const box = (x: number, top: number, wide: number, high: number, index: number): string =>
    `<path d="M${round(x)} ${top}h${round(wide)}v${round(high)}h${round(-wide)}z" fill="${
      colour(index)
    }"/>`;
  bars.forEach(({ name }, index) => keys.push([name, (a, b) => box(a + 4, b - 5, 14, 10, index)]));
  return categories.flatMap((category, column) => {
    const middle = Frame.left + room * (column + 0.5);
    const labels = category.split("\n").map((part, row) =>
      text(middle, Frame.bottom + 17 + 14 * row, part)
    );
    return labels.concat(bars.map(({ values }, index) => {
      const [value, left] = [values[column]!, middle + width * (index - bars.length / 2)];
      const top = y.at(value);
      return box(left + 1, top, width - 2, Frame.bottom - top, index) +
        text(left + width / 2, top - 4, Number(value.toPrecision(3)), `font-size="9"`);
    }));
  });
}

function drawPanel(panel: Panel): { parts: string[]; height: number } {
  const values = "lines" in panel
    ? panel.lines.flatMap(({ points }) => points.map(([, y]) => y))
    : [...panel.bars.flatMap(({ values }) => values), panel.level?.value ?? NaN];
  const y = scaleOf(panel.y, values, Frame.bottom, Frame.top);
  const across = (value: number, look: string): string =>
    rule(Frame.left, y.at(value), Frame.right, y.at(value), look);
  const parts = [
    text((Frame.left + Frame.right) / 2, 17, panel.title, `font-weight="bold"`),
    text(-(Frame.top + Frame.bottom) / 2, 14, panel.y.label, `transform="rotate(-90)"`),
    ...y.ticks.map((tick, index) =>
      across(tick, `stroke="${index === 0 ? "#444" : "#e4e4e4"}"`) +
      text(Frame.left - 7, y.at(tick) + 4, tick, `text-anchor="end"`)
    ),
  ];
  const keys: Key[] = [];
  if ("lines" in panel) parts.push(...drawLines(panel.x, panel.lines, y, keys));
  else {
    parts.push(...drawBars(panel.categories, panel.bars, y, keys));
    if (panel.level) {
      parts.push(across(panel.level.value, EXPECTED));
      keys.push([panel.level.name, (a, b) => rule(a, b, a + 20, b, EXPECTED)]);
    }
  }
  let [left, top]: [number, number] = [Frame.left, LEGEND_TOP];
  for (const [name, sample] of keys) {
    const width = 42 + name.length * CHARACTER_WIDTH;
    if (left > Frame.left && left + width > WIDTH) [left, top] = [Frame.left, top + LEGEND_ROW];
    parts.push(sample(left, top - 4) + text(left + 25, top, name, `text-anchor="start"`));
    left = round(left + width);
  }
  return { parts, height: top + LEGEND_ROW };
}

/** Two panels go in a row. */
export function plot(panels: Panel[]): string {
  const drawn = panels.map(drawPanel);
  const rowHeight = Math.max(...drawn.map(({ height }) => height));
  const width = WIDTH * Math.min(2, panels.length);
  const height = rowHeight * Math.ceil(panels.length / 2) + 14;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" ` +
    `viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="12" text-anchor="middle">`,
    `<rect width="100%" height="100%" fill="white"/>`,
    ...drawn.flatMap(({ parts }, index) => [
      `<g transform="translate(${WIDTH * (index % 2)} ${rowHeight * (index >> 1)})">`,
      ...parts,
      "</g>",
    ]),
    text(width - 8, height - 7, "modelled, in virtual time", `text-anchor="end" fill="#777"`),
    "</svg>\n",
  ].join("\n");
}
