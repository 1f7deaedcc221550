// @ts-nocheck: a test, written without types
import assert from "node:assert/strict";
import { Label, Syscall, WINDOW_START } from "../../libsos/abi/buffer.ts";
import { CSpace, Thread, Untyped } from "../../libsos/abi/objects.ts";
import { call, describe, pointer, protocol, word } from "../../libsos/abi/protocol.ts";
import { Enclosed, ExcerptAt, OutputAt, PostedAt } from "../../libsos/abi/support/enclosures.ts";
import { failureOf, kernelTest } from "../../tests/support/kernel_rig.ts";

const Lending = protocol("lending", {
  lend: call({ unused: word, address: pointer }, {}),
  keep: call({ unused: word, address: word }, {}),
});
const ADDRESS = WINDOW_START + 16;

/** A client whose memory holds 1, 2, 3 calls `method`. The server leaves 7, 8 and does `next`. */
function* exchange(self, method, { address = ADDRESS, next }) {
  const protocols = new TextEncoder().encode(JSON.stringify([describe(Lending)]));
  const { memory } = self.rig.caps;
  const endpoint = (yield* self.invoke(Untyped, memory, "retypeEndpoint", { protocols })).cap;
  const seen = {};
  const server = yield* self.spawn(function* (server) {
    const reply = yield* server.retype("reply");
    yield* server.syscall(Syscall.receive, 0, endpoint, reply);
    const start = 4 * (Enclosed.excerpts + ExcerptAt.bytes);
    seen.count = server.halves[Enclosed.count];
    seen.excerpt = [...server.bytes.subarray(start, start + 3)];
    server.halves.set([address, 0, 2, reply], Enclosed.output);
    server.bytes.set([7, 8], 4 * (Enclosed.output + OutputAt.bytes));
    yield* next(server, reply);
  });
  const client = yield* self.spawn(function* (client) {
    client.bytes.set([1, 2, 3], ADDRESS);
    yield* client.invoke(Lending, endpoint, method, { unused: 0, address: ADDRESS });
  });
  yield* self.sleep(50_000);
  const held = () => [...client.actor.bytes.subarray(ADDRESS, ADDRESS + 3)];
  return { seen, server, client, held };
}

function* answer(server, reply) {
  server.message.begin(Label.plain);
  yield* server.syscall(Syscall.reply, reply);
}

kernelTest("bytes travel with a request and with its answer", function* (self) {
  const { seen, server, held } = yield* exchange(self, "lend", { next: answer });
  assert.deepEqual(seen, { count: 1, excerpt: [1, 2, 3] });
  assert.deepEqual(held(), [7, 8, 3]);
  assert.equal(server.actor.halves[Enclosed.output + OutputAt.reply], 0);
});

kernelTest("nothing travels with a call that lends nothing", function* (self) {
  const { seen, held } = yield* exchange(self, "keep", { next: answer });
  assert.deepEqual(seen, { count: 0, excerpt: [0, 0, 0] });
  assert.deepEqual(held(), [1, 2, 3]);
});

kernelTest("an output cannot reach a worker's own first page", function* (self) {
  const { client } = yield* exchange(self, "lend", { address: 4000, next: answer });
  assert.deepEqual([client.actor.ended, client.actor.bytes[4000]], [true, 0]);
});

kernelTest("an output is stored when its server crashes before the answer", function* (self) {
  const { server, held } = yield* exchange(self, "lend", {
    *next() {
      yield Infinity;
    },
  });
  assert.deepEqual(held(), [1, 2, 3]);
  yield* self.invoke(Thread, server.thread, "reset");
  assert.deepEqual(held(), [7, 8, 3]);
});

function postDelete({ halves, message, rig }, slot) {
  const at = Enclosed.posted + halves[Enclosed.postedEnd];
  halves.set([rig.caps.space, message.label, 1, slot, 0], at);
  halves[Enclosed.postedEnd] += PostedAt.message + 2;
}

kernelTest("posted calls are made first, and a bad one fails the system call", function* (self) {
  const { rig } = self;
  const slots = [yield* self.retype("reply"), yield* self.retype("reply")];
  self.put(CSpace, "delete", { slot: 0 });
  for (const slot of slots) postDelete(self, slot);
  assert.equal((yield* failureOf(self.cspace("delete", { slot: slots[1] }))).name, "EBADF");
  assert.deepEqual(slots.map((slot) => rig.object(slot)), [undefined, undefined]);

  const kept = yield* self.retype("reply");
  for (const length of [1, -1, 200]) {
    self.put(CSpace, "delete", { slot: 0 });
    postDelete(self, 999);
    self.halves[Enclosed.posted + PostedAt.length] = length;
    const failure = yield* failureOf(self.cspace("delete", { slot: kept }));
    assert.equal(failure.name, length === 1 ? "EBADF" : "EINVAL");
    assert(rig.object(kept));
  }
});
