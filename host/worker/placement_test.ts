import assert from "node:assert/strict";
import { withThreadId } from "./affinity.ts";
import { createControl, Word, wordsOf } from "./control.ts";
import { Placement } from "./placement.ts";

const hasChoice = Deno.build.os === "linux" && navigator.hardwareConcurrency > 1;

function coresOf(thread: string): string {
  return /Cpus_allowed_list:\s+(\S+)/.exec(Deno.readTextFileSync(`/proc/${thread}/status`))![1]!;
}

/** Other test files make workers in this process too, and then a thread cannot be told apart. */
function idleWorker() {
  for (let tries = 0;; tries++) {
    const { worker, id } = withThreadId(() =>
      new Worker("data:text/javascript,onmessage=()=>{}", { type: "module" })
    );
    if (id !== undefined || !hasChoice || tries === 50) {
      return { id, [Symbol.dispose]: () => worker.terminate() };
    }
    worker.terminate();
  }
}

Deno.test("quick turns win a spare core, and sleeping through them loses it", () => {
  const words = wordsOf(createControl());
  const placement = new Placement(words, undefined);
  placement.beforeTurn();
  assert.equal(words[Word.maySpin], 0);
  for (let turn = 0; turn < 100_000 && words[Word.maySpin] === 0; turn++) {
    placement.keepsKernelWaiting(() => {});
    placement.beforeTurn();
  }
  assert.equal(words[Word.maySpin], Number(navigator.hardwareConcurrency > 1));

  words[Word.workerAsleep] = 1;
  for (let turn = 0; turn < 16; turn++) placement.beforeTurn();
  assert.equal(words[Word.maySpin], 0);
});

Deno.test("a sleeper shares the kernel's core, and both are let go again", async () => {
  const all = coresOf("thread-self");
  using worker = idleWorker();
  assert.equal(worker.id !== undefined, hasChoice);
  if (!hasChoice) return;
  const words = wordsOf(createControl());
  const placement = new Placement(words, worker.id);
  words[Word.workerAsleep] = 1;

  placement.beforeTurn();
  assert.match(coresOf("thread-self"), /^\d+$/);
  assert.equal(coresOf(`self/task/${worker.id}`), coresOf("thread-self"));

  // The host's own code, which may start threads and processes, runs only after an `await`.
  await undefined;
  assert.equal(coresOf("thread-self"), all);
  placement.runsLong();
  assert.equal(coresOf(`self/task/${worker.id}`), all);
});
