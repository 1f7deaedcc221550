import assert from "node:assert/strict";
import { viewOf } from "../support/bytes.ts";
import { bit, Code, InfoField, infoOf, PendingSignals } from "./signal.ts";
import { Signal } from "../../../libsos/linux/signals.ts";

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
  const pending = sent(35, Signal.SIGUSR1, 34, Signal.SIGUSR1, 35);
  assert.deepEqual(drain(pending), [[Signal.SIGUSR1, 1], [34, 2], [35, 0], [35, 4]]);
  assert.equal(pending.mask, 0n);
});

Deno.test("a fault's signal goes first, and a blocked one stays", () => {
  const pending = sent(Signal.SIGHUP, Signal.SIGINT, Signal.SIGSEGV);
  assert.deepEqual(drain(pending, ~bit(Signal.SIGINT)), [[Signal.SIGSEGV, 2], [Signal.SIGHUP, 0]]);
  assert.equal(pending.mask, 2n);
});
