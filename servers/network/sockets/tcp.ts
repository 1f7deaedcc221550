// TCP as a program sees it. There are no packets: a sender puts its bytes straight into the
// receiver's ring, or gives them to the outside device. Nothing here waits.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Poll } from "../../../libsos/linux/file.ts";
import {
  ANY_IPV4,
  type Endpoint,
  isAny,
  isIpv4,
  isLoopback,
  LOOPBACK_IPV4,
  loopbackLike,
} from "../../../libsos/network/address.ts";
import { NO_BYTES, type Notice } from "../../../libsos/network/notices.ts";
import { asFailure } from "../../../libsos/recovery/calls.ts";
import { Table } from "../recovery/tables.ts";
import type { State } from "../state.ts";
import { bindIfUnbound, route } from "./addressing.ts";
import { Shut, type Socket, type SocketRecord } from "./socket.ts";

/** Linux's `somaxconn`. */
const MAX_BACKLOG = 4096;

export function listen(state: State, socket: Socket, backlog: number): void {
  const { record } = socket;
  if (!record.stream) throw new Failure(Errno.EOPNOTSUPP);
  if (record.state !== "new" && record.state !== "listening") throw new Failure(Errno.EINVAL);
  state.ports.requireFree(socket, bindIfUnbound(state, socket));
  state.update(socket, { state: "listening", backlog: Math.min(backlog >>> 0, MAX_BACKLOG) });
  state.listeners.add(socket);
  countWaitingOutside(state, socket);
  admit(state, socket);
}

export function countWaitingOutside(state: State, listener: Socket): void {
  const { id: socket, record: { owner, bound, options } } = listener;
  const { address, port } = bound!;
  const ipv6 = !isIpv4(address);
  const ipv4 = !ipv6 || (isAny(address) && !options.ipv6Only);
  const waiting = state.outside?.listen({ socket, owner, port, ipv4, ipv6 }).waiting ?? 0;
  if (waiting === 0 && listener.waitingOutside === 0) return;
  listener.waitingOutside = waiting;
  listener.arrivals++;
  state.changed.add(listener);
}

/** The socket that `accept` will give. It inherits the listener's options. */
function offspring(state: State, { record }: Socket, ends: Partial<SocketRecord>): Socket {
  const socket = state.open(record);
  state.update(socket, { state: "connected", options: { ...record.options }, ...ends });
  return socket;
}

/** Connects the clients that wait at `listener`, as far as its backlog allows. */
function admit(state: State, listener: Socket): void {
  for (const client of listener.connecting) {
    if (listener.unaccepted.size > listener.record.backlog!) return;
    listener.connecting.delete(client);
    if (!state.hasRoom(listener.record.owner)) {
      end(state, client, Errno.ECONNREFUSED);
      continue;
    }
    const { local: remote, remote: local } = client.record;
    const server = offspring(state, listener, {
      local,
      remote,
      peer: client.id,
      listener: listener.id,
    });
    state.update(client, { state: "connected", peer: server.id, listener: undefined });
    [client.peer, server.peer] = [server, client];
    listener.unaccepted.add(server);
    listener.arrivals++;
    state.changed.add(listener);
  }
}

/** `connection` is the number to give a connection from the outside. */
export function accept(state: State, listener: Socket, connection: number): Socket {
  if (!listener.record.stream) throw new Failure(Errno.EOPNOTSUPP);
  if (listener.record.state !== "listening") throw new Failure(Errno.EINVAL);
  state.changed.add(listener);
  const [socket] = listener.unaccepted;
  // The device is asked even if none seems to wait: it may have given one just before a crash.
  if (!socket) return acceptFromOutside(state, listener, connection);
  listener.unaccepted.delete(socket);
  state.update(socket, { listener: undefined });
  admit(state, listener);
  return socket;
}

function acceptFromOutside(state: State, listener: Socket, connection: number): Socket {
  const { owner, bound, ipv6 } = listener.record;
  const { address, port } = bound!;
  if (!state.outside) throw new Failure(Errno.EAGAIN);
  if (listener.waitingOutside > 0) state.requireRoom(owner);
  listener.waitingOutside = 0;
  const { from, waiting } = state.outside.accept({ socket: listener.id, connection });
  listener.waitingOutside = waiting;
  // An IPv4 socket cannot show an IPv6 client. A distant one must not pass for a local one.
  if (!ipv6 && !isIpv4(from.address)) {
    from.address = isLoopback(from.address) ? LOOPBACK_IPV4 : ANY_IPV4;
  }
  const local = { address: isAny(address) ? loopbackLike(from.address) : address, port };
  const socket = offspring(state, listener, { local, remote: from, connection });
  state.connections.set(connection, socket);
  return socket;
}

/** The first call starts a connection and fails with EINPROGRESS. A later one says how it went. */
export function connect(state: State, socket: Socket, given: Endpoint, connection: number): void {
  const { record } = socket;
  if (record.state === "connecting") throw new Failure(Errno.EALREADY);
  if (record.unreported) {
    state.update(socket, { unreported: false });
    if (record.state === "connected" || record.peer || socket.outside?.arrived) return;
    const error = state.takeError(socket) || Errno.ECONNABORTED;
    detach(state, socket);
    state.update(socket, { state: "new", shut: 0, finished: false, remote: undefined });
    throw new Failure(error);
  }
  if (record.state !== "new") throw new Failure(Errno.EISCONN);

  const [local, remote] = route(state, socket, given);
  const listener = isLoopback(remote.address) ? state.ports.find(socket, local, remote) : undefined;
  const leaves = !listener && connectToOutside(state, socket, remote, connection);
  state.update(socket, { state: "connecting", unreported: true, local, remote });
  if (listener) {
    state.update(socket, { listener: listener.id });
    listener.connecting.add(socket);
    admit(state, listener);
  } else if (!leaves) end(state, socket, Errno.ECONNREFUSED);
  throw new Failure(Errno.EINPROGRESS);
}

/** The device decides what is allowed. False for a loopback port that is not the host's to answer. */
function connectToOutside(state: State, socket: Socket, to: Endpoint, connection: number): boolean {
  try {
    if (!state.outside) throw new Failure(Errno.ENETUNREACH);
    state.outside.connect({ owner: socket.record.owner, to, connection });
  } catch (error) {
    if (isLoopback(to.address) && asFailure(error)) return false;
    throw error;
  }
  state.update(socket, { connection });
  state.connections.set(connection, socket);
  return true;
}

/** Takes in what the device says of a socket's connection. */
export function hearFromOutside(state: State, socket: Socket, notice: Notice): void {
  const { record } = socket;
  socket.outside = notice;
  state.changed.add(socket);
  if (record.state === "ended") return;
  if (record.state === "connecting" && notice.events !== 0) {
    state.update(socket, { state: "connected" });
  }
  if (notice.events & Poll.readHangUp && !record.finished) finish(state, socket);
  if (notice.error !== 0) end(state, socket, notice.error);
}

export function send(state: State, socket: Socket, data: Uint8Array): number {
  const { record, peer } = socket;
  if (record.error !== 0) throw new Failure(state.takeError(socket));
  if (record.state === "connecting") throw new Failure(Errno.EAGAIN);
  if (record.state !== "connected" || record.shut & Shut.writing) throw new Failure(Errno.EPIPE);
  if (data.length === 0) return 0;
  const { connection } = record;
  if (connection !== undefined) {
    const { count, full } = state.outside!.write({ connection, position: socket.written, data });
    return wroteToOutside(state, socket, count, full);
  }
  if (!peer) {
    // A sender learns that the other end has closed only from the reset that answers its bytes.
    end(state, socket, Errno.ECONNRESET);
    return data.length;
  }
  const count = Math.min(data.length, socket.roomIn(peer));
  state.changed.add(socket);
  if (count <= 0) throw new Failure(Errno.EAGAIN);
  peer.ring.push(data.subarray(0, count));
  state.changed.add(peer);
  return count;
}

/** Whether `send` would give its bytes to the device. */
export function sendsToOutside({ record }: Socket): boolean {
  return record.connection !== undefined && record.error === 0 && record.state === "connected" &&
    !(record.shut & Shut.writing);
}

/** Takes in the device's answer to a write, and gives the count. */
export function wroteToOutside(state: State, socket: Socket, count: number, full: boolean): number {
  if (full) {
    socket.outside ??= {
      subject: 0,
      version: 0,
      arrived: 0,
      events: 0,
      error: 0,
      latest: NO_BYTES,
    };
    socket.outside.events &= ~Poll.out;
    state.changed.add(socket);
  }
  if (count === 0) throw new Failure(Errno.EAGAIN);
  state.journal.put(Table.written, socket.id, socket.written += count);
  return count;
}

/** `how` is `Shut` bits. */
export function shutDown(state: State, socket: Socket, how: number): void {
  const { record, peer } = socket;
  if (record.state === "listening") {
    if (!(how & Shut.reading)) return;
    detach(state, socket);
    return state.update(socket, { state: "new" });
  }
  if (record.state === "connecting") {
    detach(state, socket);
    return end(state, socket, Errno.ECONNRESET);
  }
  const isOver = record.finished && record.shut & Shut.writing;
  if (record.state !== "connected" || isOver) throw new Failure(Errno.ENOTCONN);
  state.update(socket, { shut: record.shut | how });
  if (!(how & Shut.writing)) return;
  if (peer) finish(state, peer);
  if (record.connection !== undefined) state.outside!.shutdown({ connection: record.connection });
}

/** Closing resets the connection if bytes after `position` are unread, or SO_LINGER says to. */
export function close(state: State, socket: Socket, position: number): void {
  const { peer, ring, record: { options, listener } } = socket;
  const aborts = options.linger && options.lingerSeconds === 0;
  if (peer) {
    peer.peer = undefined;
    if (aborts || position < ring.tail || listener) end(state, peer, Errno.ECONNRESET);
    else finish(state, peer);
  }
  detach(state, socket);
  state.remove(socket);
}

/** The other end will send no more: a FIN. */
function finish(state: State, socket: Socket): void {
  state.update(socket, { shut: socket.record.shut | Shut.reading, finished: true });
}

/** The connection is refused or broken: a RST. After a FIN, Linux reports that as EPIPE. */
function end(state: State, socket: Socket, cause: number): void {
  const { finished, state: before, listener } = socket.record;
  state.update(socket, {
    state: "ended",
    shut: Shut.both,
    error: finished ? Errno.EPIPE : cause,
    listener: before === "connecting" ? undefined : listener,
  });
}

/** Lets go of the listener that it waits at, of those that wait at it, and of the device. */
function detach(state: State, socket: Socket): void {
  const { listener, connection } = socket.record;
  if (listener !== undefined) state.sockets.get(listener)!.connecting.delete(socket);
  if (connection !== undefined) {
    state.outside!.close({ connection });
    state.connections.delete(connection);
    state.update(socket, { connection: undefined });
    socket.outside = undefined;
  }
  if (!state.listeners.delete(socket)) return;
  state.outside?.unlisten({ socket: socket.id });
  for (const client of socket.connecting) end(state, client, Errno.ECONNREFUSED);
  for (const unaccepted of socket.unaccepted) close(state, unaccepted, 0);
  socket.connecting.clear();
  socket.unaccepted.clear();
}
