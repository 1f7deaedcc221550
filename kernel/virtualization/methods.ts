// Making a virtual processor, and its methods.

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Vcpu as VcpuProtocol } from "../../libsos/abi/vcpu.ts";
import type { Completion, Implementation } from "../invoke/invocation.ts";
import type { Kernel } from "../kernel.ts";
import { halt } from "../lifetime.ts";
import { NO_DELIVERY, type Thread } from "../objects/thread.ts";
import type { Vcpu } from "./vcpu.ts";

type UseVcpu = (vcpu: Vcpu) => unknown;

/** Loads the code for guests, which most machines never need, and then gives `use` a new object. */
export function makeVcpu(kernel: Kernel, use: UseVcpu): Promise<Completion> {
  const loaded = import("./vcpu.ts");
  // Loading takes the host's time, and none of the virtual clock's.
  kernel.board.hold(loaded);
  return loaded.then(({ Vcpu }): Completion => (stillWaiting) =>
    stillWaiting && use(new Vcpu(kernel.ram))
  );
}

function boundThread({ thread }: Vcpu): Thread {
  if (thread) return thread;
  throw new Failure(Errno.EINVAL, "the virtual processor has no thread: bind one first");
}

function checkSuspended(thread: Thread): void {
  if (thread.state !== "suspended") throw new Failure(Errno.EBUSY, "the thread must be suspended");
}

export const vcpuMethods: Implementation<typeof VcpuProtocol, Vcpu> = {
  bind(request, invocation) {
    const { kernel, object: vcpu } = invocation;
    const thread = invocation.capAt(request.thread, "thread", "thread").object!;
    if (thread.buffer) throw new Failure(Errno.EINVAL, "thread: a worker cannot run a guest");
    checkSuspended(thread);
    if (vcpu.thread || thread.vcpu) {
      throw new Failure(Errno.EBUSY, "the thread or the virtual processor is bound already");
    }
    // Whatever the thread was in the middle of is void.
    halt(kernel, thread);
    thread.delivery.kind = NO_DELIVERY;
    thread.dispatcher = undefined;
    thread.vcpu = vcpu;
    vcpu.thread = thread;
    vcpu.processor.reset(thread.registers, 0, 0n, 0);
  },

  reset({ entry, x0, affinity }, { object }) {
    const thread = boundThread(object);
    checkSuspended(thread);
    object.processor.reset(thread.registers, entry, x0, affinity);
  },

  setIrq: ({ irq }, { kernel, object }) => object.setIrq(kernel, irq),

  status(_, { object }) {
    const { registers, state } = boundThread(object);
    // @bound 32
    return { ...object.processor.inspect(registers), waiting: state === "standby" };
  },
};
