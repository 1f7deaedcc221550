// The strip that shows the whole run, and where in it the view is.

import type { Item } from "../timeline.ts";
import { eachColumn, eachVisible, prepare } from "./chart.ts";
import { Colour, MARK_COLOURS, type Palette } from "./looks.ts";
import { CORES, type Model } from "./model.ts";

const MARGIN = 6;

export class Overview {
  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly model: Model,
    private readonly palette: Palette,
  ) {}

  timeAt(x: number): number {
    return this.model.start + x * this.#pixel;
  }

  draw(): void {
    const { canvas, model } = this;
    const [pen, pixel] = [prepare(canvas), this.#pixel];
    const { clientWidth: width, clientHeight: height } = canvas;
    const x = (time: number): number => Math.floor((time - model.start) / pixel);
    const cores = model.rows.filter(({ group }) => group === CORES);
    const each = (height - 2 * MARGIN) / cores.length;
    cores.forEach((row, index) => {
      const fill = (item: Item, left: number, width: number, share: number): void => {
        pen.fillStyle = this.palette.ofSlice(row, item);
        pen.fillRect(left, MARGIN + (index + 1 - share) * each, width, share * each);
      };
      const view = { from: model.start, pixel };
      eachColumn(model, row, view, width, (left, share, item) => fill(item, left, 1, share));
      eachVisible(row.slices, model.start, model.end, pixel, (item) => {
        if (item.length >= pixel) fill(item, x(item.start), Math.ceil(item.length / pixel), 1);
      });
    });
    pen.fillStyle = MARK_COLOURS.miss!;
    for (const misses of model.misses.flat()) {
      eachVisible(misses, model.start, model.end, pixel, ({ start }) => {
        pen.fillRect(x(start), 0, 2, MARGIN);
      });
    }
    const [left, right] = [x(model.from), x(model.to)];
    pen.fillStyle = Colour.ground;
    pen.globalAlpha = 0.55;
    pen.fillRect(0, 0, left, height);
    pen.fillRect(right, 0, width, height);
    pen.globalAlpha = 1;
    pen.strokeStyle = Colour.chosen;
    pen.lineWidth = 2;
    pen.strokeRect(left + 1, 2, Math.max(1, right - left - 2), height - 4);
  }

  get #pixel(): number {
    return (this.model.end - this.model.start) / this.canvas.clientWidth;
  }
}
