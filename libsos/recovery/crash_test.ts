// Crashes the library at every store, by opening a copy of the memory as it was after each one.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { FakeCaller } from "../../tests/support/fake_caller.ts";
import { Journal } from "./journal.ts";
import { Log, LogFull } from "./log.ts";
import { Transactions } from "./transactions.ts";

/** Retained memory that remembers every state that it has passed through. */
class Recorder {
  readonly memory: Uint8Array;
  #last: Uint8Array;
  #images: Uint8Array[] = [];

  constructor(size: number) {
    this.memory = new Uint8Array(size);
    this.#last = this.memory.slice();
  }

  /** Runs `open` so that the Float64Array that it makes reports each store. */
  watch<Opened>(open: (memory: Uint8Array) => Opened): Opened {
    const Real = Float64Array;
    const traps: ProxyHandler<Float64Array> = {
      get(words, key) {
        const value = Reflect.get(words, key);
        return typeof value === "function" ? value.bind(words) : value;
      },
      set: (
        words,
        key,
        value,
      ) => (this.#look(), Reflect.set(words, key, value), this.#look(), true),
    };
    globalThis.Float64Array = new Proxy(Real, {
      construct: (_, args) => new Proxy(Reflect.construct(Real, args), traps),
    });
    try {
      return open(this.memory);
    } finally {
      globalThis.Float64Array = Real;
    }
  }

  /** The states since this was last called. */
  take(): Uint8Array[] {
    this.#look();
    return this.#images.splice(0);
  }

  /** A copy of many bytes is taken apart, so that a crash can fall after each of its words. */
  #look(): void {
    const [now, last] = [this.memory, this.#last].map(({ buffer }) => new BigInt64Array(buffer));
    const [halvesNow, halvesLast] = [now, last].map((words) => new Int32Array(words!.buffer));
    for (let at = 0; at < halvesNow!.length; at++) {
      if (halvesNow![at] === halvesLast![at]) continue;
      last![at >> 1] = now![at >> 1]!;
      this.#images.push(this.#last.slice());
    }
  }
}

/** Every image must give `before` up to some point, and `after` from there on. */
function assertAtomic(found: unknown[], before: unknown, after: unknown) {
  const text = (value: unknown) => JSON.stringify(value);
  const turned = found.findIndex((state) => text(state) !== text(before));
  if (turned < 0) return assert.deepEqual(before, after);
  for (const state of found.slice(turned)) assert.deepEqual(state, after);
}

Deno.test("a crash at any store leaves a journal's tables and history at a commit", async () => {
  const recorder = new Recorder(4096);
  const table = new Map<number, unknown>();
  let sum = 0;
  let summaries = 0;
  const journal = recorder.watch((memory) =>
    new Journal<number>(memory, () => (summaries++, [sum]))
  );
  const byKey = (records: Map<number, unknown>) => [...records].sort(([a], [b]) => a - b);
  const reopen = (image: Uint8Array) => {
    const opened = new Journal<number>(image);
    return [byKey(opened.restore(3)), opened.history().reduce((a, b) => a + b, 0)];
  };
  const change = fc.tuple(fc.nat(3), fc.nat(5), fc.string({ unit: "binary", maxLength: 6 }));
  const turns = await fc.sample(fc.array(change, { maxLength: 4 }), { seed: 1, numRuns: 150 });
  let crashes = 0;
  for (const changes of turns) {
    const before = [byKey(table), sum];
    for (const [action, key, text] of changes) {
      if (action === 0) journal.put(3, key, sum, 1), table.set(key, [sum, 1]);
      if (action === 1) journal.putValue(3, key, { text }), table.set(key, { text });
      if (action === 2) journal.remove(3, key), table.delete(key);
      if (action === 3) journal.add(key), sum += key;
    }
    journal.commit();
    const images = recorder.take();
    crashes += images.length;
    assertAtomic(images.map(reopen), before, [byKey(table), sum]);
  }
  assert.ok(crashes > 1000 && summaries > 10, `${crashes} crashes, ${summaries} compactions`);
});

Deno.test("a crash at any store of a call leaves it to take effect exactly once", () => {
  const recorder = new Recorder(16 << 10);
  const open = (memory: Uint8Array) =>
    new Transactions(memory, assert.fail, { from: 100, to: 0, latest: new Map<number, string>() });
  const transfer = (server: ReturnType<typeof open>, serial: number) => {
    const { state } = server;
    const caller = new FakeCaller(serial);
    const reply = server.run(caller, () => {
      const left = server.step(() => --state.from, caller);
      state.latest.set(serial % 3, "x".repeat(serial)).delete((serial + 1) % 3);
      return { left, arrived: ++state.to };
    });
    server.endTurn();
    return reply;
  };
  const server = recorder.watch(open);
  for (const image of recorder.take()) assert.equal(open(image).state.from, 100);
  for (let serial = 1; serial <= 16; serial++) {
    const expected = { left: 100 - serial, arrived: serial };
    assert.deepEqual(transfer(server, serial), expected);
    const images = recorder.take();
    assert.ok(images.length > 10);
    for (const image of images) {
      const restarted = open(image);
      assert.deepEqual(transfer(restarted, serial), expected);
      const { from, to, latest } = restarted.state;
      assert.deepEqual([from, to, [...latest]], [100 - serial, serial, [...server.state.latest]]);
    }
  }
});

Deno.test("a crash at any store leaves a log of bytes whole, or empty once it is cleared", () => {
  const recorder = new Recorder(512);
  const log = recorder.watch((memory) => new Log(memory));
  const read = (image: Uint8Array) => {
    const [opened, records] = [new Log(image), [] as number[][]];
    opened.forEach((place) => records.push([...opened.bytesAt(place)!]));
    return records;
  };
  let records: number[][] = [];
  for (let length = 0; length < 60; length++) {
    const before = records;
    try {
      log.appendBytes(0, 0, new Uint8Array(length).fill(length));
      log.commit();
      records = [...records, Array(length).fill(length)];
    } catch (error) {
      assert.ok(error instanceof LogFull);
      log.clear();
      records = [];
    }
    assertAtomic(recorder.take().map(read), before, records);
  }
});

Deno.test("retained memory of another version is refused", () => {
  assert.throws(() => new Log(new Uint8Array(Float64Array.of(99, 0, 0, 0).buffer)), /version 99/);
});
