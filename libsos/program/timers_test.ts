import assert from "node:assert/strict";
import { Timers } from "./timers.ts";

function fixture() {
  const clock = { now: 0 };
  const timers = new Timers(() => clock.now);
  const ran: string[] = [];
  const note = (name: string) => () => void ran.push(`${name}@${clock.now}`);
  function runAll() {
    while (timers.due !== undefined) {
      clock.now = timers.due;
      timers.runNext();
    }
    return ran.join(" ");
  }
  return { timers, note, runAll };
}

Deno.test("timers run by due time, and those due together in the order set", () => {
  const { timers, note, runAll } = fixture();
  for (const [name, delay] of Object.entries({ a: 5, b: 0, c: 5, d: NaN, e: -3, f: 2 })) {
    timers.set(note(name), delay, false);
  }
  assert.equal(runAll(), "b@0 d@0 e@0 f@2 a@5 c@5");
});

Deno.test("clearing removes that timer alone, also an interval from inside itself", () => {
  const { timers, note, runAll } = fixture();
  const ids = ["a", "b", "c"].map((name) => timers.set(note(name), 4, false));
  timers.clear(ids[1]!);
  timers.clear(ids[1]!);
  let left = 3;
  const id: number = timers.set(() => (note("tick")(), --left || timers.clear(id)), 3, true);
  assert.equal(runAll(), "tick@3 a@4 c@4 tick@6 tick@9");
});
