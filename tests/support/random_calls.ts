// @ts-nocheck: a test, written without types
// Threads that make seeded random system calls on a shared, crowded capability space. Nothing may
// throw, and revoking the memory must bring all of it back.

import assert from "node:assert/strict";
import { Label, Syscall } from "../../libsos/abi/buffer.ts";
import { Failure } from "../../libsos/abi/errno.ts";
import * as Objects from "../../libsos/abi/objects.ts";
import { Echo, Rig } from "./kernel_rig.ts";

const TYPES = Objects.Untyped.methods.retype.request.type.options;

function generator(seed) {
  return (below) => {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    return Math.floor(seed / 2 ** 32 * below);
  };
}

/** The things that a thread may try, each with a weight. */
function moves(self, random, world) {
  const pick = (choices) => choices[random(choices.length)];
  const maybe = (value) => random(2) ? value : undefined;
  const any = (type) => {
    const wild = random(30) === 0;
    const slots = [...world.space.slots].filter(([, cap]) =>
      wild || !type || cap.object.type === type
    );
    return slots.length > 0 ? pick(slots)[0] : 0;
  };
  /** Never the first few slots, without which the run would soon be dull. */
  const victim = () => Math.max(any(), world.fixed + 1);
  const on = (declared, name, request) => self.invoke(declared, any(declared.name), name, request);
  const own = (name, request) => self.invoke(Objects.CSpace, 0, name, request);
  const request = () =>
    self.put(Echo, "echo", { value: random(1010), gift: random(9) ? undefined : any() });
  const answer = () => self.message.begin(Label.plain).putInteger(random(1010));
  const held = () => pick([...self.thread.server.held])?.pointer ?? any("reply");
  const source = () => any(random(6) ? "endpoint" : "notification");
  const address = () => pick([0, 1 << 21, 2 ** 39]) + 4096 * random(4);
  const { Thread, SchedContext, SchedControl, AddressSpace } = Objects;
  return [
    [12, () => (request(), self.syscall(Syscall.call, any(random(8) ? "endpoint" : "callTable")))],
    [3, () => (request(), self.syscall(pick([Syscall.send, Syscall.trySend]), source()))],
    [2, () => (request(), self.syscall(Syscall.sendReceive, source(), source(), any("reply")))],
    [2, () => (request(), self.syscall(Syscall.callAsync, any("endpoint"), 0, any("courier")))],
    [8, () => self.syscall(pick([Syscall.receive, Syscall.tryReceive]), 0, source(), any("reply"))],
    [
      6,
      () => (answer(), self.syscall(pick([Syscall.reply, Syscall.reply, Syscall.forward]), held())),
    ],
    [6, (reply = held()) => (answer(), self.syscall(Syscall.replyReceive, reply, source(), reply))],
    [2, () => self.syscall(Syscall.yield, maybe(any("thread")))],
    [4, () => self.retype(pick(TYPES), maybe(1 + random(3)), any("untyped"))],
    [1, () => self.endpoint(any("untyped"))],
    [2, () => own(pick(["copy", "move"]), { source: victim(), slot: maybe(20 + random(200)) })],
    [2, () => own("mint", { source: any(), badge: maybe(random(4)), rights: maybe(random(8)) })],
    [3, () => own(pick(["delete", "revoke"]), { slot: victim() })],
    [1, () => own("cancelBadgedSends", { slot: any("endpoint"), badge: random(4) })],
    [1, () => on(Objects.CSpace, "copy", { source: any() })],
    [8, () => on(Thread, pick(["resume", "resume", "resume", "suspend", "status"]))],
    [1, () => on(Thread, pick(["reset", "failCall"]))],
    [1, () => on(SchedContext, "lend", { thread: any("thread") })],
    [1, () => on(Thread, "interrupt", { cancel: !random(2) })],
    [
      2,
      () => on(Thread, "bindNotification", { notification: random(4) ? any("notification") : 0 }),
    ],
    [
      2,
      () =>
        on(Thread, "configure", {
          faultHandler: maybe(any("endpoint")),
          timeoutHandler: maybe(any("endpoint")),
          addressSpace: maybe(any("addressSpace")),
        }),
    ],
    [
      2,
      () =>
        on(Thread, "setSchedParams", {
          authority: world.authority,
          priority: pick([1, 31, 32, 100]),
          context: maybe(any("context")),
        }),
    ],
    [
      1,
      () =>
        on(Thread, "setPreemptionWords", {
          authority: world.authority,
          address: 4096,
          limit: 3000,
          ceiling: 50,
        }),
    ],
    [4, () => on(SchedContext, "bind", { object: any(pick(["thread", "notification"])) })],
    [3, () => on(SchedContext, pick(["unbind", "consumed", "yieldTo", "status"]))],
    [3, (budget = pick([0, 2000, 5000, 20_000])) =>
      on(SchedControl, "configure", {
        context: any("context"),
        budget,
        period: budget * pick([1, 2, 5]),
        extraRefills: maybe(random(3)),
        parent: maybe(random(3) ? 0 : any("context")),
        scheduler: maybe(any("endpoint")),
      })],
    [3, () => on(AddressSpace, "installTable", { table: any("pageTable"), address: address() })],
    [
      2,
      () =>
        on(AddressSpace, "map", {
          frames: any("frames"),
          address: address(),
          pages: [0],
          rights: random(16),
          zero: true,
        }),
    ],
    [
      1,
      () =>
        on(AddressSpace, pick(["unmap", "restrict"]), {
          address: 0,
          count: 2 ** 30,
          keep: random(16),
        }),
    ],
    [
      1,
      () =>
        on(Objects.CallTable, "set", {
          ports: [1, 2].map((badge) => ({ endpoint: any("endpoint"), badge })),
        }),
    ],
    [1, () => on(Objects.Courier, "interrupt")],
    [1, () => {
      // Rubbish, mostly under a label that exists.
      self.put(pick([Thread, SchedContext]), "status", {});
      for (let words = random(4); words > 0; words--) {
        self.message.putHalves(random(99), random(2) - 1);
      }
      if (random(2)) self.message.label = random(3);
      return self.syscall(random(14), any(), any(), any());
    }],
  ].flatMap(([weight, move]) => Array(weight).fill(move));
}

function* play(self, random, world) {
  const all = moves(self, random, world);
  for (;;) {
    try {
      yield* all[random(all.length)]();
      world.successes++;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
    }
    const { label, length, halves } = self.message;
    world.seen.note(self.now, label, ...halves.subarray(0, 2 * length));
    yield random(1500);
  }
}

/** Left alone, threads soon all wait for each other or have no time. */
function* revive(self, random, threads) {
  for (const { thread, context, actor, object, mayBePassive } of threads) {
    const { state } = object;
    object.worker = actor;
    try {
      if (state === "receiving" && mayBePassive) {
        yield* self.invoke(Objects.SchedContext, context, "unbind");
      } else if (state === "suspended") yield* self.invoke(Objects.Thread, thread, "resume");
      else if (state !== "runnable" && random(3) === 0) {
        yield* self.invoke(Objects.Thread, thread, "suspend");
        object.syscall.restart = false;
        yield* self.invoke(Objects.Thread, thread, "resume");
      } else if (random(3) === 0) {
        yield* self.invoke(Objects.SchedContext, context, "bind", { object: thread });
      }
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
    }
  }
}

function* direct(self, rig, seed, cores, seen, stirs) {
  const random = generator(seed);
  const threads = [];
  const before = rig.object(rig.caps.memory).used;
  const memory = yield* self.retype("untyped", 2000);
  const space = yield* self.retype("cspace", 256, memory);
  rig.onStep = () => {
    for (const { context } of threads) {
      seen.chain = Math.max(seen.chain, rig.object(context)?.chain.length ?? 0);
    }
  };
  const world = { space: rig.object(space), successes: 0, seen };
  const give = function* (source) {
    return (yield* self.invoke(Objects.CSpace, space, "move", { source })).slot;
  };
  const copy = (source) => self.cspace("copy", { source });
  const authority = yield* self.spawn(undefined, { memory });
  world.authority = yield* give(authority.thread);
  for (let core = 0; core < cores; core++) {
    yield* give(yield* copy(rig.caps[`schedControl${core}`]));
  }
  yield* give(yield* self.retype("untyped", 500, memory));
  yield* give(yield* self.endpoint(memory));
  world.fixed = yield* give(yield* self.endpoint(memory));
  for (let round = 0; round < 8; round++) {
    for (
      const type of [
        "reply",
        "reply",
        "notification",
        "courier",
        "pageTable",
        "pageTable",
        "frames",
      ]
    ) {
      if (round < 3 || type === "reply") yield* give(yield* self.retype(type, undefined, memory));
    }
    if (round % 4 === 3) yield* give(yield* self.endpoint(memory));
    if (round < 1) yield* give(yield* self.retype("addressSpace", undefined, memory));
    for (let count = 0; count < 2 && world.space.room > 2; count++) {
      const started = yield* self.spawn((actor) => play(actor, random, world), {
        memory,
        priority: 31 + random(3),
        budget: 10_000,
        period: 10_000 * (1 + random(3)),
        core: random(cores),
        configure: { cspace: space },
      });
      threads.push({ ...started, mayBePassive: count === 0 });
      yield* give(yield* copy(started.thread));
      yield* give(yield* copy(started.context));
    }
    for (let stir = 0; stir < stirs; stir++) {
      yield* self.sleep(30_000);
      yield* revive(self, random, threads);
    }
  }
  yield* self.cspace("revoke", { slot: memory });
  yield* self.cspace("delete", { slot: memory });
  yield* self.sleep(1e6);
  assert.equal(rig.object(rig.caps.memory).used, before, "all memory is back");
  return world.successes;
}

/**
 * Plays one seed, on one core or three. `trace` is a hash of every result that a thread got, and of
 * when each thread ran. With `check`, the invariants are checked after every step. The length of
 * the run grows with `stirs`.
 */
export async function playSeed(seed, cores, { check = true, stirs = 6 } = {}) {
  const seen = {
    chain: 0,
    trace: 0,
    note(...numbers) {
      for (const number of numbers) this.trace = Math.imul(this.trace ^ number, 0x01000193) + 1;
    },
  };
  const rig = new Rig({ cores, check, fastPath: seed % 4 > 0 });
  try {
    const successes = await rig.run((self) => direct(self, rig, seed, cores, seen, stirs));
    for (const [thread, start, end] of rig.ran) seen.note(thread.physical, start, end);
    return { successes, chain: seen.chain, trace: seen.trace };
  } catch (cause) {
    throw new Error(`seed ${seed}, step ${rig.steps}`, { cause });
  }
}
