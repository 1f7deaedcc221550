import assert from "node:assert/strict";
import { Process, Thread } from "../records/records.ts";
import { firstSettings } from "../records/settings.ts";
import { Table } from "../records/table.ts";
import { Scheduler } from "../scheduling/scheduler.ts";
import { InheritingLocks } from "./inheriting_locks.ts";

/** Threads of these priorities, and the priorities that the kernel has been given for them. */
function threadsAt(...priorities: number[]) {
  const given: number[] = [];
  const kernel = {
    setPriority: ({ thread }: { thread: number }, priority: number) => given[thread] = priority,
    configureContext() {},
    keepPlace() {},
  };
  const table = new Table();
  const scheduler = new Scheduler(kernel as never, 1, { table } as never);
  const threads = priorities.map((priority, id) => {
    const settings = firstSettings({ path: "", args: [], env: [], priority }, id);
    const thread = new Thread(id, new Process(id, 0, settings), { thread: id } as never);
    table.threads.set(id, thread);
    scheduler.admit(thread);
    return thread;
  });
  const locks = new InheritingLocks(scheduler);
  function wait(waiter: number, key: string, owner: number) {
    const entry = {
      thread: threads[waiter]!,
      key,
      owner: threads[owner]!,
      wake: () => locks.remove(entry),
    };
    locks.add(entry);
    return entry;
  }
  return { given, threads, locks, wait };
}

Deno.test("a priority passes along a chain of locks, for as long as its thread waits", () => {
  const { given, wait } = threadsAt(10, 20, 30);
  const middle = wait(1, "inner", 0);
  const high = wait(2, "outer", 1);
  assert.deepEqual(given, [30, 30, 30]);
  high.wake();
  assert.deepEqual(given, [20, 20, 30]);
  middle.wake();
  assert.deepEqual(given, [10, 20, 30]);
});

Deno.test("the highest waiter is first, and the others then lend to the new owner", () => {
  const { given, threads, locks, wait } = threadsAt(10, 20, 30, 20);
  for (const waiter of [1, 2, 3]) wait(waiter, "lock", 0);
  const order = () => locks.waitersOf("lock").map(({ thread }) => thread.tid);
  assert.deepEqual(order(), [2, 1, 3]);
  locks.setOwner("lock", threads[1]!);
  assert.deepEqual(order(), [2, 3]);
  assert.deepEqual(given, [10, 30, 30, 20]);
});
