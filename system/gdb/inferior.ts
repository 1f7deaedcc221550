// The process under the debugger: its threads, and when they run.
//
// All of it stops when one thread does, while the rest of the machine runs on. A thread is stopped
// by being held as it is about to enter the CPU, so one that waits in a system call stays there.

import { Signal } from "../../libsos/linux/signals.ts";
import { NO_WATCHPOINTS, type Watchpoint } from "../../hw/cpu/memory_port.ts";
import { Abort, CLASS_SHIFT, ExceptionClass } from "../../hw/cpu/syndrome.ts";
import type { Core } from "../../kernel/core.ts";
import { pcOf } from "../../kernel/ipc/faults.ts";
import type { Kernel } from "../../kernel/kernel.ts";
import { Endpoint } from "../../kernel/objects/objects.ts";
import { cancelIpc } from "../../kernel/ipc/reply.ts";
import { wake } from "../../kernel/scheduling/scheduler.ts";
import type { Call, Sender } from "../../kernel/objects/sender.ts";
import type { Thread } from "../../kernel/objects/thread.ts";
import type { Values } from "../../libsos/abi/codec.ts";
import { FaultKind } from "../../libsos/abi/faults.ts";
import { FileLinux } from "../../libsos/protocol/file.ts";
import { Pager } from "../../libsos/protocol/pager.ts";
import { Process, ProcessFaults } from "../../libsos/protocol/process.ts";
import { Breakpoints } from "./breakpoints.ts";

/** A thread of the process. */
export interface Tracee {
  readonly id: number;
  readonly thread: Thread;
  /** `stepped` has done its step, and stops before it runs again. */
  action: "stop" | "run" | "step" | "stepped";
  /** It is suspended, and the debugger must wake it. */
  held: boolean;
  /** The signal that it stopped for, and how to undo keeping that from it. */
  caught?: { signal: number; undo?: () => void };
  /** The debugger lets that signal through. */
  passing: boolean;
}

export interface Stop {
  tracee: Tracee;
  signal: number;
  reason?: "breakpoint" | "watch" | "rwatch" | "awatch" | "exec" | "pageFault";
  /** Of the access. */
  address?: number;
}

export interface Resumption {
  action: "run" | "step";
  /** 0 for none. */
  signal: number;
}

/** Indexes in `RegisterFile.x`. */
export const X = { syscall: 8, link: 30, sp: 31, pc: 32 } as const;
const TGKILL = 131n;
const SVC_IMMEDIATE = 0xffff;
const INSTRUCTION_BYTES = 4n;
/** Ids for threads that a program made through the kernel, and that Linux calls know nothing of. */
const FIRST_KERNEL_THREAD_ID = 1 << 24;

/** The badge by which the server of `protocol` knows a thread. */
function badgeAt({ callTable }: Thread, protocol: { name: string }): number | undefined {
  const ports = callTable?.object?.ports;
  return ports?.find(({ object }) => object?.protocols.names.includes(protocol.name))?.badge;
}

/** Whether a thread is at the first instruction of a program, and no copy of another. */
export function isStarting(thread: Thread): boolean {
  return badgeAt(thread, FileLinux) !== undefined && badgeAt(thread, Pager) !== undefined &&
    thread.registers.x.subarray(0, X.sp).every((value) => value === 0n);
}

function signalOfException(esr: number): number {
  const exceptionClass = esr >>> CLASS_SHIFT;
  if (exceptionClass === ExceptionClass.breakpoint) return Signal.SIGTRAP;
  const { pcAlignment, dataAbort } = ExceptionClass;
  return exceptionClass === pcAlignment || exceptionClass === dataAbort
    ? Signal.SIGBUS
    : Signal.SIGILL;
}

export class Inferior {
  readonly pid: number;
  /** The pager's id for its memory. */
  space!: number;
  /** The stack pointer that its program started with. */
  initialStack!: number;
  readonly breakpoints: Breakpoints;
  watchpoints: readonly Watchpoint[] = NO_WATCHPOINTS;
  /** Why it is stopped; undefined while it runs. */
  stop: Stop | undefined;
  /** Told of each stop. While there is nobody to tell, nothing stops it. */
  onStop: ((stop: Stop) => void) | undefined;

  readonly #tracees = new Map<Thread, Tracee>();
  /** Its capability space, which an exec replaces. */
  #realm: Thread["space"];
  /** What a thread does that the debugger has not seen yet. */
  #newcomers: Tracee["action"] = "stop";
  #kernelThreads = 0;
  /** Threads whose faults were kept from the process manager in this step. */
  readonly #diverted: Tracee[] = [];

  /** It starts out stopped. */
  constructor(private readonly kernel: Kernel, first: Thread) {
    this.pid = badgeAt(first, FileLinux)!;
    this.breakpoints = new Breakpoints(kernel.ram);
    this.#halt({ tracee: this.#beginProgram(first), signal: Signal.SIGTRAP });
  }

  get tracees(): Tracee[] {
    for (const thread of this.#tracees.keys()) if (thread.dead) this.#tracees.delete(thread);
    return [...this.#tracees.values()];
  }

  /** Stops it wherever it is. False if it has no thread at the moment. */
  interrupt(signal: number = Signal.SIGINT): boolean {
    const { tracees } = this;
    const tracee = tracees.find(({ thread }) => thread.state === "runnable") ?? tracees[0];
    if (tracee) this.#halt({ tracee, signal });
    return tracee !== undefined;
  }

  /**
   * Resumes the threads that `plan` has something for; it is asked with no thread for those to
   * come. Returns the signals that the process must still be sent.
   */
  resume(plan: (tracee?: Tracee) => Resumption | undefined): number[] {
    const signals: number[] = [];
    this.stop = undefined;
    this.#newcomers = plan() ? "run" : "stop";
    for (const tracee of this.tracees) {
      const { action, signal } = plan(tracee) ?? {};
      if (!action) continue;
      tracee.action = action;
      if (signal && signal === tracee.caught?.signal) {
        tracee.passing = true;
        tracee.caught.undo?.();
      } else if (signal) signals.push(signal);
      tracee.caught = undefined;
      this.kernel.inject(() => this.#release(tracee));
    }
    return signals;
  }

  /** Lets it run as if there had been no debugger. */
  detach(): void {
    this.onStop = undefined;
    this.#forgetPoints();
    this.resume((tracee) => ({ action: "run", signal: tracee?.caught?.signal ?? 0 }));
  }

  // The rest are the kernel's hooks.

  holds(thread: Thread): boolean {
    const tracee = this.#tracees.get(thread) ?? this.#adopt(thread);
    if (tracee?.action === "stepped") this.#halt({ tracee, signal: Signal.SIGTRAP });
    if (tracee?.action !== "stop") return false;
    return tracee.held = true;
  }

  entering(thread: Thread): boolean {
    const tracee = this.#tracees.get(thread);
    if (!tracee) {
      this.breakpoints.lift();
      return false;
    }
    this.kernel.core.cpu.watch = this.watchpoints;
    this.breakpoints.plant(thread.addressSpace?.object?.physical ?? 0);
    return tracee.action === "step";
  }

  left(thread: Thread, { cpu }: Core, exception: boolean): boolean {
    const tracee = this.#tracees.get(thread);
    if (!tracee) return false;
    cpu.watch = NO_WATCHPOINTS;
    const exceptionClass = exception ? cpu.esr >>> CLASS_SHIFT : undefined;
    const isCall = exceptionClass === ExceptionClass.supervisorCall;
    // After any other exception the instruction has yet to be done.
    if (tracee.action === "step" && (isCall || !exception)) tracee.action = "stepped";
    if (isCall) return (cpu.esr & SVC_IMMEDIATE) === 0 && this.#catchAbort(tracee);
    if (exceptionClass === ExceptionClass.watchpoint) {
      const reason = this.#watchReason(cpu.far, (cpu.esr & Abort.write) !== 0);
      this.#halt({ tracee, signal: Signal.SIGTRAP, reason, address: cpu.far });
    } else if (exceptionClass === ExceptionClass.breakpoint && this.breakpoints.has(pcOf(thread))) {
      this.#halt({ tracee, signal: Signal.SIGTRAP, reason: "breakpoint" });
    } else return false;
    return true;
  }

  /** Catches a fault on its way to become a signal. When the thread goes on, it faults again. */
  sent(thread: Sender, call: Call, fault: Values): void {
    if (thread.type !== "thread" || call.method.protocol !== ProcessFaults.name) return;
    const tracee = this.#tracees.get(thread);
    const kind = call.method.description.fault;
    if (kind !== FaultKind.page && kind !== FaultKind.exception) return;
    if (!tracee || !this.#catches(tracee)) return;
    call.endpoint = new Endpoint(call.endpoint.protocols);
    this.#diverted.push(tracee);
    // Another thread may have stopped the process while this fault was with the pager.
    if (tracee.action === "stop") return;
    const stop: Stop = kind === FaultKind.page
      ? { tracee, signal: Signal.SIGSEGV, reason: "pageFault", address: fault.address as number }
      : { tracee, signal: signalOfException(fault.esr as number) };
    tracee.caught = { signal: stop.signal };
    this.#halt(stop);
  }

  stepped(): void {
    for (let tracee; (tracee = this.#diverted.pop());) {
      cancelIpc(this.kernel, tracee.thread);
      tracee.held = true;
    }
  }

  #catches(tracee: Tracee): boolean {
    const { passing } = tracee;
    tracee.passing = false;
    return !passing && this.onStop !== undefined;
  }

  /** `abort` signals its own thread. To the debugger that call is over, and the signal pending. */
  #catchAbort(tracee: Tracee): boolean {
    const { x } = tracee.thread.registers;
    const [pid, next] = [BigInt(this.pid), x[X.pc]!];
    const aborts = x[X.syscall] === TGKILL && x[0] === pid && x[2] === BigInt(Signal.SIGABRT);
    if (!aborts || !this.#catches(tracee)) return false;
    x[0] = 0n;
    const undo = (): void => {
      const { x } = tracee.thread.registers;
      if (x[X.pc] === next) [x[0], x[X.pc]] = [pid, next - INSTRUCTION_BYTES];
    };
    tracee.caught = { signal: Signal.SIGABRT, undo };
    this.#halt({ tracee, signal: Signal.SIGABRT });
    return true;
  }

  #watchReason(at: number, writing: boolean): Stop["reason"] {
    const { read, write } = this.watchpoints.find(({ address, length, read, write }) =>
      (writing ? write : read) && at >= address && at < address + length
    )!;
    return read && write ? "awatch" : read ? "rwatch" : "watch";
  }

  #halt(stop: Stop): void {
    this.stop = stop;
    this.#newcomers = "stop";
    for (const tracee of this.#tracees.values()) tracee.action = "stop";
    this.onStop?.(stop);
  }

  #release(tracee: Tracee): void {
    const { thread, held, action } = tracee;
    if (!held || action === "stop" || thread.dead) return;
    tracee.held = false;
    if (thread.state === "suspended") wake(this.kernel, thread);
  }

  #adopt(thread: Thread): Tracee | undefined {
    if (thread.space === this.#realm) return this.#add(thread);
    if (badgeAt(thread, FileLinux) !== this.pid || !isStarting(thread)) return undefined;
    const tracee = this.#beginProgram(thread);
    if (this.onStop) this.#halt({ tracee, signal: Signal.SIGTRAP, reason: "exec" });
    else tracee.action = "run";
    return tracee;
  }

  #beginProgram(thread: Thread): Tracee {
    this.#realm = thread.space;
    this.space = badgeAt(thread, Pager)!;
    this.initialStack = Number(thread.registers.x[X.sp]);
    this.#forgetPoints();
    this.#tracees.clear();
    return this.#add(thread);
  }

  #add(thread: Thread): Tracee {
    const tid = badgeAt(thread, Process);
    const isOwn = tid !== undefined && !this.tracees.some(({ id }) => id === tid);
    const id = isOwn ? tid : FIRST_KERNEL_THREAD_ID + this.#kernelThreads++;
    const tracee: Tracee = { id, thread, action: this.#newcomers, held: false, passing: false };
    this.#tracees.set(thread, tracee);
    return tracee;
  }

  #forgetPoints(): void {
    this.breakpoints.clear();
    this.watchpoints = NO_WATCHPOINTS;
  }
}
