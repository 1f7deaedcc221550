// deno-lint-ignore-file no-explicit-any
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { FakeCaller } from "../../tests/support/fake_caller.ts";
import { Errno, Failure } from "../abi/errno.ts";
import { type StateOptions, Transactions } from "./transactions.ts";

class Bench<State extends object> {
  readonly memory = new Uint8Array(32 << 10);
  server!: Transactions<State>;

  constructor(readonly initial: () => State) {
    this.restart();
  }

  get state() {
    return this.server.state;
  }

  restart(initial: object = this.initial(), options?: StateOptions<any>) {
    const crash = (reason: string) => assert.fail(`crashed: ${reason}`);
    this.server = new Transactions(this.memory, crash, initial as State, options);
    this.server.serving = true;
    return this.state;
  }

  /** One turn of the server's loop. */
  call(handler: (state: State) => unknown, caller = new FakeCaller()) {
    try {
      return this.server.run(caller, () => handler(this.state));
    } finally {
      this.server.endTurn();
    }
  }
}

/** The graph as a list, so that order and sharing are compared too. */
function shapeOf(root: object) {
  const nodes: any[] = [root];
  const shape = [];
  const name = (part: any) => {
    if (typeof part !== "object" || !part || part instanceof Uint8Array || part instanceof Date) {
      return part instanceof Date ? `date ${part.getTime()}` : part;
    }
    return [nodes.includes(part) ? nodes.indexOf(part) : nodes.push(part) - 1];
  };
  for (const node of nodes) {
    const kind = [Map, Set, Array, Object].find((type) => node instanceof type)!.name;
    shape.push([
      kind,
      (kind === "Object" ? Object.entries(node) : [...node.entries()]).flat().map(name),
    ]);
  }
  return { nodes, shape };
}

const SCALARS = [
  undefined,
  null,
  -0,
  NaN,
  1.5,
  2n ** 70n,
  "é\udc80",
  Uint8Array.of(7),
  new Date(5),
];
const NEW = [
  () => ({ inner: { a: 1 } }),
  () => [[1], 2],
  () => new Map([[{}, []]]),
  () => new Set([{}]),
];

function edit(root: object, [of, action, key, to]: number[]) {
  const { nodes } = shapeOf(root);
  const node = nodes[of! % nodes.length];
  const value = [SCALARS[to! % 9], NEW[to! % 4]!(), nodes[to! % nodes.length]][to! % 7 % 3];
  const member = value instanceof Date || value instanceof Uint8Array ? "text" : value;
  const actions = node instanceof Map
    ? [
      () => node.set(key, value),
      () => node.delete(key),
      () => node.set(member, key),
      () => node.clear(),
    ]
    : node instanceof Set
    ? [
      () => node.add(member),
      () => node.delete(member),
      () => node.add(key),
      () => node.delete(key),
    ]
    : Array.isArray(node)
    ? [
      () => node.push(value),
      () => node.shift(),
      () => node.splice(key!, 1, value, 0),
      () => node.reverse(),
      () => node.length = key!,
    ]
    : [() => node[`k${key}`] = value, () => node[key!] = value, () => delete node[`k${key}`]];
  actions[action! % actions.length]!();
}

Deno.test("the state behaves as plain objects do, through failures and restarts", async () => {
  const edits = fc.array(fc.tuple(fc.nat(99), fc.nat(59), fc.nat(2), fc.nat(251)), {
    maxLength: 6,
  });
  const calls = fc.array(fc.tuple(edits, fc.constantFrom("", "", "fail", "restart")), {
    size: "max",
    maxLength: 25,
  });
  await fc.assert(
    fc.property(calls, (calls) => {
      const initial = () => ({ list: [], map: new Map(), set: new Set() });
      const [bench, model] = [new Bench(initial), initial()];
      for (const [edits, ending] of calls) {
        const call = () =>
          bench.call((state) => {
            for (const one of edits) edit(state, one);
            if (ending === "fail") throw new Failure(Errno.EINVAL);
          });
        if (ending === "fail") assert.throws(call, Failure);
        else call(), edits.forEach((one) => edit(model, one));
        if (ending === "restart") bench.restart();
        assert.deepEqual(shapeOf(bench.state).shape, shapeOf(model).shape);
      }
    }),
    { seed: 1, numRuns: 150 },
  );
});

Deno.test("an object may be changed through its own name in the call that adds it", () => {
  const bench = new Bench(() => ({
    users: [] as any[],
    seen: new Set<object>(),
    byName: {} as any,
  }));
  bench.call(({ users, seen, byName }) => {
    const user = { tags: [] as string[] };
    users.push(user);
    seen.add(user);
    user.tags.push("new");
    byName["__proto__"] = user;
    assert.ok(users.includes(user) && seen.has(user));
  });
  const { users, seen, byName } = bench.restart();
  assert.deepEqual([...users[0].tags], ["new"]);
  assert.ok(seen.has(users[0]) && Object.values(byName)[0] === users[0]);
});

Deno.test("what cannot be kept is refused by name", () => {
  const cases = [[() => {}, /function/], [new URL("a:b"), /URL/], [{ deep: [/x/] }, /RegExp/], [
    Object.freeze({}),
    /frozen/,
  ]];
  for (const [value, message] of cases) {
    assert.throws(
      () => new Bench(() => ({} as any)).call((state) => state.x = value),
      message as RegExp,
    );
  }
});

Deno.test("a call that would overfill the memory fails, and the server goes on", () => {
  const bench = new Bench(() => ({ notes: [] as string[] }));
  const { notes } = bench.state;
  let count = 0;
  const add = () => bench.call(() => void notes.push("x".repeat(100)));
  assert.throws(() => {
    for (;; count++) add();
  }, { code: Errno.ENOSPC, message: /raise its `retained`/ });
  assert.ok(count > 100);
  assert.throws(() => bench.call(() => void notes.push("x".repeat(1e5))), { code: Errno.ENOSPC });
  assert.equal(notes.length, count);
  bench.call(() => void notes.splice(10));
  add();
  assert.equal(bench.restart().notes.length, 11);
  assert.throws(() => new Transactions(new Uint8Array(), assert.fail, {}), /retained: "1M"/);
  assert.throws(() => new Bench(() => ({ big: "x".repeat(1e5) })), /raise its `retained`/);
});

Deno.test("new code adds fields freely, and must migrate a new version", () => {
  const bench = new Bench<any>(() => ({ total: 0 }));
  bench.call((state) => void (state.total = 5));
  assert.deepEqual({ ...bench.restart({ total: 0, calls: 1 }) }, { total: 5, calls: 1 });
  assert.throws(() => bench.restart({ cents: 0 }, { version: 2 }), /version 1.*migrate/);
  const migrate = (old: any) => ({ cents: old.total * 100 });
  for (const _ of ["migrates", "has migrated"]) {
    assert.deepEqual({ ...bench.restart({ cents: 0 }, { version: 2, migrate }) }, { cents: 500 });
  }
});

Deno.test("a reply of any shape is given again after a restart", () => {
  const bench = new Bench(() => ({ calls: 0 }));
  for (
    const reply of [{}, { result: -3 }, { all: SCALARS, by: new Map([[1, new Set([{ a: 1 }])]]) }]
  ) {
    const { serial } = new FakeCaller();
    bench.call((state) => (state.calls++, reply), new FakeCaller(serial));
    bench.restart();
    assert.deepEqual(bench.call(() => assert.fail("it ran again"), new FakeCaller(serial)), reply);
  }
});

Deno.test("handlers that wake together each keep or lose their own changes", async () => {
  const wake = async (endings: string[]) => {
    const bench = new Bench(() => ({ done: [] as string[] }));
    const { promise, resolve } = Promise.withResolvers<void>();
    const calls = endings.map((ending, serial) =>
      bench.call(async ({ done }) => {
        await promise;
        if (ending !== "refuses") done.push(ending);
        if (ending !== "returns") throw new Failure(Errno.EINVAL);
      }, new FakeCaller(serial + 1))
    );
    resolve();
    const errors = (await Promise.allSettled(calls)).map((it: any) => it.reason?.message);
    return { errors, bench, done: [...bench.restart().done] };
  };
  assert.deepEqual((await wake(["returns", "refuses", "returns"])).done, ["returns", "returns"]);
  assert.deepEqual((await wake(["throws"])).done, []);
  // The first call's answer never leaves, and only it runs again.
  const { errors, bench, done } = await wake(["returns", "throws"]);
  assert.match(errors[1], /crashed: a handler failed/);
  assert.deepEqual(done, []);
  assert.equal(bench.call(() => "ran again", new FakeCaller(1)), "ran again");
  assert.throws(() => bench.call(() => "ran again", new FakeCaller(2)), { code: Errno.EINVAL });
});

Deno.test("a change before a wait is refused, unless it is a step", () => {
  const bench = new Bench(() => ({ total: 0 }));
  const forEver = new Promise(() => {});
  assert.throws(() => bench.call((state) => (state.total++, forEver)), /inside step\(\)/);
  assert.equal(bench.restart().total, 0);
  for (const _ of ["first", "again"]) {
    const caller = new FakeCaller(7);
    bench.call((state) => {
      assert.equal(bench.server.step(() => ++state.total, caller), 1);
      return forEver;
    }, caller);
    assert.equal(bench.restart().total, 1);
  }
  bench.server.serving = false;
  assert.throws(() => bench.state.total++, /own serve is not running/);
});
