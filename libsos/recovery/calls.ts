// Makes each call take effect exactly once.
//
// After a restart, the kernel delivers every unanswered call again, with the same serial number.
// The server commits before it sends any answer, so a crash finds a call in one of three states:
//
//   1. Its changes were not committed. They are gone, and the handler simply runs again.
//   2. Its changes were committed, and its answer was not sent. The answer was committed with the
//      changes, so it is sent now, and the handler does not run.
//   3. It was answered. The kernel does not deliver it again.
//
// A handler that waits can also be caught in between, with some of its changes committed. Such a
// handler records its *progress* with them, and goes on from there when it runs again.
//
// So a call has at most one record, under its serial number: its progress, and then its answer. The
// record is removed by the first commit after the answer has left.

import { Failure } from "../abi/errno.ts";
import { type Caller, FORWARD } from "../ipc/caller.ts";
import type { Service } from "../ipc/handlers.ts";
import { type Journal, OwnTable } from "./journal.ts";
import { decodeTree, encodeTree } from "./json.ts";

/** What a record holds. The common ones are a pair of a number and a kind, which needs no JSON. */
const Kind = { progress: 0, emptyReply: 1, result: 2, errno: 3, reply: 4, failure: 5 } as const;
type CallRecord = [value: unknown, kind: number];

/**
 * A call that was answered just before a crash, or whose caller has died, never comes again, and
 * nothing removes its record. So a restart keeps one record for every so many bytes of the journal,
 * and drops the oldest of the rest.
 */
const JOURNAL_BYTES_PER_CALL = 192;

export class Calls {
  /** How many calls can be sure to find their records after a restart. */
  readonly limit: number;
  readonly #journal: Journal<unknown>;
  /** The records from before the restart, until their calls are finished. */
  readonly #restored: Map<number, CallRecord>;
  /** The unfinished calls that have a record. */
  readonly #recorded = new Set<number>();
  /** The calls that have a record, and whose answers leave at the end of this turn. */
  readonly #finished: number[] = [];

  constructor(journal: Journal<unknown>) {
    this.#journal = journal;
    this.limit = Math.floor(journal.capacity / JOURNAL_BYTES_PER_CALL);
    this.#restored = journal.restore(OwnTable.calls);
    for (const serial of this.#restored.keys()) {
      if (this.#restored.size <= this.limit) break;
      this.#restored.delete(serial);
      journal.remove(OwnTable.calls, serial);
    }
  }

  /** The same service, with each call passed through `run`. */
  exactlyOnce(service: Service): Service {
    return wrapHandlers(service, (caller, handler) => this.run(caller.serial, handler));
  }

  /**
   * Gives the answer that the call had before a restart, or else runs `handler` and records its
   * answer. A call that changes nothing needs no record, since it can run again.
   *
   * An *outcome* is a reply or a `Failure`. `end` sees the handler's outcome before it is recorded,
   * and returns the one to give.
   */
  run(serial: number, handler: () => unknown, end?: (outcome: unknown) => unknown): unknown {
    const earlier = this.answerOf(serial);
    if (earlier !== undefined) return replyOrThrow(earlier);
    const { changes } = this.#journal;
    const finish = (outcome: unknown): unknown => {
      if (end) outcome = end(outcome);
      this.finish(serial, this.#journal.changes === changes ? undefined : outcome ?? {});
      return replyOrThrow(outcome);
    };
    let outcome: unknown;
    try {
      outcome = handler();
    } catch (error) {
      outcome = asFailure(error);
    }
    if (!(outcome instanceof Promise)) return finish(outcome);
    return outcome.then(finish, (error) => finish(asFailure(error)));
  }

  /** The outcome that was recorded before a restart, if any. Giving it finishes the call. */
  answerOf(serial: number): unknown {
    const record = this.#restored.size > 0 ? this.#restored.get(serial) : undefined;
    if (record === undefined || record[1] === Kind.progress) return undefined;
    this.finish(serial);
    const [value, kind] = record;
    if (kind === Kind.result) return { result: value };
    if (kind === Kind.errno) return new Failure(value as number);
    if (kind === Kind.failure) return new Failure(...value as [number, string]);
    return kind === Kind.emptyReply ? {} : decodeTree(value);
  }

  /** A handler calls this itself if it commits, or waits, between its changes and its return. */
  recordAnswer(serial: number, reply: object): void {
    this.#putAnswer(serial, reply);
    this.#recorded.add(serial);
  }

  /** The progress that was recorded before a restart, if any. */
  progressOf<Progress>(serial: number): Progress | undefined {
    const record = this.#restored.size > 0 ? this.#restored.get(serial) : undefined;
    return record?.[1] === Kind.progress ? decodeTree(record[0]) as Progress : undefined;
  }

  recordProgress(serial: number, progress: unknown): void {
    const encoded = typeof progress === "number" ? progress : encodeTree(progress);
    this.#put(serial, encoded, Kind.progress);
    this.#recorded.add(serial);
  }

  /** The number of calls that have a record. */
  get size(): number {
    return this.#restored.size + this.#recorded.size + this.#finished.length;
  }

  /** Says that the call's answer leaves at the end of this turn, and records it if it is given. */
  finish(serial: number, outcome?: unknown): void {
    const records = outcome !== undefined && outcome !== FORWARD;
    if (records) this.#putAnswer(serial, outcome as object);
    const wasRestored = this.#restored.size > 0 && this.#restored.delete(serial);
    const wasRecorded = this.#recorded.size > 0 && this.#recorded.delete(serial);
    if (records || wasRestored || wasRecorded) this.#finished.push(serial);
  }

  /**
   * Call it after the last commit of a turn, just before the answers leave. The removals that it
   * appends count only from the next commit, and by then the answers have left.
   */
  endTurn(): void {
    const finished = this.#finished;
    while (finished.length > 0) this.#journal.remove(OwnTable.calls, finished.pop()!);
  }

  #putAnswer(serial: number, outcome: object): void {
    if (outcome instanceof Failure) {
      if (outcome.detail === "") return this.#put(serial, outcome.code, Kind.errno);
      return this.#put(serial, [outcome.code, outcome.detail], Kind.failure);
    }
    let fields = 0;
    for (const _ in outcome) fields++;
    const { result } = outcome as { result?: unknown };
    if (fields === 0) this.#put(serial, 0, Kind.emptyReply);
    else if (fields === 1 && typeof result === "number") this.#put(serial, result, Kind.result);
    else this.#put(serial, encodeTree(outcome), Kind.reply);
  }

  #put(serial: number, value: unknown, kind: number): void {
    if (typeof value === "number") this.#journal.put(OwnTable.calls, serial, value, kind);
    else this.#journal.putValue(OwnTable.calls, serial, [value, kind]);
  }
}

export function wrapHandlers(
  { protocol, handlers }: Service,
  run: (caller: Caller, handler: () => unknown) => unknown,
): Service {
  const wrapped = Object.keys(handlers).map((name) => [
    name,
    (request: never, caller: Caller) => run(caller, () => handlers[name]!(request, caller)),
  ]);
  return { protocol, handlers: Object.fromEntries(wrapped) };
}

export function replyOrThrow(outcome: unknown): unknown {
  if (outcome instanceof Failure) throw outcome;
  return outcome;
}

/** Lets anything but a `Failure` go on to crash the server. */
export function asFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  throw error;
}
