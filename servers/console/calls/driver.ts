// The console's calls. A call that cannot finish yet joins a waiting list. Every call and interrupt
// ends in `#advance`, which retries the waiting calls, commits the state and then runs the UART.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { ioctl, setWindow, type Terminal } from "../../../libsos/linux/terminal/ioctl.ts";
import { LineDiscipline } from "../../../libsos/linux/terminal/line_discipline.ts";
import { Output } from "../../../libsos/linux/terminal/output.ts";
import { ReadRule } from "../../../libsos/linux/terminal/read_rule.ts";
import { bytesOf } from "../../../libsos/linux/terminal/state.ts";
import { Ioctl, LocalMode } from "../../../libsos/linux/termios.ts";
import { type Console, CONSOLE_CHUNK } from "../../../libsos/protocol/console.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import { type Input, ScriptInput, TypedInput } from "../serial/input.ts";
import { Records } from "../recovery/records.ts";
import { initialState, type State } from "../recovery/state.ts";
import { RING_LENGTH, RINGS_BYTES, Uart, type UartParts } from "../serial/uart.ts";

export interface DriverParts extends UartParts {
  /** Memory that outlives a crash, `CONSOLE_RETAINED_BYTES` of it. */
  retained: Uint8Array;
  /** Sends a signal to a process group. */
  signal(group: number, signal: number): void;
  /** Calls `action` later, unless the function that it returns is called first. */
  after(nanoseconds: number, action: () => void): () => void;
}

/** Tells the process manager to restart an interrupted call, or else to give EINTR. */
const ERESTARTSYS = 512;
/** Writers wait while this much is unsent, which leaves room for expansion and for echo. */
const HIGH_WATER = RING_LENGTH / 4;

/** Gives the reply, or undefined if the call cannot finish yet. */
type Attempt<Reply> = () => Reply | undefined;

export class Driver {
  #parts: DriverParts;
  #records: Records;
  #state: State;
  #uart: Uart;
  #output: Output;
  #discipline: LineDiscipline;
  #input: Input;
  /** The retries of the waiting calls, in the order of their arrival. */
  #waiting = new Set<() => void>();
  /** A reader has found too little, so a script should be asked for its next line. */
  #wantsInput = false;

  constructor(parts: DriverParts) {
    this.#parts = parts;
    const memory = parts.retained.subarray(RINGS_BYTES);
    this.#records = new Records(memory, () => initialState(Uart.farEnd(parts)));
    const state = this.#state = this.#records.state;
    const uart = this.#uart = new Uart(parts, parts.retained.subarray(0, RINGS_BYTES), state);
    this.#output = new Output(state, uart);
    const raise = (signal: number) => parts.signal(state.foreground, signal);
    this.#discipline = new LineDiscipline(state, this.#output, raise);
    this.#input = state.farEnd === "script"
      ? new ScriptInput(state, uart)
      : new TypedInput(state, uart, this.#discipline);
    this.interrupt();
  }

  readonly handlers: Handlers<typeof Console.methods> = {
    read: ({ id, length, wait }, caller) =>
      this.#read(id || caller.serial, Math.min(length, CONSOLE_CHUNK), wait, caller),
    write: ({ id, offset, data, wait }, caller) =>
      this.#call(caller, wait, () => this.#write(id || caller.serial, offset, data)),
    poll: (asked, caller) =>
      this.#call(caller, true, () => {
        const ready = { readable: this.#readable(), writable: this.#writable() };
        this.#wantsInput ||= asked.readable;
        const found = (asked.readable && ready.readable) || (asked.writable && ready.writable);
        return found || !asked.wait ? ready : undefined;
      }),
    ioctl: ({ request, argument }) => {
      if (this.#state.farEnd === "script" && request !== Ioctl.FIONREAD) {
        throw new Failure(Errno.ENOTTY);
      }
      const terminal = this.#terminal();
      const result = ioctl(terminal, request, argument);
      this.#state.foreground = terminal.foreground;
      this.#advance();
      return { result };
    },
    status: () => ({
      terminal: this.#state.farEnd !== "script",
      foreground: this.#state.foreground,
      stopsWriters: (this.#state.termios.local & LocalMode.TOSTOP) !== 0,
    }),
    setExplicitReader: ({ open }) => {
      this.#state.explicitReader = open;
      this.#advance();
    },
    drain: (_, caller) => {
      this.#state.outputStopped = false;
      return this.#call(caller, true, () => this.#uart.drained ? {} : undefined);
    },
  };

  /** The UART has interrupted. */
  interrupt(): void {
    const state = this.#state;
    this.#uart.clearInterrupts();
    const window = state.farEnd === "screen" ? this.#uart.window : 0;
    if (window !== state.farWindow) {
      const size = [window >>> 16, window & 0xffff, 0, 0];
      if (state.farWindow === 0) state.window = size;
      else setWindow(this.#terminal(), size);
      state.farWindow = window;
    }
    this.#advance();
  }

  #advance(): void {
    const state = this.#state;
    for (;;) {
      this.#input.processReceived();
      for (const retry of this.#waiting) retry();
      this.#records.commit();
      if (!this.#uart.transfer(!state.outputStopped)) break;
      this.#wantsInput = false; // The retry of a reader that still lacks input sets it again.
    }
    if (this.#wantsInput && state.farEnd === "script" && !this.#readable()) {
      this.#uart.requestInput();
    }
    this.#wantsInput = false;
  }

  #call<Reply>(caller: Caller, wait: boolean, attempt: Attempt<Reply>): Reply | Promise<Reply> {
    const reply = attempt() ?? (wait ? this.#wait(caller, attempt) : undefined);
    this.#advance();
    if (reply === undefined) throw new Failure(Errno.EAGAIN);
    return reply;
  }

  #wait<Reply>(caller: Caller, attempt: Attempt<Reply>): Promise<Reply> {
    return new Promise((resolve, reject) => {
      const retry = () => {
        const reply = attempt();
        if (reply === undefined) return;
        this.#waiting.delete(retry);
        resolve(reply);
      };
      this.#waiting.add(retry);
      caller.onCancel(() => this.#waiting.delete(retry) && reject(new Failure(ERESTARTSYS)));
    });
  }

  get #readRule(): ReadRule {
    return this.#state.farEnd === "script" ? ReadRule.ANY : this.#discipline.readRule;
  }

  #readable(): boolean {
    return this.#state.inputEnded || this.#readRule.isReadable(this.#input.available);
  }

  #writable(): boolean {
    return this.#uart.unsent < HIGH_WATER;
  }

  #read(id: number, length: number, wait: boolean, caller: Caller): ReadReply | Promise<ReadReply> {
    const state = this.#state;
    const earlier = this.#records.reads.get(id);
    if (earlier !== undefined || length === 0) return toReply(earlier ?? "");
    let timedOut = false;
    let availableAtTimerStart = -1;
    let stopTimer = () => {};
    const reply = this.#call(caller, wait, () => {
      const { available } = this.#input;
      const rule = this.#readRule;
      if (rule.isMet(available, length, wait) || timedOut || state.inputEnded) {
        const data = this.#input.take(length);
        this.#records.reads.set(id, data);
        return toReply(data);
      }
      this.#wantsInput = true;
      if (wait && available !== availableAtTimerStart && rule.isTimed(available)) {
        availableAtTimerStart = available;
        stopTimer();
        stopTimer = this.#parts.after(rule.timeout, () => {
          timedOut = true;
          this.#advance();
        });
      }
      return undefined;
    });
    return reply instanceof Promise ? reply.finally(() => stopTimer()) : reply;
  }

  #write(id: number, offset: number, data: Uint8Array): Record<never, never> | undefined {
    const { writes } = this.#records;
    const printed = Math.max(0, (writes.get(id) ?? 0) - offset);
    if (printed >= data.length) return {};
    if (!this.#writable()) return undefined;
    for (let at = printed; at < data.length; at++) this.#output.print(data[at]!);
    writes.set(id, offset + data.length);
    return {};
  }

  #terminal(): Terminal {
    const state = this.#state;
    return {
      state,
      unread: this.#input.available,
      unsent: this.#uart.unsent,
      foreground: state.foreground,
      resized: () => this.#parts.signal(state.foreground, Signal.SIGWINCH),
      put: (byte) => this.#uart.put(byte),
    };
  }
}

interface ReadReply {
  data: Uint8Array;
}

function toReply(text: string): ReadReply {
  return { data: bytesOf(text) };
}
