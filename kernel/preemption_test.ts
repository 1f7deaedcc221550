// @ts-nocheck: a test, written without types
// Long operations give the right results in pieces, whatever happens between two pieces. The rig
// fails a test in which one step is longer than `MAX_STEP_NANOSECONDS`.

import assert from "node:assert/strict";
import * as z from "zod/mini";
import { PAGE_SIZE, Syscall, WINDOW_START } from "../libsos/abi/buffer.ts";
import * as Objects from "../libsos/abi/objects.ts";
import { call, describe, lease, protocol, wireOf } from "../libsos/abi/protocol.ts";
import { Enclosed, PostedAt } from "../libsos/abi/support/enclosures.ts";
import { Echo, failureOf, kernelTest, spin } from "../tests/support/kernel_rig.ts";
import { copyCost, Cost } from "./costs.ts";
import { deleteCap, suspend } from "./lifetime.ts";
import { Capability, CSpace } from "./objects/capability.ts";
import { ProxySender } from "./objects/sender.ts";
import { callByProxy } from "./syscall.ts";

const Lending = protocol("lending", { lend: call({ data: lease("read") }, {}) });
const kinds = Array.from({ length: 60 }, (_, kind) => z.tuple([z.literal(kind)]));
const Slow = protocol("slow", { take: call({ items: z.array(z.union(kinds)) }, {}) });

function* endpointFor(self, declared) {
  const protocols = new TextEncoder().encode(JSON.stringify([describe(declared)]));
  const { memory } = self.rig.caps;
  return (yield* self.invoke(Objects.Untyped, memory, "retypeEndpoint", { protocols })).cap;
}

function widen(actor, size) {
  return actor.bytes = actor.thread.buffer.bytes = new Uint8Array(WINDOW_START + size);
}

function pattern(size) {
  return Uint8Array.from({ length: size }, (_, at) => 1 + at % 251);
}

/** Queues calls that bring no context, and so cannot be delivered to a passive server. */
function* queueCouriers(self, endpoint, count) {
  for (let sent = 0; sent < count; sent++) {
    const courier = yield* self.retype("courier");
    self.put(Echo, "echo", { value: 1 });
    yield* self.syscall(Syscall.callAsync, endpoint, 0, courier);
  }
}

kernelTest(
  "a receiver refuses senders one at a time, and then takes a good one",
  function* (self, rig) {
    const endpoint = yield* self.endpoint();
    yield* self.spawnPassive(endpoint, function* (_, value) {
      yield 1e6;
      return value;
    }, { priority: 200 });
    const answers = [];
    const client = (value) =>
      function* (self) {
        answers.push(yield* self.echo(endpoint, value));
      };
    const first = yield* self.spawn(client(1), { budget: 1e7 });
    yield* self.sleep(100_000);
    yield* queueCouriers(self, endpoint, 150);
    yield* self.spawn(client(2), { priority: 201, budget: 1e7 });
    // A thread below the server has work at all times, and must not hold the refusals up.
    yield* self.spawn(spin, { priority: 100 });
    yield* self.sleep(1e7);
    assert.deepEqual(answers.toSorted(), [1, 2]);
    assert.equal(self.thread.server.notices.size, 150);
    assert.ok(first.time.total > 1e6 + 149 * Cost.step, "each refusal was charged");
    assert.equal(rig.object(endpoint).pairing, false);
  },
);

kernelTest("a poll goes past the requests that it cannot take", function* (self) {
  const endpoint = yield* self.endpoint();
  yield* queueCouriers(self, endpoint, 5);
  const poller = yield* self.spawn(function* (self) {
    self.failure = yield* failureOf(self.syscall(Syscall.tryReceive, 0, endpoint));
  });
  yield* self.sleep(1e5);
  assert.equal(poller.actor.failure.name, "EAGAIN");
  assert.equal(self.thread.server.notices.size, 5);
});

kernelTest("a server finds a parked context behind many other calls", function* (self) {
  const endpoint = yield* self.endpoint();
  const replies = [];
  for (let count = 0; count < 102; count++) replies.push(yield* self.retype("reply"));
  let ranAgain = false;
  const server = yield* self.spawn(function* (self) {
    for (const reply of replies) yield* self.syscall(Syscall.receive, 0, endpoint, reply);
    self.message.begin(0).putInteger(0);
    yield* self.syscall(Syscall.reply, replies.at(-1));
    ranAgain = true;
  });
  yield* queueCouriers(self, endpoint, 100);
  yield* self.sleep(1e6);
  yield* self.invoke(Objects.SchedContext, server.context, "unbind");
  for (let count = 0; count < 2; count++) yield* self.spawn((self) => self.echo(endpoint));
  yield* self.sleep(1e6);
  assert.ok(ranAgain);
}, { check: false });

function* lendAll(self, size) {
  const [endpoint, reply] = [yield* endpointFor(self, Lending), yield* self.retype("reply")];
  const client = yield* self.spawn(function* (self) {
    widen(self, size);
    yield* self.invoke(Lending, endpoint, "lend", { data: pattern(size) });
  });
  yield* self.syscall(Syscall.receive, 0, endpoint, reply);
  widen(self, size);
  const request = { address: WINDOW_START, into: new Uint8Array(size), untilZero: false };
  return { client, read: () => self.invoke(Objects.Reply, reply, "read", request) };
}

kernelTest("the longest lease copy moves every byte, and is charged for them", function* (self) {
  const size = Objects.MAX_COPY_BYTES;
  const { read } = yield* lendAll(self, size);
  const start = self.now;
  assert.deepEqual(yield* read(), { copied: size, waiting: false });
  assert.deepEqual(self.bytes.subarray(WINDOW_START), pattern(size));
  assert.ok(self.now - start > copyCost(size));
});

kernelTest("a lease copy ends when its caller leaves between two pieces", function* (self, rig) {
  const { client, read } = yield* lendAll(self, Objects.MAX_COPY_BYTES);
  rig.onStep = () => self.thread.ticket && suspend(rig.kernel, client.object);
  assert.equal((yield* failureOf(read())).name, "EFAULT");
  assert.equal(self.bytes.at(-1), 0);
});

function* mapZeroed(self, rig) {
  const count = Objects.MAX_PAGES_PER_MAP;
  const [space, frames] = [yield* self.retype("addressSpace"), yield* self.retype("frames", count)];
  for (let level = 0; level < 3; level++) {
    const table = yield* self.retype("pageTable");
    yield* self.invoke(Objects.AddressSpace, space, "installTable", { table, address: 0 });
  }
  const { physical, bytes } = rig.object(frames);
  const memory = rig.kernel.ram.bytes.subarray(physical, physical + bytes).fill(7);
  const pages = Array.from({ length: count }, (_, page) => page);
  const request = { frames, address: 0, pages, rights: 3, zero: true };
  return {
    space,
    frames,
    memory,
    map: (by) => by.invoke(Objects.AddressSpace, space, "map", request),
  };
}

kernelTest("a mapping that is suspended half-way goes on", function* (self, rig) {
  const { memory, map } = yield* mapZeroed(self, rig);
  const mapper = yield* self.spawn(function* (self) {
    self.result = yield* map(self);
  }, { budget: 10_000, period: 1e6 });
  yield* self.sleep(1e5);
  assert.deepEqual([memory[0], memory.at(-1)], [0, 7]);
  yield* self.invoke(Objects.Thread, mapper.thread, "suspend");
  yield* self.invoke(Objects.Thread, mapper.thread, "resume");
  yield* self.sleep(1e7);
  assert.deepEqual(mapper.actor.result, { mapped: Objects.MAX_PAGES_PER_MAP });
  assert.ok(memory.every((byte) => byte === 0));
});

kernelTest("frames that are deleted half-way are not touched again", function* (self, rig) {
  const { frames, memory, map } = yield* mapZeroed(self, rig);
  const mapper = yield* self.spawn(function* (self) {
    self.failure = yield* failureOf(map(self));
  }, { budget: 10_000, period: 1e6 });
  yield* self.sleep(1e5);
  yield* self.cspace("delete", { slot: frames });
  yield* self.sleep(1e7);
  assert.equal(mapper.actor.failure.name, "EBADF");
  assert.equal(memory.at(-1), 7);
});

kernelTest("frames are written and read in pieces", function* (self) {
  const size = 100 * PAGE_SIZE + 5;
  const frames = yield* self.retype("frames", 102);
  widen(self, size);
  yield* self.invoke(Objects.Frames, frames, "write", { offset: 9, from: pattern(size) });
  yield* self.invoke(Objects.Frames, frames, "read", { offset: 9, into: new Uint8Array(size) });
  assert.deepEqual(self.bytes.subarray(WINDOW_START), pattern(size));
});

kernelTest(
  "a short message that is slow to check gets its verdict in pieces",
  function* (self, rig) {
    widen(self, 1 << 16);
    const [endpoint, reply] = [yield* endpointFor(self, Slow), yield* self.retype("reply")];
    const server = yield* self.spawn(function* (self) {
      for (self.taken = 0;; self.taken++) {
        yield* self.syscall(Syscall.receive, 0, endpoint, reply);
        self.message.begin(0);
        yield* self.syscall(Syscall.reply, reply);
      }
    });
    const items = Array.from({ length: 50 }, () => [59]);
    const start = rig.steps;
    yield* self.invoke(Slow, endpoint, "take", { items });
    assert.ok(rig.steps - start > 10);
    // The verdict on one message is not taken for that of the next.
    self.put(Slow, "take", { items });
    self.message.halves[2 * self.message.length - 1] = 60;
    assert.equal((yield* failureOf(self.syscall(Syscall.call, endpoint))).name, "EINVAL");
    const courier = yield* self.retype("courier");
    self.put(Slow, "take", { items });
    yield* self.syscall(Syscall.callAsync, endpoint, 0, courier);
    yield* self.sleep(1e6);
    assert.equal(server.actor.taken, 2);
    assert.equal(self.thread.server.notices.size, 1);
  },
);

kernelTest("two threads cancel sends on one endpoint at once", function* (self, rig) {
  const endpoint = yield* self.endpoint();
  for (const badge of [1, 2, 3, 1, 2, 3]) {
    yield* queueCouriers(self, yield* self.cspace("mint", { source: endpoint, badge }), 10);
  }
  for (const badge of [1, 2]) {
    const cancel = (self) => self.cspace("cancelBadgedSends", { slot: endpoint, badge });
    yield* self.spawn(cancel, { budget: 2000 });
  }
  yield* self.sleep(1e6);
  const left = [...rig.object(endpoint).senders].map(({ call }) => call.badge);
  assert.deepEqual(left, Array(20).fill(3));
});

kernelTest("a search of a sparse capability space finds the far slot", function* (self) {
  const space = yield* self.retype("cspace", 1 << 16);
  const source = yield* self.retype("notification");
  yield* self.invoke(Objects.CSpace, space, "copy", { source, slot: 60_000 });
  assert.equal((yield* self.invoke(Objects.CSpace, space, "next", { from: 0 })).slot, 60_000);
});

Deno.test("a capability space chooses a free slot, however it was filled", () => {
  let seed = 1;
  const random = (below) => (seed = seed * 48271 % 2147483647) % below;
  const space = new CSpace(40);
  for (let round = 0; round < 20_000; round++) {
    const slot = 1 + random(39);
    if (space.slots.has(slot) && random(3)) space.vacate(space.slots.get(slot));
    else if (space.room > 0) {
      const chosen = space.choose(random(2) && !space.slots.has(slot) ? slot : undefined);
      assert.ok(chosen > 0 && chosen < 40 && !space.slots.has(chosen));
      space.fill(chosen, new Capability(space));
    }
  }
});

kernelTest("an A64 thread's leases are copied in and back in pieces", function* (self, rig) {
  const { space, memory, map } = yield* mapZeroed(self, rig);
  yield* map(self);
  const { object: owner } = yield* self.spawn(undefined, { configure: { addressSpace: space } });
  const frames = yield* self.retype("frames", Objects.MAX_PAGES_PER_MAP);
  const size = memory.length - 100;
  // A proxy calls with its owner's memory, and so stands in for code that the rig cannot run.
  function* lend(name, field, address) {
    const proxy = new ProxySender(owner, () => {});
    const { label, request } = wireOf(Objects.Frames, name);
    const values = { offset: 0, [field]: new Uint8Array(size) };
    request.encode(proxy.outgoing.begin(label), values, () => address);
    rig.kernel.inject(() => callByProxy(rig.kernel, proxy, frames));
    yield* self.sleep(1e6);
    return proxy.incoming.failure()?.name;
  }
  memory.set(pattern(size), 100);
  assert.equal(yield* lend("write", "from", 100), undefined);
  memory.fill(0);
  assert.equal(yield* lend("read", "into", 7), undefined);
  assert.deepEqual(memory.subarray(7, 7 + size), pattern(size));
  assert.equal(yield* lend("read", "into", 101), "EFAULT");
});

kernelTest(
  "a posted call that fails in a later piece fails its system call",
  function* (self, rig) {
    const frames = yield* self.retype("frames", 20);
    function* afterPostedZero() {
      const { halves, message } = self;
      self.put(Objects.Frames, "zero", { pages: Array.from({ length: 20 }, (_, page) => page) });
      const words = message.halves.slice(0, 2 * message.length);
      halves.set([frames, message.label, message.length, ...words], Enclosed.posted);
      halves[Enclosed.postedEnd] = PostedAt.message + words.length;
      return yield* self.retype("reply");
    }
    assert.equal(rig.object(yield* afterPostedZero()).type, "reply");
    const cap = rig.root.space.slots.get(frames);
    rig.onStep = () => self.thread.ticket && deleteCap(rig.kernel, cap);
    assert.equal((yield* failureOf(afterPostedZero())).name, "EBADF");
  },
);
