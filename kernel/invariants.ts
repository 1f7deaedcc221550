// What is true between any two steps of the kernel, preemption points included.
//
// This is the kernel's specification in a form that runs. The tests check it after every step, and
// it is far too slow for anything else. It changes nothing.

import { Access, walk } from "../hw/mmu.ts";
import { PAGE_SIZE } from "../libsos/abi/buffer.ts";
import { type AddressSpace, ENTRIES, frameAt, type PageTable } from "./memory/address_space.ts";
import type { Capability } from "./objects/capability.ts";
import type { Core } from "./core.ts";
import { rightfulUser } from "./scheduling/donation.ts";
import type { Kernel } from "./kernel.ts";
import type { KernelObject, Reply } from "./objects/objects.ts";
import type { SchedContext } from "./scheduling/sched_context.ts";
import type { Sender } from "./objects/sender.ts";
import type { Thread } from "./objects/thread.ts";
import type { ThreadQueue } from "./scheduling/thread_queue.ts";
import type { Untyped } from "./objects/untyped.ts";

function holds(condition: unknown, rule: string): asserts condition {
  if (!condition) throw new Error(`kernel invariant broken: ${rule}`);
}

function checkQueue<Member extends Sender & { next: Member; previous: Member }>(
  queue: ThreadQueue<Member>,
  belongs: (thread: Member) => boolean,
  what: string,
): void {
  const threads = [...queue];
  holds(threads.length === queue.size, `${what} counts its threads`);
  holds(queue.highest === (threads[0]?.priority ?? -1), `${what}'s bitmap finds the highest`);
  holds(
    queue.marked === new Set(threads.map(({ priority }) => priority)).size,
    `${what}'s bitmap marks the rings in use`,
  );
  for (const thread of threads) {
    holds(thread.queue === queue && thread.next.previous === thread, `${what} is linked both ways`);
    holds(belongs(thread), `${what} holds only threads that belong there`);
  }
}

function checkCore(core: Core): void {
  const belongs = ({ state, context }: Thread): boolean =>
    state === "runnable" && context?.core === core;
  checkQueue(core.ready, belongs, "a ready queue");
  holds(!core.current || belongs(core.current), "a core runs a runnable thread of its own");
  for (const entry of core.release.entries) {
    const waits = belongs(entry.value) || entry.value.state === "standby";
    holds(waits && entry.value.release?.entry === entry, "a release is a thread's");
    holds(core.release.deadline <= entry.deadline, "the release queue finds the earliest");
  }
}

function checkThread(thread: Thread): void {
  const { state, context, runningOn, queue, release, reply, blockedOn, boundContext } = thread;
  // A thread in standby is in a release queue only if its guest's timer is set.
  const places = [runningOn, queue, state !== "standby" && release].filter(Boolean).length;
  const queued = state === "sending" || state === "receiving" || state === "waiting";
  holds(places === Number(queued || state === "runnable" && !!context), `${state} is in its place`);
  holds(!runningOn || runningOn.current === thread, "a running thread is its core's");
  holds(queued === !!blockedOn, "only a queued thread is blocked on something");
  holds((state === "sending" || state === "calling") === !!thread.call, "a caller has a call");
  holds(!context || context.thread === thread, "a thread's context knows its user");
  holds(
    !boundContext || boundContext.boundThread === thread,
    "a thread's own context is bound to it",
  );
  holds(
    (thread.boundNotification?.boundThread ?? thread) === thread,
    "its notification is its own",
  );
  if (state === "calling") holds(reply?.caller === thread, "a caller is held in its reply");
  else holds(!reply || state === "receiving" && reply.reserved === thread, "a reply is reserved");
  for (const held of thread.server.held) {
    holds(held.holder === thread, "a server holds its replies");
  }
  const messages = [...thread.server.couriers].flatMap((
    { proxy },
  ) => [proxy!.outgoing, proxy!.incoming]);
  const longBytes = messages.reduce(
    (sum, { isLong, length }) => sum + (isLong ? 8 * length : 0),
    0,
  );
  holds(thread.server.longBytes === longBytes, "its couriers' long messages are counted");
  const { vcpu } = thread;
  holds(!vcpu || vcpu.thread === thread && !vcpu.dead, "its virtual processor is its own");
  holds(state !== "standby" || vcpu && !vcpu.processor.irq, "standby lasts only until an IRQ");
  holds(!thread.dead || state === "suspended" && !context, "a dead thread is still, with no time");
}

function checkReply(reply: Reply): void {
  const { caller, holder, context, reserved } = reply;
  holds(!caller || caller.reply === reply && holder, "a reply's caller waits for its holder");
  holds(!holder || holder.server.held.has(reply), "a reply's holder knows it");
  holds(
    !context || holder && [...context.chain].includes(reply),
    "a reply's context came with a call",
  );
  holds(!reserved || reserved.reply === reply && !caller, "a reserved reply is empty");
}

function checkContext(context: SchedContext): void {
  const { refills, chain, boundThread, boundNotification, thread, parent } = context;
  const sum = refills.reduce((total, { amount }) => total + amount, context.available);
  holds(context.isTimeSlice ? refills.length === 0 : sum === context.budget, "refills add up");
  holds(context.available <= context.budget, "no more than the budget is available");
  holds(refills.length <= context.maxRefills, "refills are bounded");
  refills.forEach(({ time, amount }, index) => {
    holds(amount > 0 && time >= (refills[index - 1]?.time ?? -Infinity), "refills are in order");
  });
  holds(new Set(chain).size === chain.length, "a donation chain has no loop");
  for (const reply of chain) holds(reply.context === context, "a chain's replies know it");
  const parked = !thread && (chain.length > 0 || !boundThread);
  holds(parked || thread === rightfulUser(context), "a context is with its rightful user");
  holds(!thread || thread.context === context, "a context's user runs on it");
  for (const bound of [boundThread, boundNotification]) {
    holds(!bound || bound.boundContext === context, "what a context is bound to knows it");
  }
  holds(!parent || context.dead || parent.children.has(context), "a parent knows its children");
  const used = boundThread || boundNotification || thread || chain.length > 0;
  holds(!context.dead || !used, "a dead context is unused");
}

function checkUntyped(untyped: Untyped, objects: KernelObject[]): void {
  const inside = objects.filter(({ origin }) => origin === untyped);
  let end = untyped.physical;
  for (const { physical, bytes } of inside.sort((a, b) => a.physical - b.physical)) {
    holds(physical >= end, "objects do not overlap");
    end = physical + bytes;
  }
  holds(end <= untyped.physical + untyped.bytes, "objects lie within their untyped");
  holds(untyped.objects === inside.length, "an untyped counts its objects");
  holds(untyped.used === inside.reduce((sum, { bytes }) => sum + bytes, 0), "and their bytes");
}

function checkCapability(cap: Capability): void {
  const { object, parent, cspace } = cap;
  holds(object ? !object.dead : !parent || cap.firstChild?.next, "empty nodes only join branches");
  holds(!cspace || object && cspace.slots.get(cap.slot) === cap, "a capability is in its slot");
  holds(!parent || (cap.previous?.next ?? parent.firstChild) === cap, "siblings are linked");
  for (let child = cap.firstChild; child; child = child.next) {
    holds(child.parent === cap, "children know their parent");
  }
  if (!object || parent?.object !== object) return;
  holds((cap.rights & ~parent.rights) === 0, "a copy has no more rights than its source");
  holds(parent.badge === 0 || cap.badge === parent.badge, "a badge is never changed");
}

/** The descriptors in RAM are those of the table objects, and lead to frames that still exist. */
function checkTable(
  kernel: Kernel,
  objects: KernelObject[],
  space: AddressSpace,
  table: AddressSpace | PageTable,
  level: number,
  base: number,
): void {
  const { ram } = kernel;
  for (let index = 0; index < ENTRIES; index++) {
    const entry = table.physical / 4 + 2 * index;
    const child = table.children.get(index);
    if (!child && ram.words[entry] === 0) continue;
    const [physical, address] = [
      frameAt(ram, entry),
      base + index * PAGE_SIZE * 512 ** (3 - level),
    ];
    if (level < 3) {
      holds(child?.physical === physical && child.parent === table, "descriptors match tables");
      checkTable(kernel, objects, space, child, level + 1, address);
      continue;
    }
    const inFrames = (object: KernelObject): boolean =>
      object.type === "frames" && !object.dead && physical >= object.physical &&
      physical < object.physical + object.bytes;
    holds(objects.some(inFrames), "a mapped page is a live frame");
    const walked = walk(ram, space.physical, address, Access.read);
    holds(walked < 0 || walked === physical, "the MMU finds the same frame");
  }
}

function capsHeldBy(object: KernelObject): Iterable<Capability | undefined> {
  if (object.type === "cspace") return object.slots.values();
  if (object.type === "callTable") return [...object.ports, ...object.retired];
  if (object.type === "context") return [object.scheduler];
  if (object.type === "irqHandler") return [object.notification];
  return object.type === "thread" ? object.caps : [];
}

/** Remembers the objects that it has met, so it must see the machine after every step. */
export class InvariantChecker {
  readonly objects: Set<KernelObject>;

  constructor(private readonly kernel: Kernel, root: Thread) {
    this.objects = new Set([root]);
  }

  check(): void {
    const caps = this.#survey();
    const objects = [...this.objects];
    this.kernel.cores.forEach(checkCore);
    const references = new Map<KernelObject | undefined, number>();
    for (const cap of caps) {
      checkCapability(cap);
      references.set(cap.object, (references.get(cap.object) ?? 0) + 1);
    }
    for (const object of objects) {
      const counted = references.get(object) ?? 0;
      // Frames are also kept by mappings that are still being removed.
      const right = object.type === "frames"
        ? object.references >= counted
        : object.references === counted;
      holds(right && object.dead === (object.references === 0), "references are counted");
      this.#checkObject(object, objects);
    }
  }

  #survey(): Set<Capability> {
    const caps = new Set<Capability>();
    for (const object of this.objects) {
      let holding = false;
      for (const held of capsHeldBy(object)) {
        if (!held?.object) continue;
        holding = true;
        this.objects.add(held.object);
        for (let cap: Capability | undefined = held; cap; cap = cap.parent) caps.add(cap);
      }
      if (object.dead && !object.origin && !holding) this.objects.delete(object);
    }
    return caps;
  }

  #checkObject(object: KernelObject, objects: KernelObject[]): void {
    const waits = (state: string) => (thread: Sender): boolean =>
      thread.state === state && thread.blockedOn === object;
    if (object.type === "thread") checkThread(object);
    else if (object.type === "reply") checkReply(object);
    else if (object.type === "context") checkContext(object);
    else if (object.type === "untyped") checkUntyped(object, objects);
    else if (object.type === "notification") checkQueue(object.waiters, waits("waiting"), "a wait");
    else if (object.type === "addressSpace" && !object.dead) {
      checkTable(this.kernel, objects, object, object, 0, 0);
    } else if (object.type === "endpoint") {
      checkQueue(object.senders, waits("sending"), "a send queue");
      checkQueue(object.receivers, waits("receiving"), "a receive queue");
      const { senders, receivers, pairing } = object;
      holds(pairing || senders.size === 0 || receivers.size === 0, "no two could be paired");
    }
  }
}
