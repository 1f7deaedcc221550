// Kernels that differ from SOS's in one respect. An experiment compares SOS with them, and plants
// them in SOS's place to show that its checks can fail. Their work is counted like the kernel's.

import type { Observer } from "../../kernel/debug/observer.ts";
import type { Sender } from "../../kernel/objects/sender.ts";
import type { Thread } from "../../kernel/objects/thread.ts";
import { ThreadQueue } from "../../kernel/scheduling/thread_queue.ts";

const TICK = 10_000_000;

/** Leaves a thread that blocks where it is, until a search for one to run meets it. */
class LazyQueue extends ThreadQueue {
  readonly #lists: Map<number, Set<Thread>> = new Map();

  override append(thread: Thread): void {
    super.append(thread);
    this.#lists.getOrInsert(thread.priority, new Set()).add(thread);
  }

  override get first(): Thread | undefined {
    const found = super.first;
    for (const [priority, list] of this.#lists) {
      if (priority < (found?.priority ?? 0)) continue;
      for (const thread of list) {
        if (thread.queue === this) break;
        list.delete(thread);
      }
    }
    return found;
  }
}

/** Keeps no order, and looks at every member to find the most urgent. */
class ScannedQueue extends ThreadQueue<Sender> {
  readonly #members = new Set<Sender>();

  override append(member: Sender): void {
    super.append(member);
    this.#members.add(member);
  }

  override remove(member: Sender): void {
    super.remove(member);
    this.#members.delete(member);
  }

  override get highest(): number {
    let highest = -1;
    for (const { priority } of this.#members) highest = Math.max(highest, priority);
    return highest;
  }
}

/** Keeps one list in order of priority, and walks along it to add a member. */
class SortedQueue extends ThreadQueue<Sender> {
  readonly #members: Sender[] = [];

  override append(member: Sender): void {
    super.append(member);
    let place = 0;
    while (this.#members[place] && this.#members[place]!.priority >= member.priority) place++;
    this.#members.splice(place, 0, member);
  }

  override remove(member: Sender): void {
    super.remove(member);
    this.#members.splice(this.#members.indexOf(member), 1);
  }

  override get highest(): number {
    return this.#members[0]?.priority ?? -1;
  }
}

/** For the ready queue, and for the senders of every endpoint. */
function withQueues(Queue: new () => ThreadQueue<Sender>): Observer {
  return {
    attach: ({ core }) => void Object.assign(core, { ready: new Queue() }),
    sent(_sender, { endpoint }) {
      if (!(endpoint.senders instanceof Queue)) Object.assign(endpoint, { senders: new Queue() });
    },
  };
}

/** Hides the ready threads from a call until its receiver leaves the core or an interrupt comes. */
function classicSwitch(): Observer {
  let hidden = false;
  class BypassedQueue extends ThreadQueue {
    override get highest(): number {
      return hidden ? -1 : super.highest;
    }
  }
  let isIdle: () => boolean;
  return {
    attach({ core }) {
      Object.assign(core, { ready: new BypassedQueue() });
      isIdle = () => !core.current;
    },
    received: (_receiver, sender) =>
      void (hidden = sender.type === "thread" && sender.runningOn !== undefined),
    answered: () => void (hidden = false),
    interrupt: () => void (hidden = false),
    stepped: () => void (hidden &&= !isIdle()),
  };
}

/** Takes no interrupt for as long as one delivery leads straight to the next. */
function chainedIpc(): Observer {
  let [delivered, masked] = [false, false];
  return {
    attach({ board: { gic } }) {
      const pending = gic.pending.bind(gic);
      gic.pending = (core) => !masked && pending(core);
    },
    received: () => void (delivered = true),
    stepped: () => void ([masked, delivered] = [delivered, false]),
  };
}

/** A thread whose budget is back waits for the next tick. */
function tickedRefills(): Observer {
  return {
    attach({ core: { release } }) {
      const add = release.add.bind(release);
      release.add = (thread, time) => add(thread, Math.ceil(time / TICK) * TICK);
    },
  };
}

export const VARIANTS = {
  "a lazy ready queue": (): Observer => ({
    attach: ({ core }) => void Object.assign(core, { ready: new LazyQueue() }),
  }),
  "scanned queues": (): Observer => withQueues(ScannedQueue),
  "sorted lists": (): Observer => withQueues(SortedQueue),
  "strict switching": (): Observer => ({ attach: (kernel) => void (kernel.fastPath = false) }),
  "classic switching": classicSwitch,
  "chained IPC": chainedIpc,
  "refills at ticks": tickedRefills,
} as const;

export type Variant = keyof typeof VARIANTS;
