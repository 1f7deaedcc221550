// @ts-nocheck: a test, written without types
import assert from "node:assert/strict";
import { Delivery, Label, Syscall } from "../../libsos/abi/buffer.ts";
import { SchedContext, Thread } from "../../libsos/abi/objects.ts";
import { Echo, failureOf, kernelTest, Rig, spin } from "../../tests/support/kernel_rig.ts";

const working = (time) =>
  function* (_, value) {
    yield time;
    return value;
  };

kernelTest("a passive server runs on its caller's time", function* (self) {
  const endpoint = yield* self.endpoint();
  const server = yield* self.spawnPassive(endpoint, working(300_000));
  const before = server.time.total;
  const client = yield* self.spawn((client) => client.echo(endpoint));
  yield* self.sleep(1e6);
  assert.equal(server.time.total, before);
  assert.ok(client.time.total > 300_000 && client.time.total < 305_000);
  assert.equal(client.time.thread, client.object);
});

kernelTest(
  "a plain send to a passive server is refused, and the server serves on",
  function* (self) {
    const endpoint = yield* self.endpoint();
    yield* self.spawnPassive(endpoint, working(1000));
    self.put(Echo, "echo", { value: 1 });
    assert.equal((yield* failureOf(self.syscall(Syscall.send, endpoint))).name, "EDEADLK");
    assert.equal(yield* self.echo(endpoint, 3), 3);
  },
);

kernelTest("repeated calls to a passive server gain no budget", function* (self) {
  const endpoint = yield* self.endpoint();
  yield* self.spawnPassive(endpoint, working(7000), { priority: 200 });
  const { time } = yield* self.spawn(function* (client) {
    for (;;) yield* client.echo(endpoint);
  }, { budget: 100_000, period: 1e6 });
  yield* self.sleep(10e6 - 50_000);
  assert.ok(time.total > 980_000 && time.total < 1_010_000, `${time.total}`);
});

kernelTest("a passive thread that is stopped and resumed finishes its request", function* (self) {
  const endpoint = yield* self.endpoint();
  const { thread } = yield* self.spawnPassive(endpoint, working(200_000));
  const answers = [];
  yield* self.spawn(function* (client) {
    answers.push(yield* client.echo(endpoint, 5));
  });
  yield* self.sleep(100_000);
  yield* self.invoke(Thread, thread, "suspend");
  yield* self.sleep(500_000);
  assert.deepEqual(answers, []);
  yield* self.invoke(Thread, thread, "resume");
  yield* self.sleep(500_000);
  assert.deepEqual(answers, [5]);
});

kernelTest(
  "a passive server stopped while it waits for a request serves once resumed",
  function* (self) {
    const endpoint = yield* self.endpoint();
    const { thread } = yield* self.spawnPassive(endpoint, working(1000));
    yield* self.invoke(Thread, thread, "suspend");
    yield* self.invoke(Thread, thread, "resume");
    assert.equal(yield* self.echo(endpoint, 8), 8);
  },
);

kernelTest(
  "a call made just as the budget ends is neither lost nor timed out twice",
  function* (self, rig) {
    for (let work = 47_000; work <= 50_000; work += 100) {
      const [endpoint, handler] = [yield* self.endpoint(), yield* self.endpoint()];
      let [timeouts, answer] = [0];
      const memory = yield* self.retype("untyped", 8);
      yield* self.spawn(function* (me) {
        const reply = yield* me.retype("reply", undefined, memory);
        for (;;) {
          yield* me.syscall(Syscall.receive, 0, handler, reply);
          timeouts++;
          me.message.begin(Label.plain);
          yield* me.syscall(Syscall.reply, reply);
        }
      }, { memory, priority: 200 });
      yield* self.spawn((server) => server.serve(endpoint, (value) => working(10)(server, value)), {
        memory,
      });
      yield* self.spawn(function* (client) {
        yield work;
        answer = yield* client.echo(endpoint, 9);
      }, { memory, budget: 50_000, period: 200_000, configure: { timeoutHandler: handler } });
      yield* self.sleep(1e6);
      assert.equal(answer, 9);
      assert.ok(timeouts <= 1);
      yield* self.cspace("revoke", { slot: memory });
    }
    assert.deepEqual(rig.faults, []);
  },
  { check: false },
);

kernelTest(
  "a fault at the moment that a budget ends reaches its handler once",
  function* (self, rig) {
    for (let work = 48_500; work <= 50_000; work += 100) {
      const handler = yield* self.endpoint();
      const { actor, object } = yield* self.spawn(function* () {
        yield work;
        // The kernel treats a thread that has lost its worker as crashed.
        object.worker = undefined;
        yield* actor.syscall(Syscall.preemptionPoint);
      }, {
        budget: 50_000,
        period: 200_000,
        configure: { faultHandler: handler, timeoutHandler: handler },
      });
      const reply = yield* self.retype("reply");
      const faults = [];
      while (faults.at(-1) !== "crashed") {
        yield* self.syscall(Syscall.receive, 0, handler, reply);
        faults.push(object.call.method.name);
        self.message.begin(Label.plain);
        if (faults.at(-1) === "timeout") yield* self.syscall(Syscall.reply, reply);
      }
      yield* self.sleep(500_000);
      assert.equal(rig.object(handler).senders.size, 0);
      assert.ok(faults.length <= 2, faults.join());
    }
  },
  { check: false },
);

kernelTest("a timeout handler can fail the call that ran out, and lend time", function* (self) {
  const [endpoint, handler] = [yield* self.endpoint(), yield* self.endpoint()];
  const server = yield* self.spawnPassive(endpoint, working(80_000), {
    configure: { timeoutHandler: handler },
  });
  let failure;
  yield* self.spawn(function* (client) {
    failure = yield* failureOf(client.echo(endpoint));
  }, { budget: 50_000, period: 1e6 });
  const reply = yield* self.retype("reply");
  yield* self.syscall(Syscall.receive, 0, handler, reply);
  assert.deepEqual(yield* self.invoke(Thread, server.thread, "failCall"), { failed: true });
  yield* self.invoke(SchedContext, server.context, "lend", { thread: server.thread });
  self.message.begin(Label.plain);
  yield* self.syscall(Syscall.reply, reply);
  yield* self.sleep(2e6);
  assert.equal(failure.name, "ETIME");
  assert.deepEqual([server.object.state, server.time.boundThread], ["receiving", undefined]);
});

kernelTest("a server that gets an exhausted context back times out too", function* (self) {
  const [front, back] = [yield* self.endpoint(), yield* self.endpoint()];
  const handler = yield* self.endpoint();
  const configure = { timeoutHandler: handler };
  const inner = yield* self.spawnPassive(back, spin, { configure });
  const outer = yield* self.spawnPassive(front, (server) => server.echo(back), { configure });
  const client = yield* self.spawn((me) => me.echo(front), { budget: 50_000, period: 1e9 });
  const reply = yield* self.retype("reply");
  yield* self.syscall(Syscall.receive, 0, handler, reply);
  assert.equal(inner.object.call.method.name, "timeout");
  assert.equal(outer.object.call.method.name, "echo");

  // The handler answers in the inner server's place, as seL4's do.
  self.message.begin(Label.plain).putInteger(7);
  yield* self.syscall(Syscall.reply, inner.actor.reply);
  assert.equal(outer.object.call?.method.name, "timeout");

  // The client has no handler, and just waits for its refill.
  yield* self.invoke(Thread, outer.thread, "failCall");
  assert.equal((yield* self.invoke(Thread, client.thread, "activity")).state, "throttled");
});

/** A server whose context is bound both to it and to its notification. */
function* doublyBound(self, body) {
  const notification = yield* self.retype("notification");
  const server = yield* self.spawn((me) => body(me, notification));
  yield* self.invoke(Thread, server.thread, "bindNotification", { notification });
  yield* self.invoke(SchedContext, server.context, "bind", { object: notification });
  return { ...server, notification };
}

kernelTest("a context of a thread and its notification leaves it at its receive", function* (self) {
  const endpoint = yield* self.endpoint();
  const deliveries = [];
  const server = yield* doublyBound(self, function* (me) {
    const reply = yield* me.retype("reply");
    for (;;) {
      deliveries.push(yield* me.syscall(Syscall.receive, 0, endpoint, reply));
      yield 10_000;
      me.message.begin(Label.plain).putInteger(0);
      yield* me.syscall(Syscall.reply, reply);
    }
  });
  assert.equal(server.object.boundContext, server.time);
  yield* self.sleep(50_000);
  assert.equal(server.object.boundContext, undefined);

  const started = server.time.total;
  yield* self.echo(endpoint);
  assert.equal(server.time.total, started, "a call brings its own time");
  // The server still needs time to get back to its receive.
  yield* self.invoke(SchedContext, server.context, "lend", { thread: server.thread });
  yield* self.syscall(Syscall.send, server.notification);
  yield* self.sleep(50_000);
  assert.deepEqual(deliveries, [Delivery.call, Delivery.signal]);
  assert.ok(server.time.total > started + 10_000, "a signal runs on the notification's time");
  assert.deepEqual([server.object.state, server.time.thread], ["receiving", undefined]);
});

kernelTest("a thread keeps such a context while it does not block", function* (self) {
  const { object, time } = yield* doublyBound(self, function* (me, notification) {
    yield* me.syscall(Syscall.send, notification);
    yield* me.syscall(Syscall.receive, 0, notification);
    yield Infinity;
  });
  yield* self.sleep(50_000);
  assert.deepEqual([object.server.receives, object.boundContext], [1, time]);
});

kernelTest("a context's thread and notification are unbound one by one", function* (self, rig) {
  for (const first of ["thread", "notification"]) {
    const server = yield* doublyBound(self, spin);
    const { context, time } = server;
    for (const type of ["thread", "notification"]) {
      const object = yield* self.retype(type);
      const second = self.invoke(SchedContext, context, "bind", { object });
      assert.equal((yield* failureOf(second)).name, "EBUSY");
    }
    yield* self.invoke(SchedContext, context, "unbindObject", { object: server[first] });
    assert.deepEqual(
      [time.thread, time.boundNotification].map((object) => rig.pointerTo(object)),
      first === "thread" ? [undefined, server.notification] : [server.thread, undefined],
    );
  }
});

function* orders(items) {
  if (items.length === 0) yield [];
  for (const item of items) {
    for (const rest of orders(items.filter((other) => other !== item))) yield [item, ...rest];
  }
}

Deno.test("a context comes home or is gone, whatever is taken from its chain, in any order", async () => {
  const remove = (slot) => (self, chain) => self.cspace("delete", { slot: slot(chain) });
  const suspend = (who) => (self, chain) => self.invoke(Thread, chain[who].thread, "suspend");
  const blows = {
    client: remove(({ client }) => client.thread),
    outer: remove(({ outer }) => outer.thread),
    inner: remove(({ inner }) => inner.thread),
    outerReply: remove(({ outer }) => outer.actor.reply),
    innerReply: remove(({ inner }) => inner.actor.reply),
    context: remove(({ client }) => client.context),
    unbind: (self, { client }) => self.invoke(SchedContext, client.context, "unbind"),
    stopClient: suspend("client"),
    stopOuter: suspend("outer"),
    stopInner: suspend("inner"),
  };
  const names = Object.keys(blows);
  const pairs = names.flatMap((first) => names.map((second) => [first, second]));
  const rig = new Rig();
  await rig.run(function* (self) {
    for (const order of [...pairs, ...orders(["outer", "innerReply", "stopClient", "unbind"])]) {
      const memory = yield* self.retype("untyped", 16);
      const [front, back] = [yield* self.endpoint(memory), yield* self.endpoint(memory)];
      const patient = (body) =>
        function* (actor, value) {
          try {
            return yield* body(actor, value);
          } catch {
            return 0;
          }
        };
      const inner = yield* self.spawnPassive(back, spin, { memory });
      const outer = yield* self.spawnPassive(front, patient((server) => server.echo(back)), {
        memory,
      });
      const client = yield* self.spawn(patient((me) => me.echo(front)), { memory });
      yield* self.sleep(20_000);
      assert.equal(client.time.thread, inner.object);
      for (const name of order) yield* patient(() => blows[name](self, { client, outer, inner }))();
      // Once no server is left, it is at home or nowhere.
      for (const name of ["inner", "outer"]) {
        yield* patient(() => blows[name](self, { outer, inner }))();
      }
      const { chain, thread, boundThread } = client.time;
      assert.deepEqual([chain.length, thread === boundThread], [0, true], order.join());
      yield* self.cspace("revoke", { slot: memory });
      for (const slot of [memory, inner.actor.reply, outer.actor.reply]) {
        if (rig.object(slot)) yield* self.cspace("delete", { slot });
      }
    }
  });
});
