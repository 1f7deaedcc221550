// What `sos check` prints about a valid description.

import type { SystemDescription } from "../description.ts";
import { type Response, worstResponse } from "./response_time.ts";
import { type DescribedThread, reached, threadsOf } from "./threads.ts";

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

function shown(response: Response): string {
  switch (response.kind) {
    case "bounded":
      return `${response.time / 1e6}ms`;
    case "late":
      return "over its period";
    case "starved":
      return `unbounded (${response.by.join(" + ")})`;
  }
}

function timeSection(threads: DescribedThread[], cores: number): string[] {
  const yours = threads.filter(({ stock }) => !stock);
  const mixed = yours.length > 0 && yours.length < threads.length;
  const response = (thread: DescribedThread, among: DescribedThread[]): string => {
    if (!among.includes(thread)) return "";
    if (thread.kind === "passive") return "its caller's";
    return thread.written ? shown(worstResponse(thread, among, cores)) : "no budget";
  };
  const rows = threads.map((thread) => [
    thread.name,
    thread.kind,
    String(thread.priority),
    String(thread.core ?? "any"),
    thread.written ?? "-",
    response(thread, threads),
    mixed ? response(thread, yours) : "",
  ]);
  const head = [
    "THREAD",
    "KIND",
    "PRIORITY",
    "CORE",
    "BUDGET",
    "WORST",
    mixed ? "YOURS ALONE" : "",
  ];
  return [
    `Worst response times on ${cores} core${cores > 1 ? "s" : ""}`,
    "",
    ...table([head, ...rows]),
    "",
    "  WORST: the longest that a thread takes to get its whole budget if all others use theirs.",
    "  It is unbounded where the threads in brackets can fill the core between them.",
    ...mixed ? ["  YOURS ALONE: the same while SOS's own servers and the shell are idle."] : [],
    "  Left out: waiting for an answer, and the root server, which runs at a start or a crash.",
  ];
}

/** Without `cores`, there are as many as the description uses. */
export function report(system: SystemDescription, cores?: number): string {
  cores ??= Math.max(0, ...system.servers.map(({ core = 0 }) => core)) + 1;
  const threads = threadsOf(system, cores);
  return [...reachSection(threads), "", ...timeSection(threads, cores)].join("\n");
}
