import assert from "node:assert/strict";
import { viewOf } from "../calls/bytes.ts";
import { bit, Code, InfoField, infoOf, PendingSignals, Signal } from "./signal.ts";

function drain(pending: PendingSignals, allowed: bigint = ~0n) {
  const taken = [];
  for (let info; (info = pending.take(allowed));) {
    taken.push([info.signal, viewOf(info.bytes).getInt32(InfoField.pid, true)]);
  }
  return taken;
}

function sent(...signals: number[]) {
  const pending = new PendingSignals();
  signals.forEach((signal, sender) => pending.add(infoOf(signal, Code.user, sender)));
  return pending;
}

Deno.test("a standard signal waits once and a real-time one queues, as in signal(7)", () => {
  const pending = sent(35, Signal.USR1, 34, Signal.USR1, 35);
  assert.deepEqual(drain(pending), [[Signal.USR1, 1], [34, 2], [35, 0], [35, 4]]);
  assert.equal(pending.mask, 0n);
});

Deno.test("a fault's signal goes first, and a blocked one stays", () => {
  const pending = sent(Signal.HUP, Signal.INT, Signal.SEGV);
  assert.deepEqual(drain(pending, ~bit(Signal.INT)), [[Signal.SEGV, 2], [Signal.HUP, 0]]);
  assert.equal(pending.mask, 2n);
});
