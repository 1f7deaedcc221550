// The viewer, which runs in the browser: it loads the timeline and answers mouse and keys.

/// <reference lib="dom" />

import type { Timeline } from "../timeline.ts";
import { Chart, LABEL_WIDTH } from "./chart.ts";
import { duration, Palette } from "./looks.ts";
import { endOf, type Found, Model } from "./model.ts";
import { Overview } from "./overview.ts";
import { details, usage } from "./panels.ts";

const ZOOM_STEP = 2;
const WHEEL_PIXELS_TO_DOUBLE = 200;
const WHEEL_LINE_PIXELS = 30;
/** A press that moves less than this is a click. */
const DRAG_PIXELS = 4;
const AROUND_AN_INSTANT = 10_000;
/** Browsers refuse a page that changes its address too often. */
const ADDRESS_DELAY_MILLIS = 200;

function part<Kind extends HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

function load(): Promise<Timeline> {
  const text = atob(part("timeline").textContent!);
  const bytes = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")))
    .json();
}

const timeline = await load();
const model = new Model(timeline);
const palette = new Palette(model.rows);
const [canvas, strip] = [part<HTMLCanvasElement>("rows"), part<HTMLCanvasElement>("overview")];
const [scroller, tip, search] = [part("scroller"), part("tip"), part<HTMLInputElement>("search")];
const chart = new Chart(canvas, model, palette);
const overview = new Overview(strip, model, palette);
let frame = 0;
let addressTimer: ReturnType<typeof setTimeout> | undefined;

function draw(): void {
  canvas.style.height = `${scroller.clientHeight}px`;
  chart.draw(scroller.scrollTop);
  overview.draw();
  part("usage").replaceChildren(...usage(model, palette));
  // The address names the stretch in view, so that it can be passed on.
  const hash = `#${Math.round(model.from)}-${Math.round(model.to)}`;
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => history.replaceState(null, "", hash), ADDRESS_DELAY_MILLIS);
}

function redraw(): void {
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(draw);
}

function showAddress(): void {
  const [, from, to] = /^#(\d+)-(\d+)$/.exec(location.hash) ?? [];
  if (from) model.show(Number(from), Number(to));
  redraw();
}

function select(found: Found | undefined): void {
  model.selected = found;
  part("details").replaceChildren(...details(model, goTo));
  redraw();
}

function zoomToSelection(): void {
  const item = model.selected?.item;
  const margin = item?.length || AROUND_AN_INSTANT;
  if (item) model.show(item.start - margin, endOf(item) + margin);
}

/** Selects an event, and moves just enough to show it. */
function goTo(found: Found | undefined): void {
  if (!found) return;
  select(found);
  const { item, row } = found;
  if (endOf(item) < model.from || item.start > model.to) {
    model.pan(item.start - model.from - model.span / 2);
  }
  scroller.scrollTop = chart.scrollFor(row, scroller.clientHeight);
}

function goAlong(direction: number): void {
  if (!model.selected) return model.pan(direction * model.span / 5);
  const { row, item } = model.selected;
  const items = model.rows[row]![item.length > 0 ? "slices" : "instants"];
  const next = items[items.indexOf(item) + direction];
  goTo(next && { row, item: next });
}

function goToMatch(direction: number): void {
  const matches = [...model.matches?.values() ?? []];
  if (matches.length === 0) return;
  const present = matches.findIndex(({ item }) => item === model.selected?.item);
  const index = present < 0
    ? Math.max(0, matches.findIndex(({ item }) => item.start >= model.from))
    : (present + direction + matches.length) % matches.length;
  goTo(matches[index]);
  if (matches[index]!.item.length < DRAG_PIXELS * chart.pixel) zoomToSelection();
  part("found").textContent = `${index + 1} of ${matches.length}`;
}

/** Calls `move` while a press on `target` is dragged, or `click` if it never is. */
function onDrag(
  target: HTMLElement,
  move: (event: PointerEvent, press: PointerEvent, last: PointerEvent) => void,
  click: (event: PointerEvent) => void,
): void {
  let drag: { press: PointerEvent; last: PointerEvent } | undefined;
  target.addEventListener("pointerdown", (press) => {
    if (press.button !== 0) return;
    drag = { press, last: press };
    target.setPointerCapture(press.pointerId);
  });
  target.addEventListener("pointermove", (event) => {
    if (!drag) return;
    const { press, last } = drag;
    if (last === press && Math.hypot(event.x - press.x, event.y - press.y) < DRAG_PIXELS) return;
    move(event, press, last);
    drag.last = event;
    redraw();
  });
  target.addEventListener("pointerup", (event) => {
    if (drag && drag.last === drag.press) click(event);
    redraw();
  });
  target.addEventListener("lostpointercapture", () => drag = undefined);
}

onDrag(canvas, (event, _, last) => {
  model.pan((last.x - event.x) * chart.pixel);
  scroller.scrollTop += last.y - event.y;
}, ({ offsetX, offsetY }) => select(chart.find(offsetX, offsetY)));

onDrag(strip, (event, press) => {
  const [a, b] = [overview.timeAt(event.x), overview.timeAt(press.x)];
  model.show(Math.min(a, b), Math.max(a, b));
}, ({ x }) => model.pan(overview.timeAt(x) - model.from - model.span / 2));

canvas.addEventListener("wheel", (event) => {
  // Over the names the wheel scrolls.
  if (event.offsetX < LABEL_WIDTH) return;
  event.preventDefault();
  const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : WHEEL_LINE_PIXELS;
  model.zoom(2 ** (-event.deltaY * unit / WHEEL_PIXELS_TO_DOUBLE), chart.timeAt(event.offsetX));
  model.pan(event.deltaX * unit * chart.pixel);
  redraw();
}, { passive: false });

canvas.addEventListener("pointermove", ({ offsetX, offsetY, x, y, buttons }) => {
  const item = buttons ? undefined : chart.find(offsetX, offsetY)?.item;
  tip.hidden = !item;
  canvas.style.cursor = item ? "pointer" : "";
  if (!item) return;
  tip.textContent = item.length > 0 ? `${item.name} · ${duration(item.length)}` : item.name;
  tip.style.left = `${Math.min(x + 12, innerWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${y + 16}px`;
});
canvas.addEventListener("pointerleave", () => tip.hidden = true);

const KEYS: Record<string, () => void> = {
  w: () => model.zoom(ZOOM_STEP),
  s: () => model.zoom(1 / ZOOM_STEP),
  a: () => model.pan(-model.span / 5),
  d: () => model.pan(model.span / 5),
  f: zoomToSelection,
  0: () => model.show(model.start, model.end),
  "/": () => search.select(),
  ArrowLeft: () => goAlong(-1),
  ArrowRight: () => goAlong(1),
  Escape: () => select(undefined),
};

function press(key: string): void {
  KEYS[key]!();
  redraw();
}

addEventListener("keydown", (event) => {
  const { key, ctrlKey, metaKey, altKey, shiftKey, target } = event;
  if (target === search) {
    if (key === "Enter") goToMatch(shiftKey ? -1 : 1);
    if (key === "Escape") search.blur();
  } else if (Object.hasOwn(KEYS, key) && !ctrlKey && !metaKey && !altKey) {
    event.preventDefault();
    press(key);
  }
});
canvas.ondblclick = () => press("f");
for (const [id, key] of [["in", "w"], ["out", "s"], ["all", "0"]] as const) {
  part(id).onclick = () => press(key);
}
search.oninput = () => {
  model.search(search.value);
  part("found").textContent = model.matches ? `${model.matches.size} found` : "";
  redraw();
};
scroller.onscroll = redraw;
addEventListener("resize", redraw);
addEventListener("hashchange", showAddress);

document.title = `${timeline.title} · SOS timeline`;
part("title").textContent = timeline.title;
part("facts").textContent = `${model.events.toLocaleString("en")} events in ` +
  `${duration(model.end - model.start)} of ${timeline.clock} time`;
part("extent").style.height = `${chart.height}px`;
select(undefined);
showAddress();
