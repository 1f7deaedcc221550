// Writing so that nothing acknowledged is lost.
//
// A write is sent UNSTABLE, which lets the NFS server keep it in memory, and is logged here until a
// COMMIT. Both replies carry a verifier that changes when that server restarts. Where the two
// differ, all logged writes of the file are sent again, in order. No write of a file is in flight
// during its commit, so an old write never lands on a newer one.
//
// Each file is committed by itself, so that one which the server is slow with holds up no other. A
// write of no bytes in the log marks its file's earlier writes as committed.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Disconnected } from "./rpc.ts";
import type { Session } from "./session.ts";
import { Procedure, skipChangeReport, VERIFIER_BYTES } from "./wire.ts";
import { ENTRY_OVERHEAD, type LoggedWrite, type WriteLog } from "../recovery/write_log.ts";
import { malformed } from "./xdr.ts";

const Stability = { unstable: 0, fileSync: 2 } as const;

const COMMITTED = { position: 0, verifier: "00".repeat(VERIFIER_BYTES), data: new Uint8Array() };

/** What is not yet committed of one file. */
interface Pending {
  writes: LoggedWrite[];
  inFlight: Set<Promise<unknown>>;
  committing?: Promise<void>;
  /** The session's generation in which the NFS server is known to have all of `writes`. */
  checkedIn: number;
}

export class Writer {
  /** By handle. */
  readonly #pending = new Map<string, Pending>();
  /** The room in the log that the writes in flight will need. */
  #reserved = 0;
  /** Commits that failed for good, until a flush of the file reports them. */
  readonly #failures = new Map<string, Failure>();

  constructor(private readonly session: Session, private readonly log: WriteLog) {
    for (const write of log.writes()) {
      if (write.data.length === 0) this.#pending.delete(write.handle);
      else this.#pendingOf(write.handle, NaN).writes.push(write);
    }
  }

  /** Writes what one call can take, and returns how much the server took of it. */
  async write(handle: string, position: number, data: Uint8Array): Promise<number> {
    const room = data.length + ENTRY_OVERHEAD;
    while (this.#pending.get(handle)?.committing || this.#room < room) {
      await this.commit(this.#room < room ? undefined : handle);
    }
    const { writes, inFlight } = this.#pendingOf(handle, this.session.generation);
    this.#reserved += room;
    const sent = this.#send(handle, position, data, Stability.unstable).then((write) => {
      this.log.append(write);
      writes.push({ ...write, data: write.data.slice() });
      return write.data.length;
    }).finally(() => {
      this.#reserved -= room;
      inFlight.delete(sent);
    });
    inFlight.add(sent);
    return await sent;
  }

  /**
   * Makes the finished writes of a file, or of all files, durable. If the server is out of reach
   * it fails, and keeps them.
   */
  async commit(handle?: string): Promise<void> {
    const outcomes = await Promise.allSettled(
      this.#select(handle).map(([handle, file]) =>
        file.committing ??= this.#settle(handle, file).finally(() => file.committing = undefined)
      ),
    );
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
    if (this.#pending.size === 0) this.log.clear();
  }

  /** Commits, and reports a write of this file, or of any, that could not be kept. */
  async flush(handle?: string): Promise<void> {
    await this.commit(handle);
    for (const [failed, failure] of this.#failures) {
      if (handle !== undefined && failed !== handle) continue;
      this.#failures.delete(failed);
      throw failure;
    }
  }

  /**
   * Runs `look` so that it sees every finished write of a file, or of all files. A server that has
   * restarted may have forgotten some, and a new connection is the only sign of that.
   */
  async afterWrites<Result>(
    handle: string | undefined,
    look: () => Promise<Result>,
  ): Promise<Result> {
    for (;;) {
      for (const [each, { checkedIn }] of this.#select(handle)) {
        if (checkedIn !== this.session.generation) await this.commit(each);
      }
      const [exposed, generation] = [this.#select(handle).length > 0, this.session.generation];
      const result = await look();
      if (!exposed || generation === this.session.generation) return result;
    }
  }

  /** What is free in the log, less a mark for each pending file and for one more. */
  get #room(): number {
    return this.log.free - this.#reserved - (this.#pending.size + 1) * ENTRY_OVERHEAD;
  }

  #pendingOf(handle: string, checkedIn: number): Pending {
    let file = this.#pending.get(handle);
    if (!file) this.#pending.set(handle, file = { writes: [], inFlight: new Set(), checkedIn });
    return file;
  }

  #select(handle: string | undefined): [string, Pending][] {
    if (handle === undefined) return [...this.#pending];
    const file = this.#pending.get(handle);
    return file ? [[handle, file]] : [];
  }

  async #send(
    handle: string,
    position: number,
    data: Uint8Array,
    stability: number,
  ): Promise<LoggedWrite> {
    const reply = await this.session.call(
      Procedure.write,
      (call) => call.hex(handle).hyper(position).word(data.length, stability).opaque(data),
    );
    skipChangeReport(reply);
    const [count, stabilityGiven] = [reply.word(), reply.word()];
    if (count === 0 || count > data.length) {
      throw malformed(`${count} of ${data.length} bytes written`);
    }
    if (stabilityGiven < stability) throw malformed("a write is less stable than was asked");
    const verifier = reply.fixedHex(VERIFIER_BYTES);
    return { handle, position, verifier, data: data.subarray(0, count) };
  }

  async #settle(handle: string, { writes, inFlight }: Pending): Promise<void> {
    await Promise.allSettled(inFlight);
    if (writes.length > 0) {
      await this.#commitFile(handle, writes);
      this.log.append({ ...COMMITTED, handle });
    }
    this.#pending.delete(handle);
  }

  async #commitFile(handle: string, writes: LoggedWrite[]): Promise<void> {
    try {
      const [fromStart, toEnd] = [0, 0];
      const reply = await this.session.call(
        Procedure.commit,
        (call) => call.hex(handle).hyper(fromStart).word(toEnd),
      );
      skipChangeReport(reply);
      const current = reply.fixedHex(VERIFIER_BYTES);
      if (writes.every(({ verifier }) => verifier === current)) return;
      // Stable writes need no second commit, so a server that keeps restarting cannot stall this.
      for (const { position, data } of joined(writes)) {
        for (let done = 0; done < data.length;) {
          const rest = data.subarray(done, done + (await this.session.mounted()).writeBytes);
          done += (await this.#send(handle, position + done, rest, Stability.fileSync)).data.length;
        }
      }
    } catch (error) {
      if (error instanceof Disconnected || !(error instanceof Failure)) throw error;
      this.#failures.set(handle, error);
      // A file that another client removed has nothing left to keep.
      if (error.code !== Errno.ESTALE) this.session.complain(`a write was lost: ${error.message}`);
    }
  }
}

/** The same writes, with each run of adjoining ones made into one. */
function joined(writes: LoggedWrite[]): { position: number; data: Uint8Array }[] {
  const runs: { position: number; end: number; parts: LoggedWrite[] }[] = [];
  for (const write of writes) {
    const { position } = write;
    if (runs.at(-1)?.end !== position) runs.push({ position, end: position, parts: [] });
    runs.at(-1)!.parts.push(write);
    runs.at(-1)!.end += write.data.length;
  }
  return runs.map(({ position, end, parts }) => {
    const data = new Uint8Array(end - position);
    for (const part of parts) data.set(part.data, part.position - position);
    return { position, data };
  });
}
