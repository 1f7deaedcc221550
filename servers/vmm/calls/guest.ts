// The calls with which native programs, servers and the host talk to the guest.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { type Guest, GUEST_CHUNK } from "../../../libsos/protocol/vmm.ts";
import { MAX_WAITING_BYTES } from "../devices/serial_line.ts";
import type { VirtualMachine } from "../machine.ts";

export function guestHandlers(machine: VirtualMachine): Handlers<typeof Guest.methods> {
  const unread: number[] = [];
  const waiting = new Set<() => void>();

  // Answering an exit gives the processor's time back, and would leave the monitor with none for a
  // second answer. So the calls that wait are answered apart from it, on the monitor's own budget.
  function retryAll(): void {
    if (waiting.size > 0) machine.ports.after(0, () => waiting.forEach((retry) => retry()));
  }

  machine.endListeners.push(retryAll);
  machine.line.listeners.push({
    printed(run) {
      unread.push(...run);
      unread.splice(0, unread.length - MAX_WAITING_BYTES);
      retryAll();
    },
    wantsInput() {},
  });

  /** Answers with `reply` once the call is `ready`, or the guest has ended. */
  function when<Reply>(ready: () => boolean, reply: () => Reply, caller: Caller): Promise<Reply> {
    return new Promise((resolve, reject) => {
      const retry = (): void => {
        if (!ready() && machine.state === "running") return;
        waiting.delete(retry);
        resolve(reply());
      };
      waiting.add(retry);
      caller.onCancel(() => waiting.delete(retry) && reject(new Failure(Errno.EINTR)));
      if (waiting.has(retry)) retry();
    });
  }

  return {
    write({ data }) {
      if (machine.state !== "running") throw new Failure(Errno.EPIPE, "the guest has ended");
      if (data.length > machine.line.room) {
        throw new Failure(Errno.EAGAIN, "the guest is not reading its console");
      }
      machine.type(data);
    },

    read: ({ wait }, caller) =>
      when(
        () => !wait || unread.length > 0,
        () => ({ data: Uint8Array.from(unread.splice(0, GUEST_CHUNK)) }),
        caller,
      ),

    status: ({ wait }, caller) =>
      when(() => !wait, () => {
        const used = machine.ports.processors.reduce((sum, each) => sum + each.used(), 0);
        return { state: machine.state, exits: machine.exits, used };
      }, caller),
  };
}
