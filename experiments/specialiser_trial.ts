// @ts-nocheck: it drives the kernel's test rig, which is written without types
// The workloads of specialiser.ts. In each, every thread makes one system call again and again.

import process from "node:process";
import { suspend } from "../kernel/lifetime.ts";
import { finishWorkerStep, step } from "../kernel/step.ts";
import { At, Syscall } from "../libsos/abi/buffer.ts";
import { Failure } from "../libsos/abi/errno.ts";
import * as Objects from "../libsos/abi/objects.ts";
import { Rig } from "../tests/support/kernel_rig.ts";

export { playSeed } from "../tests/support/random_calls.ts";

/** A thread that makes the system call of `once` for ever. */
function repeating(self, once) {
  return self.spawn(function* (self) {
    for (;;) {
      try {
        yield* once(self);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
      }
    }
  }, { budget: 1e12 });
}

function* roundTrip(self) {
  const endpoint = yield* self.endpoint();
  const server = yield* self.spawnPassive(endpoint, () => [], { priority: 101 });
  return [server, yield* repeating(self, (self) => self.echo(endpoint))];
}

export const WORKLOADS = {
  "fast call": roundTrip,

  *"slow call"(self) {
    self.rig.kernel.fastPath = false;
    return yield* roundTrip(self);
  },

  *"refused call"(self) {
    const endpoint = yield* self.endpoint();
    return [yield* repeating(self, (self) => self.echo(endpoint, 1001))];
  },

  *signal(self) {
    const notification = yield* self.retype("notification");
    const waiter = yield* self.spawn(function* (self) {
      for (;;) yield* self.syscall(Syscall.receive, 0, notification);
    }, { priority: 101, budget: 1e12 });
    return [waiter, yield* repeating(self, (self) => self.syscall(Syscall.send, notification))];
  },

  *configure(self, rig) {
    const { thread } = yield* self.spawn(undefined);
    const request = { name: "idle", cspace: rig.caps.space };
    return [
      yield* repeating(self, (self) => self.invoke(Objects.Thread, thread, "configure", request)),
    ];
  },
};

/** A worker that costs next to nothing: it only writes the request that `actor` last made. */
function standIn(actor) {
  const { halves } = actor;
  const request = halves.slice(0, At.message + 2 * halves[At.length]);
  return { resume: () => halves.set(request), takeOverrun: () => 0, virtualNanoseconds: 0 };
}

/** Sets a workload up. The result takes so many steps, and returns the CPU time of one, in ns. */
export async function prepare(name) {
  const rig = new Rig({ check: false });
  const { kernel } = rig;
  const workers = new Map();
  await rig.run(function* (self) {
    for (const { actor, object } of yield* WORKLOADS[name](self, rig)) {
      const resume = actor.resume.bind(actor);
      actor.resume = (...given) => {
        resume(...given);
        workers.set(object, standIn(actor));
      };
    }
    yield* self.sleep(1e5);
  });
  // Only the kernel's own work is to be timed, so the rig lets go of it.
  kernel.observer = undefined;
  kernel.spend = Object.getPrototypeOf(kernel).spend;
  suspend(kernel, rig.root);
  for (const [thread, worker] of workers) thread.worker = worker;
  const [core] = kernel.cores;
  return (steps) => {
    const before = process.cpuUsage();
    for (let count = 0; count < steps; count++) {
      const worker = step(kernel, core, Infinity);
      if (worker) finishWorkerStep(kernel, core, worker, "syscall");
    }
    const { user, system } = process.cpuUsage(before);
    if (!core.current && core.ready.size === 0) throw new Error(`${name} has come to a stop`);
    return 1000 * (user + system) / steps;
  };
}
