// Writing so that nothing acknowledged is lost.
//
// A write is sent UNSTABLE, which lets the NFS server keep it in memory, and is logged here until a
// COMMIT. Both replies carry a verifier that changes when that server restarts. Where the two
// differ, all logged writes of the file are sent again, in order. No write is in flight during a
// commit, so an old write never lands on a newer one.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Disconnected } from "./rpc.ts";
import type { Session } from "./session.ts";
import { Procedure, skipChangeReport, VERIFIER_BYTES } from "./wire.ts";
import { ENTRY_OVERHEAD, type LoggedWrite, type WriteLog } from "../recovery/write_log.ts";
import { malformed } from "./xdr.ts";

const Stability = { unstable: 0, fileSync: 2 } as const;

export class Writer {
  readonly #inFlight = new Set<Promise<unknown>>();
  /** The room in the log that the writes in flight will need. */
  #reserved = 0;
  #committing: Promise<void> | undefined;
  /** The session's generation in which the NFS server is known to have all that is logged. */
  #checkedIn = -1;
  /** Commits that failed for good, until a flush of the file reports them. */
  readonly #failures = new Map<string, Failure>();

  constructor(private readonly session: Session, private readonly log: WriteLog) {}

  /** Writes what one call can take, and returns how much the server took of it. */
  async write(handle: string, position: number, data: Uint8Array): Promise<number> {
    const room = data.length + ENTRY_OVERHEAD;
    while (this.#committing || this.log.free - this.#reserved < room) await this.commit();
    if (this.log.used === 0 && this.#reserved === 0) this.#checkedIn = this.session.generation;
    this.#reserved += room;
    const sent = this.#send(handle, position, data, Stability.unstable).then((write) => {
      this.log.append(write);
      return write.data.length;
    }).finally(() => {
      this.#reserved -= room;
      this.#inFlight.delete(sent);
    });
    this.#inFlight.add(sent);
    return await sent;
  }

  /** Makes every finished write durable. If the server is out of reach it fails, and keeps them. */
  commit(): Promise<void> {
    return this.#committing ??= this.#commitAll().finally(() => this.#committing = undefined);
  }

  /** Commits, and reports a write of this file, or of any, that could not be kept. */
  async flush(handle?: string): Promise<void> {
    await this.commit();
    for (const [failed, failure] of this.#failures) {
      if (handle !== undefined && failed !== handle) continue;
      this.#failures.delete(failed);
      throw failure;
    }
  }

  /** Runs `look` so that it sees every finished write, even one that a restart made the server forget. */
  async afterWrites<Result>(look: () => Promise<Result>): Promise<Result> {
    for (;;) {
      if (this.log.used > 0 && this.#checkedIn !== this.session.generation) await this.commit();
      const [exposed, generation] = [this.log.used > 0, this.session.generation];
      const result = await look();
      if (!exposed || generation === this.session.generation) return result;
    }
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

  async #commitAll(): Promise<void> {
    await Promise.allSettled(this.#inFlight);
    const files = Map.groupBy(this.log.writes(), ({ handle }) => handle);
    const outcomes = await Promise.allSettled(
      [...files].map(([handle, writes]) => this.#commitFile(handle, writes)),
    );
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
    this.log.clear();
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
