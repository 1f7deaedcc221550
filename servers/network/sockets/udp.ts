// UDP on the machine's loopback. A datagram goes straight into the receiver's ring, or is dropped if
// that is full. None leaves the machine.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { type Endpoint, isIpv4, isLoopback } from "../../../libsos/network/address.ts";
import {
  BUFFER_BYTES,
  DATAGRAM_HEADER_BYTES,
  datagramHeader,
  WINDOW_UPDATE_BYTES,
} from "../../../libsos/network/notices.ts";
import { answerQuery, DNS_PORT } from "../names/dns.ts";
import { resolve } from "../names/resolve.ts";
import type { State } from "../state.ts";
import { route } from "./addressing.ts";
import { valueOf } from "./options.ts";
import { Shut, type Socket } from "./socket.ts";

/** What is left of 65,535 bytes after the headers. */
const MaxPayload = { ipv4: 65_507, ipv6: 65_527 } as const;

/** This server answers for every name server, whichever one /etc/resolv.conf gives. */
function routeInside(state: State, socket: Socket, given: Endpoint): [Endpoint, Endpoint] {
  const [from, to] = route(state, socket, given);
  if (!isLoopback(to.address) && to.port !== DNS_PORT) throw new Failure(Errno.ENETUNREACH);
  return [from, to];
}

export function connect(state: State, socket: Socket, given: Endpoint | undefined): void {
  const [local, remote] = given ? routeInside(state, socket, given) : [socket.record.bound];
  state.update(socket, { local, remote });
}

export function send(state: State, socket: Socket, data: Uint8Array, given?: Endpoint): number {
  const { record } = socket;
  const destination = given ?? record.remote;
  if (!destination) throw new Failure(Errno.EDESTADDRREQ);
  if (given?.port === 0) throw new Failure(Errno.EINVAL);
  const [from, to] = routeInside(state, socket, destination);
  if (data.length > MaxPayload[isIpv4(to.address) ? "ipv4" : "ipv6"]) {
    throw new Failure(Errno.EMSGSIZE);
  }
  if (record.error !== 0) throw new Failure(state.takeError(socket));
  if (record.shut & Shut.writing) throw new Failure(Errno.EPIPE);

  const receiver = isLoopback(to.address) ? state.ports.find(socket, from, to) : undefined;
  if (receiver) deliver(state, receiver, from, data);
  else if (to.port === DNS_PORT) {
    const answer = answerQuery(data, (name) => resolve(state, record.owner, name));
    if (answer) deliver(state, socket, to, answer);
  } else if (record.remote || record.options.reportErrors || record.options.reportErrorsIpv6) {
    state.update(socket, { error: Errno.ECONNREFUSED });
  }
  return data.length;
}

function deliver(state: State, receiver: Socket, from: Endpoint, data: Uint8Array): void {
  const { ring, record } = receiver;
  const overflows = ring.length + DATAGRAM_HEADER_BYTES + data.length > BUFFER_BYTES;
  if (overflows || ring.length > valueOf(record, "receiveBuffer") + WINDOW_UPDATE_BYTES) return;
  ring.push(datagramHeader(data.length, from));
  ring.push(data);
  state.changed.add(receiver);
}

/** As on Linux, it takes effect even where it fails. */
export function shutDown(state: State, socket: Socket, how: number): void {
  state.update(socket, { shut: socket.record.shut | how });
  if (!socket.record.remote) throw new Failure(Errno.ENOTCONN);
}
