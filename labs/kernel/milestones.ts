// @ts-nocheck: the methods that these tests call do not exist until you add them
// The tests of the kernel lab. `sos test` runs them on the kernel in this folder.
//
// Each is the code of the machine's first thread. `yield n` computes for n nanoseconds, and
// `yield*` makes a system call. The kernel's invariants are checked after every step.

import { PageRights } from "libsos";
import { Syscall } from "libsos/abi/buffer.ts";
import { expect, expectEqual, Mismatch } from "sos/labs/harness/lab.ts";

const MILLISECOND = 1e6;
const PAGE = 0x40_0000;

/** Where each object's methods are written. */
const METHODS = {
  CSpace: ["kernel/invoke/cspace.ts", "cspaceMethods"],
  Thread: ["kernel/invoke/thread.ts", "threadMethods"],
  AddressSpace: ["kernel/invoke/memory.ts", "addressSpaceMethods"],
};

/** The message of `error`, and the innermost lines of your kernel that it came through. */
function withPlaces(error) {
  const kernel = import.meta.resolve("./kernel/");
  const places = error.stack?.split("\n").filter((line) => line.includes(kernel)) ?? [];
  return [error.message ?? error, ...places.slice(0, 3)].join("\n");
}

/** Runs `body` once `method` exists. It loads your code, so that a mistake there is shown. */
function onKernel(object, method, body) {
  return async () => {
    const Objects = await import(import.meta.resolve("./libsos/abi/objects.ts"));
    const { Rig } = await import(import.meta.resolve("./tests/support/kernel_rig.ts"));
    const isDeclared = method in Objects[object].methods;
    expect(isDeclared, `a method ${method} of ${object}, in libsos/abi/objects.ts`, "none");
    const [file, table] = METHODS[object];
    const isWritten = method in (await import(import.meta.resolve(`./${file}`)))[table];
    expect(isWritten, `a method ${method} of ${table}, in ${file}`, "none");
    const rig = new Rig();
    try {
      await rig.run((self) => body(self, Objects, rig));
    } catch (error) {
      throw error instanceof Mismatch ? error : new Error(withPlaces(error));
    }
  };
}

/** The name of the error that a system call fails with. */
function* errorOf(attempt) {
  try {
    yield* attempt;
    return "no error";
  } catch (failure) {
    return failure.name;
  }
}

function* typeAt(self, Objects, slot) {
  try {
    const found = yield* self.invoke(Objects.CSpace, 0, "next", { from: slot });
    return found.slot === slot ? found.type : "empty";
  } catch {
    return "empty";
  }
}

function* spin() {
  yield Infinity;
}

/** An address space that has all its tables for PAGE, and short ways to map there and to ask. */
function* spaceWithTables(self, Objects) {
  const space = yield* self.retype("addressSpace");
  const frames = yield* self.retype("frames", 1);
  const invoke = (method, request) => self.invoke(Objects.AddressSpace, space, method, request);
  for (let level = 0; level < 3; level++) {
    yield* invoke("installTable", { table: yield* self.retype("pageTable"), address: PAGE });
  }
  return {
    invoke,
    map: (rights) => invoke("map", { frames, address: PAGE, pages: [0], rights, zero: false }),
    *check(what, address, wanted) {
      const { mapped, writable, accessed } = yield* invoke("query", { address });
      expectEqual(`[mapped, writable, accessed] of ${what}`, [mapped, writable, accessed], wanted);
    },
  };
}

export default {
  name: "kernel",
  milestones: [{
    title: "Swap two capabilities",
    tests: [{
      name: "swap exchanges two slots, and a later revoke finds each capability in its new one",
      read: "README.md#1-swap-two-capabilities",
      run: onKernel("CSpace", "swap", function* (self, Objects) {
        const original = yield* self.retype("notification");
        const first = yield* self.cspace("copy", { source: original });
        const second = yield* self.retype("reply");
        const types = function* () {
          return [yield* typeAt(self, Objects, first), yield* typeAt(self, Objects, second)];
        };
        yield* self.cspace("swap", { first, second });
        expectEqual("the two slots", yield* types(), ["reply", "notification"]);
        yield* self.cspace("revoke", { slot: original });
        expectEqual("the two slots after the revoke", yield* types(), ["reply", "empty"]);
      }),
    }, {
      name: "a swap with an empty slot, or of a slot with itself, changes nothing",
      read: "README.md#1-swap-two-capabilities",
      run: onKernel("CSpace", "swap", function* (self, Objects) {
        const first = yield* self.retype("notification");
        const error = yield* errorOf(self.cspace("swap", { first, second: first + 100 }));
        expectEqual("the error for an empty slot", error, "EBADF");
        yield* self.cspace("swap", { first, second: first });
        expectEqual("the slot", yield* typeAt(self, Objects, first), "notification");
      }),
    }],
  }, {
    title: "Count preemptions",
    tests: [{
      name: "a thread is preempted each time that a more urgent one wakes",
      read: "README.md#2-count-preemptions",
      run: onKernel("Thread", "preemptions", function* (self, Objects) {
        const { thread } = yield* self.spawn(spin, { budget: 1000 * MILLISECOND });
        for (let sleeps = 0; sleeps <= 3; sleeps++) {
          const { count } = yield* self.invoke(Objects.Thread, thread, "preemptions");
          expectEqual(`the count after ${sleeps} sleeps of the first thread`, count, sleeps);
          yield* self.sleep(MILLISECOND);
        }
      }),
    }, {
      name: "to yield, or to run out of budget, is not to be preempted",
      read: "README.md#2-count-preemptions",
      run: onKernel("Thread", "preemptions", function* (self, Objects) {
        const yielder = function* (self) {
          while (true) yield* self.syscall(Syscall.yield);
        };
        const terms = { budget: MILLISECOND, period: 10 * MILLISECOND };
        for (const [what, body] of [["yields", yielder], ["spins", spin]]) {
          const { thread } = yield* self.spawn(body, terms);
          // The first thread wakes while the other waits for a refill.
          yield* self.sleep(35 * MILLISECOND);
          const { count } = yield* self.invoke(Objects.Thread, thread, "preemptions");
          expectEqual(`the count of a thread that ${what}`, count, 0);
        }
      }),
    }],
  }, {
    title: "Walk a page table",
    tests: [{
      name: "query gives the bits of a page's descriptor",
      read: "README.md#3-walk-a-page-table",
      run: onKernel("AddressSpace", "query", function* (self, Objects) {
        const { invoke, map, check } = yield* spaceWithTables(self, Objects);
        yield* map(PageRights.read | PageRights.write);
        yield* check("a writable page", PAGE + 0x123, [true, true, true]);
        yield* check("the page after it", PAGE + 0x1000, [false, false, false]);
        yield* map(PageRights.read | PageRights.unaccessed);
        yield* check("a read-only page that is unaccessed", PAGE, [true, false, false]);
        yield* invoke("unmap", { address: PAGE, count: 1 });
        yield* check("a page that was unmapped", PAGE, [false, false, false]);
      }),
    }, {
      name: "an address that lacks a table is not mapped",
      read: "README.md#3-walk-a-page-table",
      run: onKernel("AddressSpace", "query", function* (self, Objects) {
        const { map, check } = yield* spaceWithTables(self, Objects);
        yield* map(PageRights.read | PageRights.write);
        for (const address of [0x2000, 2 ** 30, 2 ** 39, 2 ** 32 + PAGE]) {
          yield* check(`0x${address.toString(16)}`, address, [false, false, false]);
        }
      }),
    }],
  }],
};
