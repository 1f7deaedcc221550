// The handlers of the network protocol.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { type Endpoint, formatAddress } from "../../../libsos/network/address.ts";
import { BUFFER_BYTES } from "../../../libsos/network/notices.ts";
import { readParcels } from "../../../libsos/network/parcels.ts";
import type { Network } from "../../../libsos/protocol/network.ts";
import { resolve } from "../names/resolve.ts";
import { bind, unbound } from "../sockets/addressing.ts";
import { sendBatch } from "../sockets/batch.ts";
import { getOption, setOption } from "../sockets/options.ts";
import type { Socket } from "../sockets/socket.ts";
import * as tcp from "../sockets/tcp.ts";
import * as udp from "../sockets/udp.ts";
import type { State } from "../state.ts";
import type { Announcer, Outcome } from "./announcer.ts";

interface Change {
  socket: number;
  serial: number;
  step: number;
}

export function networkCalls(state: State, announcer: Announcer): Handlers<typeof Network.methods> {
  const { results, sockets } = state;

  function change(request: Change, work: (socket: Socket) => number | void): Outcome {
    const result = results.once(
      request.serial,
      request.step,
      () => work(state.get(request.socket)),
    );
    return announcer.outcome(result, sockets.get(request.socket));
  }

  /** An answer that carries the notice of socket `id`, if there is such a socket. */
  function introduce(id: number): Outcome {
    const socket = sockets.get(id);
    if (socket) state.changed.add(socket);
    return announcer.outcome(id, socket);
  }

  function send(request: Change & { to?: Endpoint }, data: Uint8Array): Outcome {
    return change(
      request,
      (socket) => (socket.record.stream ? tcp.send : udp.send)(state, socket, data, request.to),
    );
  }

  return {
    open: (request, { serial }) => introduce(results.once(serial, 0, () => state.open(request).id)),
    bind: (request) =>
      change(request, (socket) => bind(state, socket, request.to, request.privileged)),
    listen: (request) => change(request, (socket) => tcp.listen(state, socket, request.backlog)),

    accept({ socket, serial, step }) {
      const id = results.once(serial, step, () => tcp.accept(state, state.get(socket), serial).id);
      return { ...introduce(id), from: sockets.get(id)?.record.remote };
    },

    connect: (request) =>
      change(request, (socket) => {
        if (!socket.record.stream) return udp.connect(state, socket, request.to);
        if (!request.to) throw new Failure(Errno.EOPNOTSUPP);
        tcp.connect(state, socket, request.to, request.serial);
      }),

    send: (request) => send(request, request.data),
    async sendLent(request, caller) {
      const { address, length } = request.data;
      return send(request, await caller.read(address, Math.min(length, BUFFER_BYTES)));
    },

    sendBatch({ serial, batch }) {
      const results = sendBatch(state, serial, readParcels(batch));
      return { ...announcer.outcome(0), results };
    },

    async receive({ socket: id, position, into: { address, length } }, caller) {
      const { ring, record: { connection } } = state.get(id);
      if (length > BUFFER_BYTES) throw new Failure(Errno.ERANGE);
      const bytes = connection === undefined ? ring.peek(position, length) : new Uint8Array(length);
      if (connection !== undefined) state.outside!.read({ connection, position, into: bytes });
      await caller.write(address, bytes);
      return {};
    },

    consume({ socket: id, position }) {
      const socket = sockets.get(id);
      const connection = socket?.record.connection;
      if (connection !== undefined) state.outside!.consume({ connection, position });
      else if (socket?.ring.length) socket.ring.dropBefore(position);
      if (socket?.peer) state.changed.add(socket.peer);
      return announcer.outcome(0);
    },

    shutdown: (request) =>
      change(
        request,
        (socket) => (socket.record.stream ? tcp : udp).shutDown(state, socket, request.how + 1),
      ),

    close({ socket: id, position }) {
      const socket = sockets.get(id);
      if (socket?.record.stream) tcp.close(state, socket, position);
      else if (socket) state.remove(socket);
      return announcer.outcome(0);
    },

    takeError: (request) => change(request, (socket) => state.takeError(socket)),

    setOption({ socket: id, level, name, values }) {
      const socket = state.get(id);
      setOption(socket.record, level, name, values);
      state.update(socket, {});
      return {};
    },
    getOption: ({ socket, level, name }) => ({
      values: getOption(state.get(socket).record, level, name),
    }),

    addresses({ socket: id }) {
      const socket = state.get(id);
      const { local = unbound(socket), remote, stream, state: now } = socket.record;
      return { local, remote: !stream || now === "connected" ? remote : undefined };
    },

    status: ({ socket }) => introduce(socket),
    wait: (_, caller) => announcer.wait(caller),

    published: (request) => state.outside?.hostAddress(request) ?? { at: [] },

    resolve({ owner, name }) {
      const addresses = resolve(state, owner, name).map(formatAddress);
      if (addresses.length > 0) return { addresses };
      throw new Failure(Errno.ENOENT, "the host is not one that --allow-net names");
    },
  };
}
