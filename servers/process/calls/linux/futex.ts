// futex and the robust list.
//
// A wait compares the word and joins the queue within one turn of the server's loop. A waker
// changes the word first and calls afterwards, so no wake can be lost between the two.

import { Errno, Failure } from "../../../../libsos/abi/errno.ts";
import type { Received } from "../../../../libsos/abi/protocol.ts";
import type { Caller } from "../../../../libsos/ipc/caller.ts";
import type { ProcessLinux } from "../../../../libsos/protocol/process_linux.ts";
import { ANY_BITS } from "../../futex/futexes.ts";
import { lock, type LockCall, unlock } from "../../futex/lock_operations.ts";
import { futexKey, ROBUST_HEAD_BYTES } from "../../futex/robust_list.ts";
import type { Manager } from "../../manager.ts";
import { mayInspect } from "../../records/permissions.ts";
import { Restart } from "../../signals/signal.ts";
import { block } from "../../support/blocking.ts";
import { getTime, hex, readView, words } from "../../support/bytes.ts";
import { forbidden, invalid } from "../../support/failures.ts";
import { type Calls, SUCCESS } from "./calls.ts";
import { getWallTime, TIMESPEC_BYTES } from "./timers.ts";

type Request = Received<typeof ProcessLinux.methods.futex.request>;

/** A timeout is a duration, a time since boot, or a time of the wall clock. */
type TimeoutKind = "relative" | "monotonic" | "wall";

const Operation = {
  wait: 0,
  wake: 1,
  requeue: 3,
  compareRequeue: 4,
  wakeOp: 5,
  lock: 6,
  unlock: 7,
  tryLock: 8,
  waitBits: 9,
  wakeBits: 10,
  /** As `lock`, with a choice of clock. */
  lock2: 13,
} as const;
const PRIVATE = 128;
const REAL_TIME = 256;

/** The changes and the tests of FUTEX_WAKE_OP, by their numbers. */
const CHANGES: ((old: number, operand: number) => number)[] = [
  (_, operand) => operand,
  (old, operand) => old + operand,
  (old, operand) => old | operand,
  (old, operand) => old & ~operand,
  (old, operand) => old ^ operand,
];
const TESTS: ((old: number, operand: number) => boolean)[] = [
  (old, operand) => old === operand,
  (old, operand) => old !== operand,
  (old, operand) => old < operand,
  (old, operand) => old <= operand,
  (old, operand) => old > operand,
  (old, operand) => old >= operand,
];

function unsupported(): never {
  throw new Failure(Errno.ENOSYS);
}

class FutexCall implements LockCall {
  readonly address: number;
  readonly key: string;
  readonly repeated: boolean;

  constructor(
    readonly manager: Manager,
    readonly caller: Caller,
    private readonly request: Request,
  ) {
    this.address = request.address;
    this.key = this.#keyOf(request.address);
    this.repeated = manager.futexes.repeated.delete(caller.serial);
  }

  #keyOf(address: number): string {
    if (address % 4 !== 0) invalid();
    const { memory } = this.manager.processOf(this.caller);
    return futexKey(this.manager, memory!, address, !(this.request.operation & PRIVATE));
  }

  async #expect(value: number): Promise<void> {
    const word = await readView(this.caller, this.request.address, 4);
    if (word.getUint32(0, true) !== value) throw new Failure(Errno.EAGAIN);
  }

  async #deadline(kind: TimeoutKind): Promise<number | undefined> {
    if (this.request.timeout === 0) return undefined;
    const time = await readView(this.caller, this.request.timeout, TIMESPEC_BYTES);
    if (kind === "wall") return getWallTime(this.manager, time, 0);
    return getTime(time, 0, 1) + (kind === "relative" ? this.manager.now() : 0);
  }

  async lock(kind: TimeoutKind): Promise<void> {
    await lock(this, await this.#deadline(kind));
  }

  async wait(bits: number, kind: TimeoutKind): Promise<number> {
    const { manager, request } = this;
    if (bits === 0) invalid();
    // Its wake may have been lost. A wait may end for no reason, and the program then looks again.
    if (this.repeated) return 0;
    const deadline = await this.#deadline(kind);
    await this.#expect(request.value);
    if (deadline !== undefined && deadline <= manager.now()) throw new Failure(Errno.ETIMEDOUT);
    const outcome = await block(manager, this.caller, {
      reason: `futex ${hex(request.address)}`,
      deadline,
      until: (wake) => {
        const waiter = { key: this.key, bits, wake };
        manager.futexes.add(waiter);
        return () => manager.futexes.remove(waiter);
      },
    });
    if (outcome === "woken") return 0;
    if (outcome === "timedOut") throw new Failure(Errno.ETIMEDOUT);
    throw new Failure(deadline === undefined ? Restart.ifAllowed : Restart.ifUnhandled);
  }

  /** Linux wakes one waiter even when asked for none. */
  wake(bits: number): number {
    if (bits === 0) invalid();
    return this.manager.futexes.wake(this.key, Math.max(this.request.value | 0, 1), bits);
  }

  async requeue(compare: boolean): Promise<number> {
    const { value, timeout, second, third } = this.request;
    const [toWake, toMove] = [value | 0, timeout | 0];
    if (toWake < 0 || toMove < 0 || timeout >= 2 ** 53) invalid();
    const target = this.#keyOf(second);
    if (compare) await this.#expect(third);
    const { futexes } = this.manager;
    return futexes.wake(this.key, toWake) + futexes.requeue(this.key, target, toMove);
  }

  async wakeOp(): Promise<number> {
    const { timeout, second, third: code } = this.request;
    const change = CHANGES[(code >>> 28) & 7] ?? unsupported();
    const test = TESTS[(code >>> 24) & 15] ?? unsupported();
    const operand = code >>> 31 ? 1 << (code >>> 12) : (code << 8) >> 20;
    const other = this.#keyOf(second);
    let [old, found] = [0, (await readView(this.caller, second, 4)).getInt32(0, true)];
    do {
      old = found;
      found = await this.caller.compareExchange!(second, old >>> 0, change(old, operand) >>> 0) | 0;
    } while (found !== old);
    const woken = this.wake(ANY_BITS);
    if (!test(old, (code << 20) >> 20)) return woken;
    return woken + this.manager.futexes.wake(other, Math.max(timeout | 0, 1));
  }
}

function futex(
  manager: Manager,
  caller: Caller,
  request: Request,
): number | Promise<number | void> {
  const operation = request.operation & ~(PRIVATE | REAL_TIME);
  const clock = request.operation & REAL_TIME ? "wall" : "monotonic";
  if (clock === "wall" && operation !== Operation.waitBits && operation !== Operation.lock2) {
    unsupported();
  }
  const call = (): FutexCall => new FutexCall(manager, caller, request);
  switch (operation) {
    case Operation.wait:
      return call().wait(ANY_BITS, "relative");
    case Operation.waitBits:
      return call().wait(request.third, clock);
    case Operation.wake:
      return call().wake(ANY_BITS);
    case Operation.wakeBits:
      return call().wake(request.third);
    case Operation.requeue:
    case Operation.compareRequeue:
      return call().requeue(operation === Operation.compareRequeue);
    case Operation.wakeOp:
      return call().wakeOp();
    case Operation.lock:
      return call().lock("wall");
    case Operation.lock2:
      return call().lock(clock);
    case Operation.tryLock:
      return lock(call(), "noWait");
    case Operation.unlock:
      return unlock(call());
    default:
      return unsupported();
  }
}

export function futexCalls(
  manager: Manager,
): Calls<"futex" | "set_robust_list" | "get_robust_list"> {
  return {
    futex: async (request, caller) => ({ result: await futex(manager, caller, request) ?? 0 }),

    set_robust_list({ head, length }, caller) {
      if (length !== ROBUST_HEAD_BYTES) invalid();
      manager.threadOf(caller).robustList = head;
      return SUCCESS;
    },

    async get_robust_list({ tid, head, length }, caller) {
      const { robustList, process } = manager.table.thread(tid || caller.badge);
      if (!mayInspect(manager.processOf(caller), process)) forbidden();
      await caller.write(length, words(ROBUST_HEAD_BYTES));
      await caller.write(head, words(robustList));
      return SUCCESS;
    },
  };
}
