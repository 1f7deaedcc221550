// The faults of programs. One that the program handles becomes a signal; any other kills it alone,
// with a message.

import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import type { ProcessFaults } from "../../../libsos/protocol/process.ts";
import { reportCrash } from "../lifecycle/crash_report.ts";
import { kill } from "../lifecycle/exit.ts";
import { MAX_REASON_BYTES } from "../../../libsos/protocol/sandbox/namespaces.ts";
import type { Manager } from "../manager.ts";
import { once } from "../recovery/once.ts";
import { deliverSignals } from "../signals/deliver.ts";
import { Code, effectOf, faultInfo, has } from "../signals/signal.ts";
import { clip, hex } from "../support/bytes.ts";

interface Fault {
  signal: number;
  code: number;
  address: number;
  pc: number;
  cause: string;
}

const PAGE_FAULTS = {
  unmapped: [Signal.SIGSEGV, Code.unmapped],
  protection: [Signal.SIGSEGV, Code.forbidden],
  stackOverflow: [Signal.SIGSEGV, Code.unmapped],
  beyondFile: [Signal.SIGBUS, Code.noBacking],
  ioError: [Signal.SIGBUS, Code.noBacking],
} as const;
const ACCESSES = { read: "read of", write: "write to", execute: "jump to" } as const;

/** The exception classes in bits 31 to 26 of ESR_EL1. */
const CLASS_SHIFT = 26;
const Class = {
  misalignedPc: 0x22,
  dataAbort: 0x24,
  misalignedSp: 0x26,
  breakpoint: 0x3c,
} as const;

function exceptionFault(esr: number, address: number, pc: number): Fault {
  const misaligned = { signal: Signal.SIGBUS, code: Code.misaligned, pc };
  switch (esr >>> CLASS_SHIFT) {
    case Class.misalignedPc:
      return { ...misaligned, address: pc, cause: `jump to the misaligned address ${hex(pc)}` };
    case Class.misalignedSp:
      return { ...misaligned, address, cause: "misaligned stack pointer" };
    case Class.dataAbort:
      return { ...misaligned, address, cause: `misaligned access to address ${hex(address)}` };
    case Class.breakpoint:
      return {
        signal: Signal.SIGTRAP,
        code: Code.breakpoint,
        address: pc,
        pc,
        cause: "breakpoint",
      };
    default: {
      const cause = "illegal instruction";
      return { signal: Signal.SIGILL, code: Code.illegalOpcode, address: pc, pc, cause };
    }
  }
}

function raise(manager: Manager, caller: Caller, fault: Fault): Promise<void> {
  const thread = manager.threadOf(caller);
  const { process } = thread;
  const { signal, code, address } = fault;
  const queue = (): boolean => {
    const handled = effectOf(signal, process.settings.actions[signal]!) === "handle" &&
      !has(thread.mask, signal);
    if (handled) thread.pending.add(faultInfo(signal, code, address));
    return handled;
  };
  return once(manager, caller, queue, async (handled) => {
    if (handled) return await deliverSignals(manager, thread, caller, { faultAddress: address });
    try {
      // Of several threads that fail together, one speaks.
      await (process.crashing ??= reportCrash(manager, thread, fault.cause, fault.pc));
    } finally {
      kill(manager, process, signal);
    }
  });
}

export function faultHandlers(manager: Manager): Handlers<typeof ProcessFaults.methods> {
  return {
    pageFault({ address, access, pc }, caller) {
      const process = manager.processOf(caller);
      if (manager.config.pageFaultsUnserved) {
        const caller = `${process.name}[${process.pid}]`;
        manager.say(
          `the pager server does not implement pager.faults.pageFault, which ${caller} called`,
        );
      }
      const { cause, text } = manager.pager.now.explain({
        space: process.memory!.space,
        address,
      });
      const [signal, code] = PAGE_FAULTS[cause];
      const described = `bad ${ACCESSES[access]} address ${hex(address)} (${text})`;
      return raise(manager, caller, { signal, code, address, pc, cause: described });
    },

    exception: ({ esr, address, pc }, caller) =>
      raise(manager, caller, exceptionFault(esr, address, pc)),

    interrupted: ({ trap, argument }, caller) =>
      deliverSignals(manager, manager.threadOf(caller), caller, {
        call: trap < 0 ? undefined : { trap, argument },
      }),

    crashed({ reason }, caller) {
      const process = manager.processOf(caller);
      manager.say(`${process.name} (pid ${process.pid}) killed: ${reason}`);
      const { namespace } = process.settings;
      if (namespace && manager.state.namespaces.get(namespace.id) === process) {
        namespace.reason = clip(reason, MAX_REASON_BYTES);
      }
      kill(manager, process);
    },
  };
}
