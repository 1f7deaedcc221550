// @ts-nocheck: a test, written without types
import assert from "node:assert/strict";
import { Delivery, Label, Syscall } from "../../libsos/abi/buffer.ts";
import { labelOf } from "../../libsos/abi/description.ts";
import { CallTable, Thread } from "../../libsos/abi/objects.ts";
import { Echo, failureOf, kernelTest, Rig, spin } from "../../tests/support/kernel_rig.ts";

/** Starts a server, and returns the values that reach it. */
function* recorder(self, endpoint, options) {
  const seen = [];
  const work = function* (value) {
    yield 1000;
    seen.push(value);
    return value;
  };
  yield* self.spawn((server) => server.serve(endpoint, work), options);
  return seen;
}

kernelTest("a malformed request is refused by field, and never delivered", function* (self) {
  const endpoint = yield* self.endpoint();
  const seen = yield* recorder(self, endpoint);
  assert.equal(
    (yield* failureOf(self.echo(endpoint, 1001))).message,
    "echo.echo: value: must be at most 1000",
  );
  self.put(Echo, "echo", { value: 1 });
  self.message.putInteger(9);
  assert.match((yield* failureOf(self.syscall(Syscall.call, endpoint))).message, /too many/);
  self.message.begin(labelOf("echo", "echo"));
  assert.match(
    (yield* failureOf(self.syscall(Syscall.call, endpoint))).message,
    /value: .* too soon/,
  );
  self.message.begin(labelOf("faults", "timeout")).putInteger(0);
  assert.equal((yield* failureOf(self.syscall(Syscall.call, endpoint))).name, "ENOSYS");
  assert.equal(yield* self.echo(endpoint, 1000), 1000);
  assert.deepEqual(seen, [1000]);
});

kernelTest("a malformed reply is refused to the server, and its caller waits on", function* (self) {
  const endpoint = yield* self.endpoint();
  let refusal;
  yield* self.spawn(function* (server) {
    const reply = yield* server.retype("reply");
    yield* server.syscall(Syscall.receive, 0, endpoint, reply);
    server.message.begin(Label.plain).putInteger(5000);
    refusal = yield* failureOf(server.syscall(Syscall.reply, reply));
    server.message.begin(Label.plain).putInteger(5);
    yield* server.syscall(Syscall.reply, reply);
  });
  assert.equal(yield* self.echo(endpoint), 5);
  assert.match(refusal.message, /reply of echo.echo: value/);
});

kernelTest("a capability travels with a message", function* (self, rig) {
  const endpoint = yield* self.endpoint();
  yield* self.spawn((server) =>
    server.serve(endpoint, function* () {
      yield 1;
      server.message.takeUnsigned();
      return server.message.takeUnsigned();
    })
  );
  const gift = yield* self.retype("notification");
  const { value } = yield* self.invoke(Echo, endpoint, "echo", { value: 0, gift });
  assert.notEqual(value, gift);
  assert.equal(rig.object(value), rig.object(gift));
});

kernelTest("senders are served by priority, then in order of arrival", function* (self) {
  const endpoint = yield* self.endpoint();
  for (const [value, priority] of [10, 200, 10, 50, 200].entries()) {
    yield* self.spawn((client) => client.echo(endpoint, value), { priority });
    yield* self.sleep(20_000);
  }
  const seen = yield* recorder(self, endpoint);
  yield* self.sleep(100_000);
  assert.deepEqual(seen, [1, 4, 3, 0, 2]);
});

kernelTest("signals gather, and a bound notification ends a receive", function* (self, rig) {
  const [endpoint, notification] = [yield* self.endpoint(), yield* self.retype("notification")];
  yield* self.invoke(Thread, rig.caps.self, "bindNotification", { notification });
  for (const badge of [1, 4]) {
    yield* self.syscall(Syscall.send, yield* self.cspace("mint", { source: notification, badge }));
  }
  assert.equal(yield* self.syscall(Syscall.receive, 0, endpoint), Delivery.signal);
  assert.equal(self.badge, 5);
  assert.equal((yield* failureOf(self.syscall(Syscall.tryReceive, 0, endpoint))).name, "EAGAIN");
});

kernelTest("a call table gives a call its badge", function* (self) {
  const [endpoint, table] = [yield* self.endpoint(), yield* self.retype("callTable")];
  yield* self.spawn((server) =>
    server.serve(endpoint, function* () {
      yield 1;
      return server.badge;
    })
  );
  assert.equal((yield* failureOf(self.echo(table))).name, "ENOSYS");
  yield* self.invoke(CallTable, table, "set", { ports: [{ endpoint, badge: 77 }] });
  assert.equal(yield* self.echo(table), 77);
});

kernelTest("cancelling a badge fails its senders alone; deleting fails the rest", function* (self) {
  const endpoint = yield* self.endpoint();
  const failures = [];
  for (const badge of [1, 2, 1]) {
    const badged = yield* self.cspace("mint", { source: endpoint, badge });
    yield* self.spawn(function* (client) {
      failures.push([badge, (yield* failureOf(client.echo(badged))).name]);
    });
  }
  yield* self.sleep(100_000);
  yield* self.cspace("cancelBadgedSends", { slot: endpoint, badge: 1 });
  yield* self.sleep(100_000);
  yield* self.cspace("revoke", { slot: endpoint });
  yield* self.cspace("delete", { slot: endpoint });
  yield* self.sleep(100_000);
  assert.deepEqual(failures, [[1, "ECANCELED"], [1, "ECANCELED"], [2, "EPIPE"]]);
});

kernelTest("a deadlock is reported with its cycle", function* (self) {
  const [one, two] = [yield* self.endpoint(), yield* self.endpoint()];
  const relay = (from, to) => (server) => server.serve(from, () => server.echo(to));
  const { thread } = yield* self.spawn(relay(one, two), { name: "a" });
  yield* self.spawn(relay(two, one), { name: "b" });
  yield* self.spawn((client) => client.echo(one), { priority: 1 });
  yield* self.sleep(100_000);
  assert.equal((yield* self.invoke(Thread, thread, "status")).deadlock, "a -> b -> a");
});

kernelTest("a thread's activity names its request and who has it", function* (self) {
  const endpoint = yield* self.endpoint();
  const activity = ({ thread }) => self.invoke(Thread, thread, "activity");
  const hold = (server) => server.serve(endpoint, spin);
  const server = yield* self.spawn(hold, { name: "slow", priority: 1 });
  const held = yield* self.spawn((client) => client.echo(endpoint));
  const queued = yield* self.spawn((client) => client.echo(endpoint));
  yield* self.sleep(100_000);
  const request = { runnable: false, fault: false, protocol: "echo", method: "echo" };
  for (const [client, state] of [[held, "calling"], [queued, "sending"]]) {
    const { serial } = client.object.call;
    assert.deepEqual(yield* activity(client), { state, ...request, receiver: "slow", serial });
  }
  const { runnable, method, receiver } = yield* activity(server);
  assert.deepEqual([runnable, method, receiver], [true, "", ""]);
});

Deno.test("the fast path and the slow path end in the same state", async () => {
  const outcome = async (fastPath, seed) => {
    const random = (below) => (seed = seed * 48271 % 2147483647) % below;
    const rig = new Rig({ fastPath });
    const events = [];
    await rig.run(function* (self) {
      const endpoints = [];
      for (let index = 0; index < 3; index++) {
        const [endpoint, inner] = [yield* self.endpoint(), endpoints.at(-1)];
        const work = function* (server, value) {
          events.push(`server ${index} takes ${value}`);
          return inner ? yield* server.echo(inner, value) : value;
        };
        const options = { priority: 1 + random(4), budget: 1e9 };
        if (random(2)) yield* self.spawnPassive(endpoint, work, options);
        else {yield* self.spawn((server) =>
            server.serve(endpoint, (value) => work(server, value)), options);}
        endpoints.push(endpoint);
      }
      for (let index = 0; index < 4; index++) {
        const targets = [0, 1, 2].map(() => endpoints[random(3)]);
        yield* self.spawn(function* (client) {
          for (const target of targets) events.push(`answer ${yield* client.echo(target, index)}`);
        }, { priority: 1 + random(4), budget: 1e9 });
      }
      yield* self.sleep(1e6);
    });
    const objects = [...rig.root.space.slots].map(([slot, { object }]) => [
      slot,
      object.type,
      object.state,
      rig.pointerTo(object.context),
      object.chain?.length,
    ]);
    return { events, objects };
  };
  for (let seed = 1; seed <= 30; seed++) {
    const fast = await outcome(true, seed * 7919);
    assert.equal(fast.events.filter((event) => event.startsWith("answer")).length, 12);
    assert.deepEqual(fast, await outcome(false, seed * 7919), `seed ${seed}`);
  }
});
