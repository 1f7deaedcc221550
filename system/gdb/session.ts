// What one debugger's packets mean. See "Remote Protocol" in GDB's manual.

import { Signal } from "../../libsos/linux/signals.ts";
import { Buffer } from "node:buffer";
import type { Watchpoint } from "../../hw/cpu/cpu.ts";
import type { RegisterFile } from "../../hw/cpu/registers.ts";
import { waitsFor } from "../../kernel/debug/inspect.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { ProcessControl } from "../../libsos/protocol/process.ts";
import type { Controls } from "../instrument.ts";
import { Contents } from "./contents.ts";
import { hostIo } from "./host_io.ts";
import type { Inferior, Resumption, Stop, Tracee } from "./inferior.ts";
import { escape, fromHex, hex, PACKET_SIZE, toHex } from "./packets.ts";
import { readRegisters, targetDescription, writeRegisters } from "./registers.ts";
import { fromGdb, toGdb } from "./signals.ts";

/** How a process ended: by `signal`, or with `status` if that is 0. */
export interface Ending {
  status: number;
  signal: number;
}

/** Undefined if the packet has no reply. */
type Reply = string | undefined;
/** It is given the groups of its pattern. One that returns nothing replies "OK". */
type Handler = (...groups: string[]) => string | void | Promise<string | void>;

const FEATURES = [
  `PacketSize=${hex(PACKET_SIZE)}`,
  "QStartNoAckMode+",
  "multiprocess+",
  "swbreak+",
  "exec-events+",
  "vContSupported+",
  ...["features", "auxv", "exec-file", "threads"].map((object) => `qXfer:${object}:read+`),
].join(";");

/** By the type in a `Z` packet. Types 0 and 1 are breakpoints. */
const WATCHED: Record<string, Pick<Watchpoint, "read" | "write">> = {
  2: { read: false, write: true },
  3: { read: true, write: false },
  4: { read: true, write: true },
};

function number(digits: string): number {
  return parseInt(digits, 16);
}

function xmlText(text: string): string {
  return text.replace(/\p{Cc}/gu, "?").replace(/[<>&"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

/** The thread in `pPID.TID` or `TID`. Undefined for any thread, or for all. */
function threadIn(id: string | undefined): number | undefined {
  const tid = number(id?.replace(/^p[^.]*\.?/, "") ?? "");
  return tid > 0 ? tid : undefined;
}

export class Session {
  readonly #contents: Contents;
  /** What the debugger has said that it understands. */
  #understands: string[] = [];
  /** The thread whose registers are meant. */
  #selected: Tracee | undefined;
  #stopped: PromiseWithResolvers<Stop | Ending> | undefined;
  #ending: Ending | undefined;
  #detached = false;
  #interruptQueued = false;

  readonly #commands: [RegExp, Handler][] = [
    [/^qSupported:?(.*)/, (theirs) => {
      this.#understands = theirs.split(";");
      return FEATURES;
    }],
    [/^(?:QStartNoAckMode|qSymbol:.*|Hc.*)$/, () => {}],
    // The program was started for the debugger, which therefore kills it when it quits.
    [/^qAttached/, () => "0"],
    [/^qXfer:([\w-]+):read:([^:]*):(\w+),(\w+)$/, (...fields) => this.#transfer(fields)],
    [/^vFile:(\w+):(.*)/s, (operation, rest) => hostIo(this.#contents, operation, rest)],

    [/^qC$/, () => `QC${this.#idOf(this.#tracee())}`],
    [/^qfThreadInfo$/, () => `m${this.inferior.tracees.map((each) => this.#idOf(each))}`],
    [/^qsThreadInfo$/, () => "l"],
    [/^Hg(.+)/, (id) => void (this.#selected = this.#tracee(id))],
    [/^T(.+)/, (id) => void this.#tracee(id)],

    [/^g$/, () => toHex(readRegisters(this.#tracee().thread.registers))],
    [/^p(\w+)$/, (n) => toHex(readRegisters(this.#tracee().thread.registers, number(n)))],
    [/^G(\w+)$/, (data) => writeRegisters(this.#writable(), fromHex(data))],
    [/^P(\w+)=(\w+)$/, (n, data) => writeRegisters(this.#writable(), fromHex(data), number(n))],
    [/^m(\w+),(\w+)$/, async (address, length) => {
      const count = Math.min(number(length), PACKET_SIZE / 2);
      return toHex(await this.#contents.read(number(address), count));
    }],
    [/^M(\w+),\w+:(\w*)$/, (address, data) => this.#contents.write(number(address), fromHex(data))],

    [/^Z[01],(\w+),/, (address) => this.inferior.breakpoints.add(number(address))],
    [/^z[01],(\w+),/, (address) => this.inferior.breakpoints.remove(number(address))],
    [/^([Zz])([234]),(\w+),(\w+)/, (change, type, address, length) => {
      const point = { address: number(address), length: number(length), ...WATCHED[type]! };
      this.#watch(point, change === "Z");
    }],

    [/^\?$/, () => this.#report(this.inferior.stop ?? this.#nextStop())],
    [/^vCont\?$/, () => "vCont;c;C;s;S"],
    [/^vCont;(.+)/, (actions) => this.#resume(actions.split(";"))],
    [/^(c|C\w\w)$/, (action) => this.#resume([action])],
    [/^(s|S\w\w)$/, (action) => this.#resume([`${action}:${hex(this.#tracee().id)}`])],
    [/^(?:k$|vKill;)/, () => this.#signal(Signal.SIGKILL)],
    [/^D/, () => this.#detach()],
  ];

  /** The process stops, if it has not. */
  constructor(private readonly controls: Controls, private readonly inferior: Inferior) {
    this.#contents = new Contents(controls, inferior);
    inferior.onStop = (stop) => this.#stopped?.resolve(stop);
    if (!inferior.stop) inferior.interrupt(Signal.SIGTRAP);
  }

  /** A packet that resumes the process is answered when it stops. */
  async answer(packet: string): Promise<Reply> {
    try {
      for (const [pattern, handler] of this.#commands) {
        const groups = pattern.exec(packet)?.slice(1);
        if (!groups) continue;
        const reply = await handler(...groups) ?? "OK";
        return packet === "k" ? undefined : reply;
      }
      return "";
    } catch (error) {
      return `E${hex(error instanceof Failure ? error.code & 0xff : Errno.EINVAL, 2)}`;
    }
  }

  /**
   * An interrupt that finds the process stopped is kept until it is next resumed. Under a
   * conditional breakpoint it is stopped most of the time, while GDB tests the condition.
   */
  interrupt(): void {
    if (this.#detached) return;
    this.#interruptQueued = this.inferior.stop !== undefined || !this.inferior.interrupt();
  }

  ended(ending: Ending): void {
    this.#ending = ending;
    this.#stopped?.resolve(ending);
  }

  /** The debugger has gone, and the process runs on. */
  close(): void {
    this.#detach();
    void this.#contents.closeAll();
  }

  #detach(): void {
    if (!this.#detached) this.inferior.detach();
    this.#detached = true;
  }

  #idOf({ id }: Tracee): string {
    const process = this.#understands.includes("multiprocess+")
      ? `p${hex(this.inferior.pid)}.`
      : "";
    return process + hex(id);
  }

  #tracee(id?: string): Tracee {
    const [wanted, { tracees }] = [threadIn(id), this.inferior];
    const tracee = wanted === undefined
      ? tracees.find((each) => each === this.#selected) ?? tracees[0]
      : tracees.find((each) => each.id === wanted);
    if (!tracee) throw new Failure(Errno.ESRCH);
    return tracee;
  }

  /** A thread that waits in a system call would have the changes overwritten by its answer. */
  #writable(): RegisterFile {
    const { thread } = this.#tracee();
    if (thread.state === "suspended" || thread.state === "runnable") return thread.registers;
    throw new Failure(Errno.EBUSY);
  }

  #watch(point: Watchpoint, add: boolean): void {
    const { watchpoints } = this.inferior;
    const index = watchpoints.findIndex((each) => JSON.stringify(each) === JSON.stringify(point));
    this.inferior.watchpoints = add
      ? [...watchpoints, point]
      : watchpoints.filter((_, place) => place !== index);
  }

  async #transfer([object, annex, offset, length]: string[]): Promise<string> {
    let whole: Uint8Array;
    if (object === "auxv") whole = await this.#contents.auxiliaryVector();
    else if (object === "exec-file") whole = await this.#contents.programPath();
    else if (object === "threads") whole = Buffer.from(this.#threadList());
    else if (object !== "features") return "";
    else if (annex === "target.xml") whole = Buffer.from(targetDescription());
    else throw new Failure(Errno.ENOENT);
    const end = number(offset!) + Math.min(number(length!), PACKET_SIZE / 2);
    return (end < whole.length ? "m" : "l") + escape(whole.subarray(number(offset!), end));
  }

  #threadList(): string {
    const threads = this.inferior.tracees.map((tracee) => {
      const { thread } = tracee;
      const waiting = waitsFor(thread) && `waits for ${xmlText(waitsFor(thread))}`;
      const name = xmlText(thread.name.replace(/\[\d+\]$/, ""));
      return `<thread id="${this.#idOf(tracee)}" name="${name}">${waiting}</thread>`;
    });
    return `<?xml version="1.0"?><threads>${threads.join("")}</threads>`;
  }

  async #signal(signal: number): Promise<void> {
    const { pid } = this.inferior;
    const sent = this.controls.connect(ProcessControl, "process").signal({ pid, signal });
    // Killing the first program powers the machine off, perhaps before the answer.
    await (signal === Signal.SIGKILL ? sent.catch(() => {}) : sent);
  }

  /** Each action is `c`, `s`, `CSIGNAL` or `SSIGNAL`, for one thread or for all the others. */
  async #resume(actions: string[]): Promise<string> {
    const plans = actions.map((text): Resumption & { thread?: number } => {
      const [, letter, signal = "0", id] = /^([cs])([\da-f]{2})?(?::(.+))?$/i.exec(text)!;
      const action = letter!.toLowerCase() === "s" ? "step" : "run";
      return { action, signal: fromGdb(number(signal)), thread: threadIn(id) };
    });
    const stop = this.#nextStop();
    const signals = this.inferior.resume((tracee) =>
      plans.find(({ thread }) => thread === undefined || thread === tracee?.id)
    );
    if (this.#interruptQueued) this.interrupt();
    // If it has ended meanwhile, that is what the debugger hears.
    for (const signal of new Set(signals)) this.#signal(signal).catch(() => {});
    return await this.#report(stop);
  }

  #nextStop(): Promise<Stop | Ending> {
    this.#stopped = Promise.withResolvers();
    if (this.#ending) this.#stopped.resolve(this.#ending);
    return this.#stopped.promise;
  }

  async #report(coming: Stop | Promise<Stop | Ending>): Promise<string> {
    const stop = await coming;
    if (!("tracee" in stop)) {
      const how = stop.signal ? `X${hex(toGdb(stop.signal), 2)}` : `W${hex(stop.status, 2)}`;
      const named = this.#understands.includes("multiprocess+");
      return named ? `${how};process:${hex(this.inferior.pid)}` : how;
    }
    const { tracee, reason, address = 0 } = stop;
    this.#selected = tracee;
    if (reason === "pageFault" && await this.#contents.isBusError(address)) {
      tracee.caught = { signal: stop.signal = Signal.SIGBUS };
    }
    return `T${hex(toGdb(stop.signal), 2)}${await this.#reasonOf(stop)}thread:${
      this.#idOf(tracee)
    };`;
  }

  async #reasonOf({ reason, address }: Stop): Promise<string> {
    if (reason?.endsWith("watch")) return `${reason}:${hex(address!)};`;
    if (reason === "breakpoint" && this.#understands.includes("swbreak+")) return "swbreak:;";
    if (reason !== "exec" || !this.#understands.includes("exec-events+")) return "";
    return `exec:${toHex(await this.#contents.programPath())};`;
  }
}
