// A socket that takes connections.

import { Errno } from "../../../abi/errno.ts";
import { Poll } from "../../../linux/file.ts";
import { linux } from "../../../program/calls.ts";
import { Hold } from "../../../program/loop/loop.ts";
import { setTimeout } from "../../../program/loop/timeouts.ts";
import { failedWith } from "../../system/files.ts";
import { type Place, placeFrom, sockaddrsOf } from "./addresses.ts";
import { Watch } from "./poller.ts";
import { openSocket, Option, setOption, SOCKET_FLAGS, StreamSocket } from "./stream.ts";

/** As in Node. */
const DEFAULT_BACKLOG = 511;
/** The connections taken in one turn, so that a flood of them does not starve the open ones. */
const ACCEPTS_IN_A_TURN = 16;
const RETRY_MILLISECONDS = 100;
const SHORTAGES = [Errno.EMFILE, Errno.ENFILE, Errno.ENOBUFS, Errno.ENOMEM, Errno.ENOSPC];

export interface ListenOptions {
  backlog?: number;
  reusePort?: boolean;
  ipv6Only?: boolean;
}

export class ListeningSocket {
  /** Whether this program has ever listened. */
  static anyOpened = false;
  readonly local: Place;
  readonly #fd: number;
  readonly #backlog: number;
  readonly #watch: Watch;
  readonly #hold = new Hold();
  #accepting = false;
  #referenced = true;
  #resting = false;
  #closed = false;

  /** While `accepting` is set, `accepted` gets each new connection. */
  constructor(
    place: Place,
    options: ListenOptions,
    private readonly accepted: (socket: StreamSocket) => void,
  ) {
    const address = sockaddrsOf(place)[0]!;
    const fd = this.#fd = openSocket(address);
    this.#backlog = options.backlog || DEFAULT_BACKLOG;
    try {
      if ("port" in place) setOption(fd, Option.reuseAddress, 1);
      if (options.reusePort) setOption(fd, Option.reusePort, 1);
      if (options.ipv6Only) setOption(fd, Option.ipv6Only, 1);
      linux.bind({ fd, address, addressLength: address.length });
      linux.listen({ fd, backlog: this.#backlog });
      this.local = placeFrom((into) => linux.getsockname({ fd, ...into }));
      this.#watch = new Watch(fd, () => this.#accept(ACCEPTS_IN_A_TURN));
    } catch (error) {
      linux.close({ fd });
      throw error;
    }
    ListeningSocket.anyOpened = true;
  }

  get isClosed(): boolean {
    return this.#closed;
  }

  set accepting(accepting: boolean) {
    this.#accepting = accepting;
    this.#update();
  }

  /** Whether accepting keeps the program from ending. */
  set referenced(referenced: boolean) {
    this.#referenced = referenced;
    this.#update();
  }

  /** Takes the connections that wait, which closing would reset. */
  acceptWaiting(): void {
    this.#accept(this.#backlog);
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#hold.taken = this.#accepting = false;
    this.#watch.close();
  }

  #update(): void {
    if (this.#closed) return;
    this.#watch.want(this.#accepting && !this.#resting ? Poll.in : 0);
    this.#hold.taken = this.#accepting && this.#referenced;
  }

  #accept(limit: number): void {
    for (let count = 0; count < limit && this.#accepting && !this.#closed; count++) {
      let fd = -1;
      let remote: Place;
      try {
        remote = placeFrom((into) =>
          fd = linux.accept4({ fd: this.#fd, ...into, flags: SOCKET_FLAGS }).result
        );
      } catch (error) {
        if (failedWith(error, ...SHORTAGES)) return this.#rest();
        if (failedWith(error, Errno.EAGAIN, Errno.ECONNABORTED)) return;
        throw error;
      }
      this.accepted(new StreamSocket(fd, remote));
    }
  }

  /** New connections wait in the backlog until others have closed. */
  #rest(): void {
    this.#resting = true;
    this.#update();
    setTimeout(() => {
      this.#resting = false;
      this.#update();
    }, RETRY_MILLISECONDS).unref();
  }
}
