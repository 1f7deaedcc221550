// A virtual processor: the kernel object, and the running of a thread that is bound to one.
//
// The kernel knows nothing of what a guest is or has. It lends the thread's core to the guest, sends
// each exit to the thread's fault handler, and lets the thread sleep through a WFI.
//
// This file, and the processor's side in hw/cpu/guest/, are loaded with the first such object. So
// the rest of the kernel imports only its type, and reaches it through `thread.vcpu`.

import { type Completion, type Exit, VirtualProcessor } from "../../hw/cpu/guest/processor.ts";
import type { Ram } from "../../hw/ram.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Message } from "../../libsos/abi/message.ts";
import { describe } from "../../libsos/abi/protocol.ts";
import { ExitKind, Exits } from "../../libsos/abi/vcpu.ts";
import type { Core } from "../core.ts";
import { Cost } from "../costs.ts";
import { Walk } from "../ipc/check/walk.ts";
import { Interface } from "../ipc/checker.ts";
import { raiseCrash, sendFault } from "../ipc/faults.ts";
import type { Kernel } from "../kernel.ts";
import { BaseObject } from "../objects/base_object.ts";
import type { Thread } from "../objects/thread.ts";
import { block, wake } from "../scheduling/scheduler.ts";

/**
 * How long WFE or YIELD takes under the virtual clock. A guest that waits for another core does one
 * in each turn of its loop, and would otherwise take a step of the kernel for every few nanoseconds.
 */
const PAUSE = 500;

const EXITS = new Interface([describe(Exits)]);

export class Vcpu extends BaseObject {
  readonly type = "vcpu";
  readonly processor: VirtualProcessor;
  thread: Thread | undefined;

  constructor(ram: Ram) {
    super();
    this.processor = new VirtualProcessor(ram);
  }

  /** Runs the guest for at most `nanoseconds`, on a core that its thread has been loaded on. */
  run(kernel: Kernel, core: Core, nanoseconds: number): void {
    const { cpu } = core;
    const outcome = this.processor.run(cpu, nanoseconds);
    kernel.counters.instructions += cpu.executed;
    kernel.counter.spend(cpu.executed);
    if (outcome === "preempted") return;
    if (outcome === "spinning") {
      return kernel.counter.spend(Math.max(0, Math.min(PAUSE, nanoseconds - cpu.executed)));
    }
    kernel.spend(Cost.entry);
    cpu.clearExclusive();
    if (outcome === "standby") this.#standBy(core);
    else this.#sendExit(kernel, outcome);
  }

  setIrq(kernel: Kernel, level: boolean): void {
    this.processor.irq = level;
    if (level && this.thread?.state === "standby") wake(kernel, this.thread);
  }

  /**
   * Takes the answer to a fault, if that was an exit. It has been checked against the monitor's own
   * idea of the protocol, which may be anything, so it is checked again. Gives what is wrong with it.
   */
  // @cost 8 * MAX_MESSAGE_BYTES: an answer has few fields
  takeAnswer(kernel: Kernel, kind: number, answer: Message): Failure | undefined {
    const check = EXITS.by.fault.get(kind)?.reply;
    if (!check) return;
    if (answer.isLong) return new Failure(Errno.EMSGSIZE, "the answer to an exit is too long");
    try {
      check.atOnce(new Walk(answer), answer);
    } catch (error) {
      if (error instanceof Failure) return error;
      throw error;
    }
    const { irq, outcome = "done", value, x0, x1, x2, x3 } = check.valuesOf(answer);
    const values = kind === ExitKind.hypercall ? [x0, x1, x2, x3] : [value];
    this.processor.complete({ outcome, values } as Completion);
    this.setIrq(kernel, irq as boolean);
  }

  /** The thread sleeps until its IRQ line rises, or until the scheduler releases it for its timer. */
  #standBy(core: Core): void {
    const { deadline } = this.processor;
    block(this.thread!, "standby");
    // An idle machine's virtual clock skips to the next deadline, and must stay exact.
    if (deadline <= Number.MAX_SAFE_INTEGER) core.release.add(this.thread!, deadline);
  }

  #sendExit(kernel: Kernel, exit: Exit): void {
    const thread = this.thread!;
    // @bound 16
    const request = { ...exit, timer: this.processor.timerLine };
    if (sendFault(kernel, thread, thread.faultHandler, ExitKind[exit.kind], request)) return;
    raiseCrash(kernel, thread, `an exit that no monitor handles (${exit.kind})`);
  }
}
