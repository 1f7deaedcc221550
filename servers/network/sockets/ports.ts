// Which sockets are bound to which ports, and which of them an address leads to.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import {
  type Address,
  ANY_IPV4,
  ANY_IPV6,
  type Endpoint,
  isAny,
  isIpv4,
} from "../../../libsos/network/address.ts";
import type { Socket, SocketRecord } from "./socket.ts";

/** Linux's `ip_local_port_range`. */
const FIRST_EPHEMERAL = 32768;
const EPHEMERAL_COUNT = 61000 - FIRST_EPHEMERAL;

function keyOf({ owner, stream }: SocketRecord, port: number): string {
  return `${owner.namespace} ${stream} ${port}`;
}

/** Whether a socket that is bound to `bound` gets what is sent to `address`. */
function covers({ options }: SocketRecord, bound: Address, address: Address): boolean {
  if (bound === ANY_IPV6) return !(options.ipv6Only && isIpv4(address));
  return bound === address || (bound === ANY_IPV4 && isIpv4(address));
}

function mayShare(one: SocketRecord, other: SocketRecord): boolean {
  const sameUser = one.uid === other.uid && one.owner.program === other.owner.program;
  if (one.options.reusePort && other.options.reusePort && sameUser) return true;
  return !!one.options.reuseAddress && !!other.options.reuseAddress && other.state !== "listening";
}

/** Of two sockets that fit, a connected one wins, then one with an exact address, then IPv4. */
function rank({ record: { remote, bound, ipv6 } }: Socket): number {
  return (remote ? 4 : 0) + (isAny(bound!.address) ? 0 : 2) + (ipv6 ? 0 : 1);
}

export class Ports {
  readonly #bound = new Map<string, Socket[]>();
  #nextEphemeral = 0;

  /** Enters a socket whose record says what it is bound to. */
  add(socket: Socket): void {
    const key = keyOf(socket.record, socket.record.bound!.port);
    this.#bound.set(key, [...this.#bound.get(key) ?? [], socket]);
  }

  remove(socket: Socket): void {
    const key = keyOf(socket.record, socket.record.bound!.port);
    const others = this.#bound.get(key)!.filter((other) => other !== socket);
    if (others.length > 0) this.#bound.set(key, others);
    else this.#bound.delete(key);
  }

  /** There are more of these ports than there can be sockets. */
  unusedPort({ record }: Socket): number {
    for (;;) {
      const port = FIRST_EPHEMERAL + this.#nextEphemeral++ % EPHEMERAL_COUNT;
      if (!this.#bound.has(keyOf(record, port))) return port;
    }
  }

  requireFree({ record }: Socket, { address, port }: Endpoint): void {
    for (const { record: other } of this.#bound.get(keyOf(record, port)) ?? []) {
      if (other === record || mayShare(record, other)) continue;
      const taken = other.bound!.address;
      if (covers(record, address, taken) || covers(other, taken, address)) {
        throw new Failure(Errno.EADDRINUSE);
      }
    }
  }

  /** The listener or UDP socket that gets what `sender` sends to `to` from `from`. */
  find(sender: Socket, from: Endpoint, to: Endpoint): Socket | undefined {
    const fitting = (this.#bound.get(keyOf(sender.record, to.port)) ?? []).filter(({ record }) => {
      const { stream, state, bound, remote } = record;
      if (!covers(record, bound!.address, to.address)) return false;
      if (stream) return state === "listening";
      return !remote || (remote.address === from.address && remote.port === from.port);
    });
    const highest = Math.max(...fitting.map(rank));
    const best = fitting.filter((socket) => rank(socket) === highest);
    // SO_REUSEPORT spreads the senders over the sockets.
    return best[0]?.record.options.reusePort ? best[from.port % best.length] : best.at(-1);
  }
}
