// The file server's side of its talk with the network server.
//
// That server never waits, so calls to it block, and cost no courier. It sends a notice whenever a
// socket changes. The latest is kept here, so `poll` needs no call, and nor does a read that finds
// nothing or finds only what came with the notice. None of this is saved: a restart asks again.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Poll } from "../../../libsos/linux/file.ts";
import { NO_BYTES, type Notice, readNotices } from "../../../libsos/network/notices.ts";
import type { Network } from "../../../libsos/protocol/network.ts";
import { type Pair, Table } from "../recovery/journal.ts";
import type { Device } from "../environment.ts";
import type { State } from "../state.ts";
import { asFailure, Condition } from "../waiting.ts";

export interface Outcome {
  result: number;
  notices: Uint8Array;
}

/** What is known of one socket. It is notified of each event that an edge-triggered poll reports. */
export class Status extends Condition {
  notice: Notice = {
    subject: 0,
    version: 0,
    arrived: 0,
    events: Poll.hangUp,
    error: 0,
    latest: NO_BYTES,
  };

  update(notice: Notice): void {
    const old = this.notice;
    if (notice.version < old.version) return;
    const hasMore = notice.arrived !== old.arrived;
    if (!hasMore) notice.latest = old.latest;
    this.notice = notice;
    if (hasMore || notice.events & ~old.events) this.notify();
  }
}

export class NetworkLink {
  /** How far each socket had been read before a restart, by the id of its open file. */
  readonly restoredPositions: Map<number, Pair>;
  readonly #statuses = new Map<number, Status>();
  #started: Promise<unknown> | undefined;
  #listening = false;

  constructor(private readonly state: State) {
    this.restoredPositions = state.journal.restore<Pair>(Table.socketPosition);
  }

  get server(): Device<typeof Network> {
    return this.state.outside.network!;
  }

  /** Resolves once the network server runs. Other calls are served while it starts. */
  start(): Promise<unknown> {
    const { network, startNetwork } = this.state.outside;
    if (!network) throw new Failure(Errno.EAFNOSUPPORT, "the system has no network server");
    return this.#started ??= startNetwork?.() ?? Promise.resolve();
  }

  /** Keeps the notices of `socket` from now on, until `close`. */
  watch(socket: number): Status {
    if (!this.#listening) this.#listen();
    const status = this.#statuses.get(socket) ?? new Status();
    this.#statuses.set(socket, status);
    return status;
  }

  /** Takes in an answer's notices, and gives its result: a count, or an error number negated. */
  settle({ result, notices }: Outcome): number {
    if (notices.length === 0) return result;
    for (const notice of readNotices(notices)) this.#statuses.get(notice.subject)?.update(notice);
    return result;
  }

  /** As `settle`, but an error is thrown. */
  require(outcome: Outcome): number {
    const result = this.settle(outcome);
    if (result < 0) throw new Failure(-result);
    return result;
  }

  /** As `require`, for an answer whose result is a new socket. */
  adopt(outcome: Outcome): number {
    if (outcome.result > 0) this.watch(outcome.result);
    return this.require(outcome);
  }

  /** It is called between turns, when a blocking call's notices would wake nobody. */
  consume(socket: number, position: number): void {
    this.server.later.consume({ socket, position })
      .then((outcome) => this.settle(outcome), asFailure);
  }

  close(socket: number, position: number): void {
    this.#statuses.delete(socket);
    this.settle(this.server.now.close({ socket, position }));
  }

  async #listen(): Promise<never> {
    this.#listening = true;
    for (;;) this.settle(await this.server.later.wait());
  }
}
