// Sends to many TCP sockets at once. All that goes outside takes one call to the device.

import { Batch, type Parcel } from "../../../libsos/network/parcels.ts";
import type { State } from "../state.ts";
import type { Socket } from "./socket.ts";
import { send, sendsToOutside, wroteToOutside } from "./tcp.ts";

const outgoing = new Batch();

/** The result for each parcel, as `send` gives it. */
export function sendBatch(state: State, serial: number, parcels: Parcel[]): number[] {
  const { results, sockets } = state;
  // A socket's second parcel is sent by itself, since its position depends on the first.
  const included = new Set<Socket>();
  const places = parcels.map(({ subject, bytes }, step) => {
    const socket = sockets.get(subject);
    if (!socket || !sendsToOutside(socket) || included.has(socket)) return undefined;
    if (bytes.length === 0 || results.has(serial, step)) return undefined;
    included.add(socket);
    outgoing.open(socket.record.connection!, socket.written).append(bytes);
    return outgoing.count - 1;
  });
  const batch = outgoing.take();
  const written = batch.length === 0 ? [] : state.outside!.writeBatch({ batch }).results;

  return parcels.map(({ subject, bytes }, step) =>
    results.once(serial, step, () => {
      const [socket, place] = [state.get(subject), places[step]];
      if (place === undefined) return send(state, socket, bytes);
      return wroteToOutside(state, socket, written[place]! >> 1, written[place]! % 2 === 1);
    })
  );
}
