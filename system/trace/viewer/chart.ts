// Draws the rows, and says what lies under a point.
//
// What is narrower than a pixel is drawn once for that pixel, and the rest of it is skipped by a
// binary search. So drawing takes time by the size of the window, not by the size of the trace.
// Such a pixel is filled only as high as it is used, or a core that is mostly idle would look busy.

import { firstWhere, type Item, type Row } from "../timeline.ts";
import { Colour, MARK_COLOURS, moment, type Palette } from "./looks.ts";
import { type Arrow, CORES, endOf, firstFrom, type Found, type Model } from "./model.ts";

export const LABEL_WIDTH = 170;
const RULER_HEIGHT = 22;
const SLICE_HEIGHT = 18;
const MARK_HEIGHT = 7;
const PADDING = 2;
const TICK_SPACING = 130;
/** An arrow is drawn if the slice that it points at is this wide, and the view is not crowded. */
const ARROW_ROOM = 3;
const MAX_ARROWS = 2000;
/** A click this many pixels from an event still finds it. */
const REACH = 4;
const FONT = "11px system-ui, sans-serif";
const DIMMED = 0.2;
/** However little of a pixel is used, this much of its height shows it. */
const LEAST_SHARE = 0.1;

/** Sizes a canvas for the screen, and returns a cleared context that counts in CSS pixels. */
export function prepare(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d")!;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = FONT;
  pen.textBaseline = "middle";
  return pen;
}

/** Visits the items between two times, but only one of those that end in the same pixel. */
export function eachVisible(
  items: Item[],
  from: number,
  to: number,
  pixel: number,
  visit: (item: Item) => void,
): void {
  for (let index = firstFrom(items, from); index < items.length && items[index]!.start <= to;) {
    const item = items[index]!;
    visit(item);
    const nextPixel = from + (Math.floor((endOf(item) - from) / pixel) + 1) * pixel;
    index = Math.max(index + 1, firstFrom(items, nextPixel));
  }
}

/** Visits each pixel that has slices too narrow to draw, with the share of it that they use. */
export function eachColumn(
  model: Model,
  row: Row,
  { from, pixel }: { from: number; pixel: number },
  width: number,
  visit: (x: number, share: number, first: Item) => void,
): void {
  for (let x = 0; x < width; x++) {
    const [start, end] = [from + x * pixel, from + (x + 1) * pixel];
    const first = row.slices[firstFrom(row.slices, start)];
    if (!first || first.start >= end || first.length >= pixel) continue;
    visit(x, Math.max(LEAST_SHARE, model.timeUsed(row, start, end) / pixel), first);
  }
}

export class Chart {
  /** Where each row starts below the ruler, and then where the last one ends. */
  readonly #tops = [0];
  #pen!: CanvasRenderingContext2D;
  #width = 0;
  #scroll = 0;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly model: Model,
    private readonly palette: Palette,
  ) {
    for (const { instants } of model.rows) {
      const marks = instants.length > 0 ? MARK_HEIGHT : 0;
      this.#tops.push(this.#tops.at(-1)! + SLICE_HEIGHT + 2 * PADDING + marks);
    }
  }

  get height(): number {
    return RULER_HEIGHT + this.#tops.at(-1)!;
  }

  /** The time in one pixel. */
  get pixel(): number {
    return this.model.span / Math.max(1, this.#width - LABEL_WIDTH);
  }

  timeAt(x: number): number {
    return this.model.from + (x - LABEL_WIDTH) * this.pixel;
  }

  /** The least scrolling that brings a row into a window of that height. */
  scrollFor(row: number, height: number): number {
    const least = RULER_HEIGHT + this.#tops[row + 1]! - height;
    return Math.min(Math.max(this.#scroll, least), this.#tops[row]!);
  }

  find(x: number, y: number): Found | undefined {
    const row = this.#rowAt(y);
    if (x < LABEL_WIDTH || y < RULER_HEIGHT || row >= this.model.rows.length) return undefined;
    const { slices, instants } = this.model.rows[row]!;
    const onMarks = instants.length > 0 && y > this.#y(row) + PADDING + SLICE_HEIGHT;
    const [items, time] = [onMarks ? instants : slices, this.timeAt(x)];
    const distance = (item: Item): number => Math.max(0, item.start - time, time - endOf(item));
    const index = firstFrom(items, time);
    const [item] = items.slice(Math.max(0, index - 1), index + 1)
      .sort((a, b) => distance(a) - distance(b));
    return item && distance(item) <= REACH * this.pixel ? { row, item } : undefined;
  }

  draw(scroll: number): void {
    const { canvas, model } = this;
    this.#pen = prepare(canvas);
    this.#width = canvas.clientWidth;
    this.#scroll = scroll;
    const first = this.#rowAt(RULER_HEIGHT);
    const rows = model.rows.slice(first, this.#rowAt(canvas.clientHeight) + 1);
    rows.forEach((_, index) => this.#drawGround(first + index));
    const ticks = this.#ticks();
    for (const [x] of ticks) this.#fill(Colour.line, x, 0, 1, canvas.clientHeight);
    rows.forEach((row, index) => this.#drawRow(row, first + index));
    this.#drawFound();
    this.#drawArrows();
    this.#fill(Colour.band, 0, 0, LABEL_WIDTH, canvas.clientHeight);
    rows.forEach((row, index) => this.#drawLabel(row, first + index));
    this.#fill(Colour.band, 0, 0, this.#width, RULER_HEIGHT);
    this.#fill(Colour.line, 0, RULER_HEIGHT - 1, this.#width, 1);
    this.#fill(Colour.line, LABEL_WIDTH - 1, 0, 1, canvas.clientHeight);
    for (const [x, text] of ticks) {
      this.#fill(Colour.faint, x, RULER_HEIGHT / 2, 1, RULER_HEIGHT / 2);
      this.#pen.fillText(text, x + 4, RULER_HEIGHT / 2);
    }
  }

  #x(time: number): number {
    return LABEL_WIDTH + (time - this.model.from) / this.pixel;
  }

  #y(row: number): number {
    return RULER_HEIGHT + this.#tops[row]! - this.#scroll;
  }

  #rowAt(y: number): number {
    return firstWhere(this.model.rows.length, (row) => this.#y(row + 1) > y);
  }

  #startsGroup(row: number): boolean {
    const { rows } = this.model;
    return rows[row]!.group !== rows[row - 1]?.group;
  }

  #fill(colour: string, x: number, y: number, width: number, height: number): void {
    this.#pen.fillStyle = colour;
    this.#pen.fillRect(x, y, width, height);
  }

  /** Writes as much of `text` as fits. */
  #write(colour: string, text: string, x: number, y: number, room: number): void {
    const { width } = this.#pen.measureText(text);
    const fits = Math.floor(text.length * room / width) - 2;
    if (width > room && fits < 2) return;
    this.#pen.fillStyle = colour;
    this.#pen.fillText(width > room ? `${text.slice(0, fits)}…` : text, x, y, room);
  }

  #ticks(): [x: number, text: string][] {
    const { from, to } = this.model;
    const least = Math.max(1, TICK_SPACING * this.pixel);
    const decade = 10 ** Math.floor(Math.log10(least));
    const step = [1, 2, 5, 10].map((factor) => factor * decade).find((size) => size >= least)!;
    const ticks: [number, string][] = [];
    for (let time = Math.ceil(from / step) * step; time <= to; time += step) {
      ticks.push([Math.round(this.#x(time)), moment(time, step, to)]);
    }
    return ticks;
  }

  #drawGround(row: number): void {
    if (this.#startsGroup(row)) this.#fill(Colour.line, 0, this.#y(row), this.#width, 1);
  }

  #drawLabel({ group, lane }: Row, row: number): void {
    const [pen, y] = [this.#pen, this.#y(row) + PADDING + SLICE_HEIGHT / 2];
    const laneWidth = pen.measureText(lane).width;
    this.#write(Colour.faint, lane, LABEL_WIDTH - laneWidth - 8, y, LABEL_WIDTH);
    if (!this.#startsGroup(row)) return;
    this.#fill(Colour.line, 0, this.#y(row), LABEL_WIDTH, 1);
    if (group !== CORES) this.#fill(this.palette.ofThread(group), 8, y - 4, 8, 8);
    pen.font = `bold ${FONT}`;
    this.#write(Colour.text, group, 22, y, LABEL_WIDTH - laneWidth - 34);
    pen.font = FONT;
  }

  #drawRow(row: Row, index: number): void {
    const { from, to, matches } = this.model;
    this.#pen.globalAlpha = matches ? DIMMED : 1;
    const view = { from, pixel: this.pixel };
    const [top, width] = [this.#y(index) + PADDING, this.#width - LABEL_WIDTH];
    eachColumn(this.model, row, view, width, (x, share, item) => {
      const height = share * SLICE_HEIGHT;
      const colour = this.palette.ofSlice(row, item);
      this.#fill(colour, LABEL_WIDTH + x, top + SLICE_HEIGHT - height, 1, height);
    });
    const draw = (item: Item): void => this.#drawItem({ row: index, item });
    eachVisible(
      row.slices,
      from,
      to,
      this.pixel,
      (item) => item.length >= this.pixel && draw(item),
    );
    for (const items of [row.instants, ...this.model.misses[index]!]) {
      eachVisible(items, from, to, this.pixel, draw);
    }
    this.#pen.globalAlpha = 1;
  }

  /** What the search has found, over the rest, and then the selection. */
  #drawFound(): void {
    const { matches, selected, from, to } = this.model;
    const drawn = new Map<number, number>();
    for (const found of matches?.values() ?? []) {
      const { item, row } = found;
      if (item.start > to) break;
      const x = Math.floor(this.#x(endOf(item)));
      if (endOf(item) >= from && drawn.get(row) !== x) this.#drawItem(found);
      drawn.set(row, x);
    }
    if (!selected) return;
    const [x, y, width, height] = this.#box(selected);
    this.#drawItem(selected);
    this.#pen.strokeStyle = Colour.chosen;
    this.#pen.lineWidth = 2;
    this.#pen.strokeRect(x - 1, y - 1, width + 2, height + 2);
  }

  #box({ row, item }: Found): [x: number, y: number, width: number, height: number] {
    const y = this.#y(row) + PADDING;
    if (item.length === 0) {
      return [this.#x(item.start) - 3, y + SLICE_HEIGHT + 1, 6, MARK_HEIGHT - 1];
    }
    const left = Math.floor(Math.max(this.#x(item.start), LABEL_WIDTH - REACH));
    const width = Math.min(this.#x(endOf(item)), this.#width + REACH) - left;
    // A gap parts a slice from the next, where there is room for one.
    return [left, y, width > REACH ? Math.floor(width) - 1 : Math.ceil(width), SLICE_HEIGHT];
  }

  #drawItem(found: Found): void {
    const [pen, { row, item }, [x, y, width, height]] = [this.#pen, found, this.#box(found)];
    if (item.length === 0) {
      pen.fillStyle = MARK_COLOURS[item.category] ?? Colour.faint;
      pen.beginPath();
      pen.moveTo(x + width / 2, y);
      pen.lineTo(x + width, y + height);
      pen.lineTo(x, y + height);
      return pen.fill();
    }
    this.#fill(this.palette.ofSlice(this.model.rows[row]!, item), x, y, width, height);
    const left = Math.max(x, LABEL_WIDTH) + 3;
    const room = x + width - left - 2;
    if (room > 12) this.#write(Colour.text, item.name, left, y + height / 2 + 1, room);
  }

  #drawArrows(): void {
    const { model } = this;
    const { arrows, selected } = model;
    const [first, end] = [model.from, model.to].map((time) =>
      firstWhere(arrows.length, (index) => arrows[index]!.to.item.start >= time)
    ) as [number, number];
    this.#pen.globalAlpha = model.matches ? DIMMED : 0.6;
    for (const arrow of end - first > MAX_ARROWS ? [] : arrows.slice(first, end)) {
      if (arrow.to.item.length >= ARROW_ROOM * this.pixel) this.#drawArrow(arrow, Colour.arrow, 1);
    }
    this.#pen.globalAlpha = 1;
    for (const arrow of selected ? model.arrowsOf(selected.item) : []) {
      this.#drawArrow(arrow, Colour.chosen, 2);
    }
  }

  #drawArrow({ from, to }: Arrow, colour: string, thickness: number): void {
    const pen = this.#pen;
    // Far outside the window a curve would lose its precision.
    const x = ({ item }: Found): number =>
      Math.min(Math.max(this.#x(item.start) + 1, -this.#width), 2 * this.#width);
    const down = to.row > from.row ? 1 : -1;
    const middle = ({ row }: Found): number => this.#y(row) + PADDING + SLICE_HEIGHT / 2;
    const [x0, y0] = [x(from), middle(from) + down * SLICE_HEIGHT / 2];
    const [x1, y1] = [x(to), middle(to) - down * SLICE_HEIGHT / 2];
    const head = 4 + thickness;
    pen.strokeStyle = pen.fillStyle = colour;
    pen.lineWidth = thickness;
    pen.beginPath();
    pen.moveTo(x0, y0);
    pen.bezierCurveTo(x0, (y0 + y1) / 2, x1, (y0 + y1) / 2, x1, y1 - down * head);
    pen.stroke();
    pen.beginPath();
    pen.moveTo(x1, y1);
    for (const side of [-1, 1]) pen.lineTo(x1 + side * head * 0.6, y1 - down * head);
    pen.fill();
  }
}
