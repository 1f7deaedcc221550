// top: who has used the cores lately. On a screen it redraws until a key ends it.

import { isTerminal, read, readable, sleep, STDIN, terminalSize, uptime } from "libsos";
import { type Builtins, integer, type Invocation, UsageError } from "../builtin.ts";
import { manager, type ProcessRow, processRows } from "../system.ts";
import { withRawKeys } from "../terminal.ts";
import { formatDuration, parseDuration, table, width } from "../text.ts";
import { formatBudget } from "./processes.ts";

const ENTER_SCREEN = "\x1b[?1049h\x1b[?25l";
const LEAVE_SCREEN = "\x1b[?25h\x1b[?1049l";
const HOME = "\x1b[H";
const CLEAR_TO_END = "\x1b[J";
const CLEAR_LINE = "\x1b[2K";
/** q, Ctrl-C and Ctrl-D. */
const QUIT_KEYS = [0x71, 0x03, 0x04];
/** The first picture comes this soon, whatever the interval. */
const FIRST_MILLISECONDS = 200;

const keyOf = (row: ProcessRow) => row.server ? row.name : `${row.pid} ${row.started}`;
const percent = (share: number) => (100 * share).toFixed(1);

/** Each picture covers the time since the one before. */
class Sampler {
  #time = 0;
  #used = new Map<string, number>();

  constructor() {
    this.picture();
  }

  picture(): string {
    const [rows, time, usage] = [processRows(), uptime() * 1000, manager.usage()];
    const elapsed = Math.max(1, time - this.#time);
    const shares = rows.map((row) => {
      const used = Math.max(0, row.used - (this.#used.get(keyOf(row)) ?? 0));
      return { row, share: used / elapsed };
    }).sort((a, b) => b.share - a.share);
    this.#time = time;
    this.#used = new Map(rows.map((row) => [keyOf(row), row.used]));
    const cores = Array.from({ length: usage.cores }, (_, core) => {
      const busy = shares.reduce((sum, { row, share }) => row.core === core ? sum + share : sum, 0);
      return `core ${core} ${percent(Math.min(1, busy))}%`;
    });
    return `up ${formatDuration(time)}, processes ${usage.processes}, ` +
      `frames ${usage.framesUsed}/${usage.frames}, swap ${usage.swapSlotsUsed}/${usage.swapSlots}\n` +
      `${cores.join(", ")}\n` + table([
        ["PID", "CORE", "PRIO", "BUDGET", "CPU%", "TIME", "STATE", "COMMAND"],
        ...shares.map(({ row, share }) => [
          row.server ? "-" : row.pid,
          row.core,
          row.priority,
          formatBudget(row),
          percent(share),
          formatDuration(row.used),
          row.state,
          row.server ? row.name : row.command,
        ]),
      ], "rrrrrrll");
  }
}

function clip(line: string, cells: number): string {
  const characters = [...line];
  while (width(characters.join("")) > cells) characters.pop();
  return characters.join("");
}

function live(invocation: Invocation, milliseconds: number): void {
  const sampler = new Sampler();
  const key = new Uint8Array(1);
  for (let pause = Math.min(FIRST_MILLISECONDS, milliseconds);; pause = milliseconds) {
    if (readable(STDIN, pause) && (read(STDIN, key) === 0 || QUIT_KEYS.includes(key[0]!))) return;
    const { rows, columns } = terminalSize(invocation.descriptors[1]);
    const lines = sampler.picture().split("\n").slice(0, -1).slice(0, rows - 1);
    const shown = [...lines, "q quits"].map((line) => CLEAR_LINE + clip(line, columns - 1));
    invocation.print(HOME + shown.join("\n") + CLEAR_TO_END);
  }
}

function parseOptions(words: string[]): { count?: number; milliseconds: number } {
  const options: ReturnType<typeof parseOptions> = { milliseconds: 1000 };
  for (let index = 0; index < words.length; index += 2) {
    const [option, value = ""] = [words[index], words[index + 1]];
    if (option === "-n") options.count = integer(value, "a count", 1, Number.MAX_SAFE_INTEGER);
    else if (option === "-d") options.milliseconds = (parseDuration(value, "s") ?? 0) / 1e6;
    else throw new UsageError(`unknown option '${option}'`);
    if (options.milliseconds === 0) throw new UsageError(`'${value}' is not an interval`);
  }
  return options;
}

export const topCommands: Builtins = {
  top: {
    usage: "[-n COUNT] [-d SECONDS]",
    summary: "watch who uses the cores; q quits",
    operands: [0, 4],
    slow: true,
    run(invocation) {
      const { count, milliseconds } = parseOptions(invocation.operands);
      const [input, output] = invocation.descriptors;
      const onScreen = input === STDIN && isTerminal(input) && isTerminal(output) &&
        terminalSize(output).columns > 0;
      if (onScreen && count === undefined) {
        return withRawKeys(() => {
          invocation.print(ENTER_SCREEN);
          live(invocation, milliseconds);
          invocation.print(LEAVE_SCREEN);
        });
      }
      const sampler = new Sampler();
      for (let shown = 0; shown < (count ?? 1); shown++) {
        sleep(milliseconds);
        invocation.print((shown > 0 ? "\n" : "") + sampler.picture());
      }
    },
  },
};
