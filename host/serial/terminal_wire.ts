// The host's terminal as the far end. It is raw while the machine runs, since echo, editing and
// signal keys are the console driver's business, and it is restored however the process ends.

import process from "node:process";
import type { Host } from "../../hw/host.ts";
import { forPlainText, forTerminal } from "./output_filters.ts";
import { QueuedWire } from "./queued_wire.ts";
import { readChunk, writeAll } from "./streams.ts";
import type { WindowSize } from "../../hw/devices/serial_wire.ts";
import { Signal } from "../../libsos/linux/signals.ts";

/** For a terminal that does not know its size. */
const DEFAULT_WINDOW: WindowSize = { rows: 24, columns: 80 };
const WINDOWS = Deno.build.os === "windows";
/** The signals that would end the process with the terminal still raw. */
const FATAL_SIGNALS = WINDOWS
  ? ["SIGINT"] as const
  : ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM"] as const;
const KILLED_BY_SIGNAL = 128;
/** Private modes that a full-screen program may die in: the other screen, and a hidden cursor. */
const SCREEN_MODES = [
  { enter: "\x1b[?1049h", leave: "\x1b[?1049l" },
  { enter: "\x1b[?25l", leave: "\x1b[?25h" },
];

export class TerminalWire extends QueuedWire {
  readonly interactive = true;
  #filter = Deno.stdout.isTerminal() ? forTerminal() : forPlainText();
  #undo: (() => void)[] = [];
  #modesEntered = new Set<string>();

  constructor() {
    super();
    this.window = measure();
  }

  override open(host: Host): void {
    super.open(host);
    const close = () => this.close();
    // Deno.exit and the end of the event loop send "unload"; an uncaught error sends only "exit".
    globalThis.addEventListener("unload", close);
    process.on("exit", close);
    this.#undo.push(() => globalThis.removeEventListener("unload", close));
    this.#undo.push(() => process.off("exit", close));
    for (const signal of FATAL_SIGNALS) {
      this.#listen(signal, () => {
        this.close();
        // Another listener, such as the command line's, may want to power off in good order.
        if (process.listenerCount(signal) === 0) Deno.exit(KILLED_BY_SIGNAL + Signal[signal]);
      });
    }
    if (!WINDOWS) {
      this.#listen("SIGCONT", () => Deno.stdin.setRaw(true));
      this.#listen("SIGWINCH", () => {
        this.window = measure();
        this.notify();
      });
    }
    Deno.stdin.setRaw(true);
    this.#undo.push(() => Deno.stdin.setRaw(false));
    this.#undo.push(() => writeAll(Deno.stdout, encode([...this.#modesEntered].join(""))));
    void this.#readKeys();
  }

  override close(): void {
    super.close();
    for (const undo of this.#undo.splice(0)) {
      try {
        undo();
      } catch {
        // A terminal that has hung up has nothing to restore.
      }
    }
  }

  protected deliver(bytes: Uint8Array): void {
    const shown = this.#filter(bytes);
    this.#noteScreenModes(shown);
    writeAll(Deno.stdout, shown);
  }

  #listen(signal: Deno.Signal, handler: () => void): void {
    Deno.addSignalListener(signal, handler);
    this.#undo.push(() => Deno.removeSignalListener(signal, handler));
  }

  async #readKeys(): Promise<void> {
    while (this.host) {
      const keys = await readChunk(Deno.stdin).catch(() => null);
      if (keys === null) return this.fail({ hungUp: true, message: "the terminal hung up" });
      this.enqueue(keys);
    }
  }

  #noteScreenModes(bytes: Uint8Array): void {
    const text = new TextDecoder().decode(bytes);
    for (const { enter, leave } of SCREEN_MODES) {
      const order = text.lastIndexOf(enter) - text.lastIndexOf(leave);
      if (order > 0) this.#modesEntered.add(leave);
      if (order < 0) this.#modesEntered.delete(leave);
    }
  }
}

function measure(): WindowSize {
  try {
    const { rows, columns } = Deno.consoleSize();
    return rows > 0 && columns > 0 ? { rows, columns } : DEFAULT_WINDOW;
  } catch {
    return DEFAULT_WINDOW;
  }
}

const encode = (text: string) => new TextEncoder().encode(text);
