// Advisory locks: the record locks of fcntl, and the whole-file locks of flock, which do not see
// each other. They bind the programs inside SOS, and not those of the host.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Call } from "../calls/call.ts";
import { type Journal, Table } from "../recovery/journal.ts";
import { Condition } from "../waiting.ts";

/** Past every offset. */
export const END_OF_ANY_FILE = 2 ** 63;
const MAX_LOCKS_PER_FILE = 4096;

export interface Lock {
  family: "record" | "flock";
  /** A client's number, or minus the id of an open file. */
  owner: number;
  mode: "read" | "write" | "none";
  start: number;
  end: number;
}

function overlap(one: Lock, other: Lock): boolean {
  return one.family === other.family && one.start < other.end && other.start < one.end;
}

export class Locks {
  /** By the identity of the file. */
  readonly #held: Map<number, Lock[]>;
  readonly #waiting = new Set<{ identity: number; wanted: Lock }>();
  readonly #changed = new Condition();

  constructor(private readonly journal: Journal) {
    this.#held = journal.restore(Table.locks);
  }

  /** The first lock that stands in the way of `wanted`. */
  conflict(identity: number, wanted: Lock): Lock | undefined {
    if (wanted.mode === "none") return undefined;
    return this.#held.get(identity)?.find((held) =>
      held.owner !== wanted.owner && overlap(held, wanted) &&
      (held.mode === "write" || wanted.mode === "write")
    );
  }

  /** Returns once nothing is in the way. Without `wait` it fails with EAGAIN instead. */
  async set(call: Call, identity: number, wanted: Lock, wait: boolean): Promise<void> {
    for (let held; (held = this.conflict(identity, wanted));) {
      if (!wait) throw new Failure(Errno.EAGAIN);
      if (wanted.owner >= 0 && this.#waitsFor(held.owner, wanted.owner, new Set())) {
        throw new Failure(Errno.EDEADLK);
      }
      const waiter = { identity, wanted };
      this.#waiting.add(waiter);
      await call.wait(this.#changed).finally(() => this.#waiting.delete(waiter));
    }
    this.#replace(identity, wanted);
  }

  /** Drops all of an owner's locks on a file. */
  drop(identity: number, owner: number): void {
    const held = this.#held.size > 0 ? this.#held.get(identity) : undefined;
    if (!held?.some((lock) => lock.owner === owner)) return;
    this.#store(identity, held.filter((lock) => lock.owner !== owner));
  }

  #waitsFor(owner: number, target: number, seen: Set<number>): boolean {
    if (owner === target) return true;
    if (seen.has(owner)) return false;
    seen.add(owner);
    return [...this.#waiting].some(({ identity, wanted }) => {
      const blocker = wanted.owner === owner && this.conflict(identity, wanted);
      return blocker && this.#waitsFor(blocker.owner, target, seen);
    });
  }

  /** Cuts the range out of the owner's locks, and joins it to those alike that it touches. */
  #replace(identity: number, wanted: Lock): void {
    const joined = { ...wanted };
    const locks: Lock[] = [];
    for (const held of this.#held.get(identity) ?? []) {
      const own = held.owner === wanted.owner && held.family === wanted.family;
      if (!own || held.end < wanted.start || held.start > wanted.end) locks.push(held);
      else if (held.mode === wanted.mode) {
        joined.start = Math.min(joined.start, held.start);
        joined.end = Math.max(joined.end, held.end);
      } else {
        if (held.start < wanted.start) locks.push({ ...held, end: wanted.start });
        if (held.end > wanted.end) locks.push({ ...held, start: wanted.end });
      }
    }
    if (wanted.mode !== "none") {
      this.journal.requireRoom(Errno.ENOLCK);
      locks.push(joined);
    }
    if (locks.length > MAX_LOCKS_PER_FILE) throw new Failure(Errno.ENOLCK);
    this.#store(identity, locks.sort((one, other) => one.start - other.start));
  }

  #store(identity: number, locks: Lock[]): void {
    if (locks.length > 0) {
      this.#held.set(identity, locks);
      this.journal.putValue(Table.locks, identity, locks);
    } else if (this.#held.delete(identity)) this.journal.remove(Table.locks, identity);
    this.#changed.notify();
  }
}
