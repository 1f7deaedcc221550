// What the monitor does when a virtual processor exits. Processor N calls with badge N + 1.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Exits } from "../../../libsos/abi/vcpu.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import type { VirtualMachine } from "../machine.ts";
import { psci } from "./psci.ts";

/**
 * An abort makes the guest fetch its exception vector. If that too is nowhere, it can never run
 * another instruction, and this many aborts in a row at one address show it.
 */
const MAX_REPEATED_ABORTS = 100;

export function exitHandlers(machine: VirtualMachine): Handlers<typeof Exits.methods> {
  const aborts = machine.ports.processors.map(() => ({ address: -1, count: 0 }));

  /** Every exit starts here. Returns the processor that made it. */
  function enter({ badge }: Caller, timer: boolean): number {
    const timerLine = machine.board.timerLines[badge - 1];
    if (!timerLine) throw new Failure(Errno.EPERM, "the caller is not a processor of this guest");
    timerLine(timer);
    machine.exits++;
    return badge - 1;
  }

  return {
    mmio({ timer, address, size, write, value }, caller) {
      const processor = enter(caller, timer);
      const bus = machine.board.buses[processor]!;
      const loaded = write ? 0 : bus.load(address, size);
      const done = write ? bus.store(address, size, Number(value)) : loaded !== undefined;
      const irq = machine.updateIrqs(processor);
      return { irq, outcome: done ? "done" : "abort", value: BigInt(loaded ?? 0) };
    },

    // All of the guest's RAM is mapped before it starts, so nothing is at this address.
    unmapped({ timer, address, access }, caller) {
      const processor = enter(caller, timer);
      const last = aborts[processor]!;
      last.count = access === "execute" && address === last.address ? last.count + 1 : 0;
      last.address = address;
      if (last.count === MAX_REPEATED_ABORTS) {
        const where = `0x${address.toString(16)}`;
        machine.stop(`processor ${processor} keeps fetching code from ${where}, outside its RAM`);
      }
      return { irq: machine.updateIrqs(processor), outcome: "abort" };
    },

    hypercall({ timer, x0, x1, x2, x3 }, caller) {
      const processor = enter(caller, timer);
      const result = BigInt.asUintN(64, BigInt(psci(machine, processor, [x0, x1, x2, x3])));
      return { irq: machine.updateIrqs(processor), x0: result, x1, x2, x3 };
    },

    timer: ({ timer }, caller) => ({ irq: machine.updateIrqs(enter(caller, timer)) }),
  };
}
