// Gives a socket its own address, as TCP and UDP both do.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import {
  ANY_IPV4,
  ANY_IPV6,
  type Endpoint,
  isAny,
  isIpv4,
  isLoopback,
  loopbackLike,
} from "../../../libsos/network/address.ts";
import type { State } from "../state.ts";
import type { Socket } from "./socket.ts";

const FIRST_UNPRIVILEGED_PORT = 1024;

export function unbound({ record }: Socket): Endpoint {
  return { address: record.ipv6 ? ANY_IPV6 : ANY_IPV4, port: 0 };
}

export function bind(state: State, socket: Socket, to: Endpoint, privileged: boolean): void {
  const { record } = socket;
  const { address } = to;
  if (!isAny(address) && !isLoopback(address)) throw new Failure(Errno.EADDRNOTAVAIL);
  if (to.port !== 0 && to.port < FIRST_UNPRIVILEGED_PORT && !privileged) {
    throw new Failure(Errno.EACCES);
  }
  if (record.local || (record.options.ipv6Only && isIpv4(address))) throw new Failure(Errno.EINVAL);
  const bound = { address, port: to.port || state.ports.unusedPort(socket) };
  state.ports.requireFree(socket, bound);
  state.update(socket, { bound, local: bound });
  state.ports.add(socket);
}

export function bindIfUnbound(state: State, socket: Socket): Endpoint {
  if (!socket.record.local) bind(state, socket, unbound(socket), false);
  return socket.record.bound ?? socket.record.local!;
}

/** The two ends of what `socket` sends to `given`. As on Linux, "any" address means the loopback. */
export function route(state: State, socket: Socket, given: Endpoint): [Endpoint, Endpoint] {
  const to = isAny(given.address) ? { ...given, address: loopbackLike(given.address) } : given;
  const { address, port } = bindIfUnbound(state, socket);
  const reaches = address === ANY_IPV6
    ? !(socket.record.options.ipv6Only && isIpv4(to.address))
    : isIpv4(address) === isIpv4(to.address);
  if (!reaches) throw new Failure(Errno.ENETUNREACH);
  return [{ address: isAny(address) ? loopbackLike(to.address) : address, port }, to];
}
