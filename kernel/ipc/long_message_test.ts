// @ts-nocheck: a test, written without types
import assert from "node:assert/strict";
import * as z from "zod";
import { At, Label, Syscall } from "../../libsos/abi/buffer.ts";
import { Message } from "../../libsos/abi/message.ts";
import * as Objects from "../../libsos/abi/objects.ts";
import { call, cap, describe, optional, protocol, wireOf } from "../../libsos/abi/protocol.ts";
import { failureOf, kernelTest } from "../../tests/support/kernel_rig.ts";
import { PIECE_BYTES } from "../costs.ts";

const numbers = z.array(z.int().max(9).nullable());
const Store = protocol("store", { swap: call({ numbers, gift: optional(cap) }, { numbers }) });
const wire = wireOf(Store, "swap");
const MEBIBYTE = 1 << 20;
/** A mebibyte on the wire. */
const MANY = new Array(MEBIBYTE / 8).fill(7);

/** Gives an actor a long area, as a worker has. */
function withLongArea(self, quota = 8 * MEBIBYTE) {
  const bytes = new Uint8Array(2 * MEBIBYTE);
  self.thread.buffer.long = { bytes, quota };
  self.message = new Message(self.bytes.buffer, At.message * 4, () => bytes);
  return bytes;
}

function* enter(self, ...request) {
  const { message, halves, thread } = self;
  halves.set([message.length, message.label], At.length);
  halves.set([0, 0, 0, 0].map((_, index) => request[index] ?? 0), At.syscall);
  yield "enter";
  message.begin(halves[At.label]).length = halves[At.length];
  message.cursor = 0;
  if (message.isLong) message.moveTo(thread.buffer.long.bytes);
  if (message.label === Label.failure) throw message.failure();
}

function* swap(self, endpoint, request) {
  wire.request.encode(self.message.begin(wire.label), request);
  yield* enter(self, Syscall.call, endpoint);
  return wire.reply.decode(self.message).numbers;
}

/** Starts a server, whose `work` is a generator function from a request to its numbers, or to nothing if it forwards. */
function* store(self, work, { long = true, budget = 1e9, period = budget } = {}) {
  const protocols = new TextEncoder().encode(JSON.stringify([describe(Store)]));
  const { memory } = self.rig.caps;
  const made = yield* self.invoke(Objects.Untyped, memory, "retypeEndpoint", { protocols });
  const server = yield* self.spawn(function* (self) {
    if (long) withLongArea(self);
    const reply = yield* self.retype("reply");
    for (;;) {
      self.message.begin(Label.plain);
      yield* enter(self, Syscall.receive, 0, made.cap, reply);
      const numbers = yield* work(wire.request.decode(self.message));
      if (numbers) wire.reply.encode(self.message.begin(Label.plain), { numbers });
      else self.message.begin(Label.plain);
      yield* enter(self, numbers ? Syscall.reply : Syscall.forward, reply);
    }
  }, { name: "store", budget, period });
  return { endpoint: made.cap, server };
}

function* echo({ numbers }) {
  yield 1;
  return numbers;
}

kernelTest("a long message goes there and back in short steps", function* (self, rig) {
  withLongArea(self);
  const { endpoint } = yield* store(self, echo);
  rig.ran.length = 0;
  assert.deepEqual(yield* swap(self, endpoint, { numbers: MANY }), MANY);
  assert.ok(Math.max(...rig.ran.map(([, start, end]) => end - start)) < 20_000);
  for (const { outgoing, incoming, syscall } of new Set(rig.ran.map(([thread]) => thread))) {
    assert.ok(!outgoing.isLong && !incoming.isLong && !syscall.copy);
  }
});

kernelTest("a bad long message costs its sender, and the server nothing", function* (self, rig) {
  withLongArea(self);
  const { endpoint, server } = yield* store(self, echo);
  yield* self.sleep(100_000);
  rig.ran.length = 0;
  const { message } = yield* failureOf(swap(self, endpoint, { numbers: [...MANY, 10] }));
  assert.equal(message, `store.swap: numbers.${MANY.length}: must be at most 9`);
  assert.ok(rig.ran.every(([thread]) => thread !== server.object));
  assert.ok(rig.ran.reduce((sum, [, start, end]) => sum + end - start, 0) > MANY.length);
});

kernelTest(
  "changing a message while it is checked changes nothing unchecked",
  function* (self, rig) {
    const area = withLongArea(self);
    const { endpoint } = yield* store(self, echo);
    const copyAndCheck = (MEBIBYTE / PIECE_BYTES) + 10;
    const start = rig.steps;
    rig.onStep = () => rig.steps === start + copyAndCheck && area.fill(0xff);
    assert.deepEqual(yield* swap(self, endpoint, { numbers: MANY }), MANY);
  },
);

kernelTest("a capability at the end of a long message is passed on", function* (self, rig) {
  withLongArea(self);
  const gift = yield* self.retype("notification");
  let given;
  const { endpoint } = yield* store(self, function* (request) {
    given = request.gift;
    return yield* echo({ numbers: [] });
  });
  yield* swap(self, endpoint, { numbers: MANY.slice(0, 500), gift });
  assert.notEqual(given, gift);
  assert.equal(rig.object(given), rig.object(gift));
});

kernelTest("a thread with no long area neither gets nor is answered a long one", function* (self) {
  const long = yield* store(self, () => echo({ numbers: MANY.slice(0, 500) }));
  const short = yield* store(self, echo, { long: false });
  assert.equal((yield* failureOf(swap(self, long.endpoint, { numbers: [] }))).name, "EMSGSIZE");
  withLongArea(self);
  const { message } = yield* failureOf(swap(self, short.endpoint, { numbers: MANY.slice(0, 500) }));
  assert.equal(message, "store takes only messages of up to 120 words, and this has 502");
  assert.deepEqual(yield* swap(self, short.endpoint, { numbers: [1] }), [1]);
});

kernelTest("couriers hold no more than their thread's quota", function* (self) {
  withLongArea(self, 2.5 * MEBIBYTE);
  const { endpoint } = yield* store(self, function* () {
    yield Infinity;
  });
  function* send() {
    const courier = yield* self.retype("courier");
    wire.request.encode(self.message.begin(wire.label), { numbers: MANY });
    yield* enter(self, Syscall.callAsync, endpoint, 0, courier);
    return courier;
  }
  yield* send();
  const second = yield* send();
  assert.equal((yield* failureOf(send())).name, "ENOBUFS");
  yield* self.cspace("delete", { slot: second });
  yield* send();
});

kernelTest("whoever deletes a sender does not finish its check", function* (self, rig) {
  const { endpoint } = yield* store(self, echo);
  const sender = yield* self.spawn(function* (self) {
    withLongArea(self);
    yield* swap(self, endpoint, { numbers: MANY });
  }, { budget: 100_000, period: 1e9 });
  yield* self.sleep(1e6);
  assert.ok(!sender.object.work.isEmpty);
  const before = rig.steps;
  yield* self.cspace("delete", { slot: sender.thread });
  assert.ok(rig.steps - before < 15);
});

kernelTest("a copy is not used again while a slow receiver still needs it", function* (self) {
  withLongArea(self);
  let received;
  const slow = yield* store(self, function* ({ numbers }) {
    received = numbers;
    yield Infinity;
  }, { budget: 20_000, period: 5e6 });
  const fast = yield* store(self, echo);
  wire.request.encode(self.message.begin(wire.label), { numbers: MANY });
  yield* enter(self, Syscall.send, slow.endpoint);
  yield* swap(self, fast.endpoint, { numbers: MANY.map(() => 1) });
  assert.equal(received, undefined);
  while (!received) yield* self.sleep(5e6);
  assert.deepEqual(new Set(received), new Set([7]));
});

kernelTest("a long call is forwarded, with the capability in it", function* (self, rig) {
  withLongArea(self);
  const gift = yield* self.retype("notification");
  const first = yield* store(self, () => echo({}));
  const second = yield* store(self, function* (request) {
    assert.equal(rig.object(request.gift), rig.object(gift));
    return yield* echo(request);
  });
  const table = yield* self.retype("callTable");
  yield* self.invoke(Objects.CallTable, table, "set", {
    ports: [first, second].map(({ endpoint }) => ({ endpoint, badge: 0 })),
  });
  const numbers = MANY.slice(0, 500);
  assert.deepEqual(yield* swap(self, table, { numbers, gift }), numbers);
});
