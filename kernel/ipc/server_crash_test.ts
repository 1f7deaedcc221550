// @ts-nocheck: a test, written without types
import assert from "node:assert/strict";
import { At, BLAME_NO_CALL, Delivery, Syscall } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { Thread } from "../../libsos/abi/objects.ts";
import { Actor, Echo, failureOf, kernelTest, spin } from "../../tests/support/kernel_rig.ts";

const MAX_LIVES = 20;

/**
 * A server holds the calls 1 and 2 and then does `mischief`, in every life. Returns the life after
 * which each call failed.
 */
function* crashLoop(self, mischief) {
  const { rig } = self;
  const endpoint = yield* self.endpoint();
  const notification = yield* self.retype("notification");
  const failedAfter = {};
  let life = 0;
  function* live(server) {
    const held = {};
    for (let count = 0; count < 2; count++) {
      const reply = yield* server.retype("reply");
      yield* server.syscall(Syscall.receive, 0, endpoint, reply);
      held[server.message.takeUnsigned()] = reply;
    }
    yield* mischief(server, { held, endpoint, notification });
    yield Infinity;
  }
  const { thread, object } = yield* self.spawn(undefined);
  yield* self.invoke(Thread, thread, "bindNotification", { notification });
  for (const value of [1, 2]) {
    yield* self.spawn(function* (client) {
      assert.equal((yield* failureOf(client.echo(endpoint, value))).name, "EIO");
      failedAfter[value] = life;
    }, { priority: 200 });
  }
  while (life < MAX_LIVES && Object.keys(failedAfter).length === 0) {
    life++;
    new Actor(rig, object, live);
    yield* self.invoke(Thread, thread, "resume");
    yield* self.sleep(50_000);
    yield* self.invoke(Thread, thread, "reset");
    yield* self.sleep(20_000);
  }
  return failedAfter;
}

const CASES = {
  "the request that it received last, though it has made calls since": [
    { 2: 3 },
    (server) => server.retype("reply"),
  ],
  "the call that it names": [{ 1: 3 }, function* (server, { held }) {
    yield 1;
    server.halves[At.blame] = held[1];
  }],
  "no call, if it says so": [{}, function* (server) {
    yield 1;
    server.halves[At.blame] = BLAME_NO_CALL;
  }],
  "no call, if it was waiting for a request": [
    {},
    (server, { endpoint }) => server.syscall(Syscall.receive, 0, endpoint),
  ],
  "no call, if it had received a plain send": [{}, function* (server, { endpoint }) {
    yield* server.spawn(function* (sender) {
      sender.put(Echo, "echo", { value: 3 });
      yield* sender.syscall(Syscall.send, endpoint);
    });
    assert.equal(yield* server.syscall(Syscall.receive, 0, endpoint), Delivery.message);
  }],
  "the call for which it had sent a courier": [{ 2: 3 }, function* (server, { endpoint }) {
    const courier = yield* server.retype("courier");
    server.put(Thread, "status", {});
    yield* server.syscall(Syscall.callAsync, server.rig.caps.self, 0, courier);
    assert.equal(yield* server.syscall(Syscall.receive, 0, endpoint), Delivery.completion);
  }],
  "all calls, a little, if it had received a signal": [
    { 1: 12, 2: 12 },
    function* (server, { endpoint, notification }) {
      yield* server.syscall(Syscall.send, notification);
      assert.equal(yield* server.syscall(Syscall.receive, 0, endpoint), Delivery.signal);
    },
  ],
};

for (const [title, [expected, mischief]] of Object.entries(CASES)) {
  kernelTest(`a server's crash is blamed on ${title}`, function* (self) {
    assert.deepEqual(yield* crashLoop(self, mischief), expected);
  }, { check: false });
}

for (const [code, crashes] of [[Errno.ENOSYS, true], [Errno.EFAULT, false]]) {
  const outcome = crashes ? "becomes a crash" : "suspends its thread";
  kernelTest(`a fault answered with ${new Failure(code).name} ${outcome}`, function* (self, rig) {
    const faultHandler = yield* self.endpoint();
    const { thread, object } = yield* self.spawn(spin, { configure: { faultHandler } });
    const reply = yield* self.retype("reply");
    yield* self.invoke(Thread, thread, "interrupt", { cancel: false });
    yield* self.syscall(Syscall.receive, 0, faultHandler, reply);
    self.message.putFailure(new Failure(code, "no"));
    yield* self.syscall(Syscall.reply, reply);
    assert.deepEqual(
      [object.state, object.call?.method.name, rig.faults],
      crashes ? ["sending", "crashed", []] : ["suspended", undefined, ["interrupted: no"]],
    );
  });
}
