// What `sos check` prints about a valid description.

import type { SystemDescription } from "../description.ts";
import { allOnTime, milliseconds, remedy } from "./remedy.ts";
import { isOnTime, worstResponse } from "./response_time.ts";
import { Priority } from "./shape.ts";
import { type DescribedThread, reached, threadsOf } from "./threads.ts";

const NAMES_SHOWN = 3;

function table(rows: string[][]): string[] {
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  return rows.map((row) =>
    `  ${row.map((cell, column) => cell.padEnd(widths[column]!)).join("  ")}`.trimEnd()
  );
}

function reachSection(threads: DescribedThread[]): string[] {
  const servers = threads.filter(({ kind }) => kind !== "process").map(({ name }) => name);
  const targets = ["root", ...servers];
  const rows = threads.map((thread) => {
    const all = reached(thread, threads);
    const mark = (name: string): string =>
      name === thread.name ? "" : thread.calls.includes(name) ? "●" : all.has(name) ? "○" : "·";
    return [thread.name, ...targets.map((name) => mark(name).padStart((name.length + 1) / 2))];
  });
  return [
    "Who can reach whom",
    "",
    ...table([["", ...targets], ...rows]),
    "",
    "  ● the row may call the column   ○ only through other servers   · not at all",
  ];
}

function worst(thread: DescribedThread, among: DescribedThread[], cores: number): string {
  if (!among.includes(thread)) return "";
  if (thread.kind === "passive") return "its caller's";
  const response = worstResponse(thread, among, cores);
  if (response.kind === "starved") {
    const { by } = response;
    const rivals = by.length > NAMES_SHOWN ? `${by.length} others` : by.join(", ");
    const work = `the work of ${rivals}`;
    return thread.written ? `${milliseconds(thread.budget)} + ${work}` : `runs after ${work}`;
  }
  if (!thread.written) return `runs within ${milliseconds(response.time - thread.budget)}`;
  return milliseconds(response.time) + (isOnTime(thread, response) ? "" : ", over its period");
}

function timeSection(threads: DescribedThread[], cores: number): string[] {
  const yours = threads.filter(({ stock }) => !stock);
  const mixed = yours.length > 0 && yours.length < threads.length;
  const rows = threads.map((thread) => [
    thread.name,
    thread.kind,
    String(thread.priority),
    String(thread.core ?? "any"),
    thread.written ?? "none",
    worst(thread, threads, cores),
    mixed ? worst(thread, yours, cores) : "",
  ]);
  const head = ["THREAD", "KIND", "PRIORITY", "CORE", "BUDGET", "WORST"];
  const starves = rows.some((row) => row.some((cell) => cell.includes("the work of")));
  return [
    `Worst response times on ${cores} core${cores > 1 ? "s" : ""}`,
    "",
    ...table([[...head, mixed ? "YOURS ALONE" : ""], ...rows]),
    "",
    "  WORST: the longest that a thread takes to get its whole budget if all others use theirs.",
    ...starves
      ? [
        "  The work of: it waits for as long as those at its priority or above have work to do.",
        "  Their budgets add up to a whole core, so only their load limits that.",
      ]
      : [],
    ...mixed ? ["  YOURS ALONE: the same while SOS's own servers and the shell are idle."] : [],
    "  Left out: waiting for an answer, and the root server, which runs at a start or a crash.",
  ];
}

/** For each late server of the user's, the least priority that would put it on time. */
function promotions(threads: DescribedThread[], cores: number): string[] {
  return threads.filter(({ stock, kind }) => !stock && kind === "active").flatMap((thread) => {
    const others = threads.filter((other) => other !== thread);
    for (let priority = thread.priority; priority <= Priority.highestServer; priority++) {
      const response = worstResponse({ ...thread, priority }, others, cores);
      if (response.kind !== "bounded" || !isOnTime(thread, response)) continue;
      const time = milliseconds(response.time);
      return priority > thread.priority
        ? [`  At priority ${priority}, ${thread.name} would take at most ${time}.`]
        : [];
    }
    return [];
  });
}

function remedySection(threads: DescribedThread[], cores: number): string[] {
  if (allOnTime(threads, cores)) return [];
  const start = ["", "What would bound them", "", ...promotions(threads, cores)];
  const changed = remedy(threads, cores);
  if (!changed) {
    return [...start, "  No equal cap on the budgets is enough; put shorter periods higher."];
  }
  const rows = changed.map((thread, index) => {
    const { name, kind, stock, written } = thread;
    const setting = kind === "process" && stock ? `--budget ${written}` : `budget: "${written}"`;
    return [name, thread === threads[index] ? "as it is" : setting, worst(thread, changed, cores)];
  });
  return [
    ...start,
    "  These budgets put every thread within its period, at the price of throughput:",
    "",
    ...table([["THREAD", "WITH", "WORST"], ...rows]),
  ];
}

/**
 * Without `cores`, there are as many as the description uses. `budget` is that of the first program,
 * as `--budget` gives it.
 */
export function report(system: SystemDescription, cores?: number, budget?: string): string {
  cores ??= Math.max(0, ...system.servers.map(({ core = 0 }) => core)) + 1;
  const threads = threadsOf(system, cores, budget);
  const times = [...timeSection(threads, cores), ...remedySection(threads, cores)];
  return [...reachSection(threads), "", ...times].join("\n");
}
