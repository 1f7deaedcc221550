// @ts-nocheck: a test, written without types
import assert from "node:assert/strict";
import { Rights, Syscall } from "../../libsos/abi/buffer.ts";
import { CSpace, Thread, Untyped } from "../../libsos/abi/objects.ts";
import { Echo, failureOf, kernelTest } from "../../tests/support/kernel_rig.ts";

kernelTest("revoking deletes the descendants, also of a deleted copy", function* (self, rig) {
  const original = yield* self.retype("notification");
  const middle = yield* self.cspace("copy", { source: original });
  const leaves = [];
  for (const badge of [1, 2, 4]) leaves.push(yield* self.cspace("mint", { source: middle, badge }));
  yield* self.cspace("delete", { slot: middle });
  assert.ok(leaves.every((slot) => rig.object(slot)));
  yield* self.cspace("revoke", { slot: original });
  assert.ok(leaves.every((slot) => !rig.object(slot)));
  assert.equal(rig.object(original).references, 1);
});

kernelTest("a moved capability keeps its place in the tree", function* (self, rig) {
  const original = yield* self.retype("notification");
  const copy = yield* self.cspace("copy", { source: original });
  const other = yield* self.retype("cspace", 4);
  yield* self.invoke(CSpace, other, "move", { source: copy, slot: 3 });
  assert.equal(rig.object(copy), undefined);
  assert.equal(rig.object(other).slots.size, 1);
  yield* self.cspace("revoke", { slot: original });
  assert.equal(rig.object(other).slots.size, 0);
});

kernelTest("a badge is given once, and the server sees it", function* (self) {
  const endpoint = yield* self.endpoint();
  yield* self.spawn((server) =>
    server.serve(endpoint, function* () {
      yield 1;
      return server.badge;
    })
  );
  const badged = yield* self.cspace("mint", { source: endpoint, badge: 42 });
  assert.equal((yield* failureOf(self.cspace("mint", { source: badged, badge: 7 }))).name, "EPERM");
  assert.equal(yield* self.echo(yield* self.cspace("copy", { source: badged })), 42);
});

kernelTest("rights only shrink", function* (self) {
  const endpoint = yield* self.endpoint();
  const sendOnly = yield* self.cspace("mint", { source: endpoint, rights: Rights.write });
  const again = yield* self.cspace("mint", { source: sendOnly, rights: Rights.all });
  assert.equal((yield* failureOf(self.syscall(Syscall.receive, 0, again))).name, "EACCES");
  const gift = self.invoke(Echo, again, "echo", { value: 1, gift: endpoint });
  assert.match((yield* failureOf(gift)).message, /no right to grant/);
});

kernelTest("retyping stops when the memory is used, and deleting returns it", function* (self) {
  const memory = yield* self.retype("untyped", 2);
  const first = yield* self.retype("frames", 1, memory);
  yield* self.retype("frames", 1, memory);
  assert.equal((yield* failureOf(self.retype("frames", 1, memory))).name, "ENOMEM");
  yield* self.cspace("delete", { slot: first });
  assert.deepEqual(yield* self.invoke(Untyped, memory, "usage"), {
    size: 8192,
    used: 4096,
    objects: 1,
  });
  yield* self.retype("frames", 1, memory);
});

kernelTest("frames come back as zeros", function* (self, rig) {
  const memory = yield* self.retype("untyped", 4);
  const { physical } = rig.object(yield* self.retype("frames", 4, memory));
  const contents = rig.kernel.ram.bytes.subarray(physical, physical + 4 * 4096).fill(0xaa);
  yield* self.cspace("revoke", { slot: memory });
  assert.equal(rig.object(yield* self.retype("frames", 4, memory)).physical, physical);
  assert.ok(contents.every((byte) => byte === 0));
});

kernelTest("a thread can suspend itself, and delete itself", function* (self, rig) {
  let stage = 0;
  const memory = yield* self.retype("untyped", 4);
  const { thread, object } = yield* self.spawn(function* (me) {
    stage = 1;
    yield* me.invoke(Thread, thread, "suspend");
    stage = 2;
    yield* me.cspace("revoke", { slot: memory });
    stage = 3;
  }, { memory, context: yield* self.context() });
  yield* self.sleep(100_000);
  assert.deepEqual([stage, object.state], [1, "suspended"]);
  yield* self.invoke(Thread, thread, "resume");
  yield* self.sleep(100_000);
  assert.deepEqual([stage, rig.object(memory).used], [2, 0]);
});

kernelTest("priorities are bounded by the authority", function* (self) {
  const { thread } = yield* self.spawn(undefined, { priority: 10 });
  const raise = self.invoke(Thread, thread, "setSchedParams", { authority: thread, priority: 11 });
  assert.match((yield* failureOf(raise)).message, /priority: .* up to 10/);
});
