// The panels under the timeline. What comes from the trace is only ever appended as text.

import { duration, MARK_COLOURS, moment, type Palette } from "./looks.ts";
import { CORES, type Found, type Model } from "./model.ts";

type Content = Node | string;
type Line = [name: Content, ...values: Content[]];

const MAX_THREADS = 30;
const KINDS: Record<string, string> = {
  run: "Run",
  call: "Call",
  fault: "Fault",
  kernel: "Kernel call",
  refused: "Refused by the kernel",
  interrupt: "Interrupt",
  refill: "Budget",
  throttle: "Wait",
  job: "Task",
  release: "Release",
  deadline: "Deadline",
  miss: "Missed deadline",
};
const CONTROLS: Line[] = [
  ["Wheel, W, S", "zoom"],
  ["Drag, A, D", "move"],
  ["Click", "details"],
  ["Double click, F", "zoom to the event"],
  ["← →", "previous, next event"],
  ["/ and Enter", "find, next match"],
];

function element(tag: string, ...contents: Content[]): HTMLElement {
  const made = document.createElement(tag);
  made.append(...contents);
  return made;
}

function table(lines: Line[]): HTMLElement {
  return element(
    "table",
    ...lines.map(([name, ...values]) =>
      element("tr", element("th", name), ...values.map((value) => element("td", value)))
    ),
  );
}

function columns(...tables: Line[][]): HTMLElement {
  const all = element("div", ...tables.filter(({ length }) => length > 0).map(table));
  all.className = "columns";
  return all;
}

function linesOf(values: unknown): Line[] {
  return Object.entries(values ?? {}).map(([name, value]) => [name, String(value)]);
}

function help(): Content[] {
  const marks = Object.entries(MARK_COLOURS).map(([category, colour]): Line => {
    const mark = element("span", "▲");
    mark.style.color = colour;
    return [mark, category === "refill" ? "Budget refill" : KINDS[category]!];
  });
  const rows: Line[] = [
    ["running", "on a core; a server shows its request"],
    ["calls", "waiting, in the server's colour"],
    ["red call", "a fault"],
    ["jobs", "from release to end; red if late"],
    ["no budget", "waiting for a refill"],
    ["low bar", "the share of a pixel that is used"],
    ["arrow", "call to server, once zoomed in"],
  ];
  return [element("h2", "Click an event to see its details"), columns(CONTROLS, marks, rows)];
}

export function details(model: Model, go: (to: Found) => void): Content[] {
  if (!model.selected) return help();
  const { row, item } = model.selected;
  const { group, lane } = model.rows[row]!;
  const { request, result, ...others } = item.details;
  const links = model.arrowsOf(item).map(({ from, to }) => {
    const [other, role] = from.item === item ? [to, "Server"] : [from, "Caller"];
    const button = element("button", `${role}: ${model.rows[other.row]!.group}`);
    button.onclick = () => go(other);
    return button;
  });
  const facts = linesOf({
    ...group === CORES ? { on: lane } : { thread: group },
    start: moment(item.start),
    ...item.length > 0 && { duration: duration(item.length) },
    ...others,
  });
  const answer = linesOf(result === undefined ? {} : { result });
  const heading = element("h2", `${KINDS[item.category] ?? item.category}: ${item.name}`, ...links);
  return [heading, columns(facts, linesOf(request), answer)];
}

export function usage(model: Model, palette: Palette): Content[] {
  const times = model.usage().slice(0, MAX_THREADS);
  const lines = times.map(([thread, time]): Line => {
    const bar = element("div");
    bar.className = "bar";
    bar.style.width = `${100 * time / times[0]![1]}%`;
    bar.style.background = palette.ofThread(thread);
    return [thread, duration(time), `${(100 * time / model.span).toFixed(1)}%`, bar];
  });
  return [element("h2", `Who runs in the ${duration(model.span)} in view`), table(lines)];
}
