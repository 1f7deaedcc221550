// Sends to many TCP sockets at once. All that goes outside takes one call to the device.

import { Batch, type Parcel } from "../../../libsos/network/parcels.ts";
import { resultOf } from "../recovery/results.ts";
import type { State } from "../state.ts";
import type { Socket } from "./socket.ts";
import { send, sendsToOutside, wroteToOutside } from "./tcp.ts";

const outgoing = new Batch();

function sendAll(state: State, parcels: Parcel[]): number[] {
  // A socket's second parcel is sent by itself, since its position depends on the first.
  const included = new Set<Socket>();
  const places = parcels.map(({ subject, bytes }) => {
    const socket = state.sockets.get(subject);
    if (!socket || !sendsToOutside(socket) || included.has(socket)) return undefined;
    if (bytes.length === 0) return undefined;
    included.add(socket);
    outgoing.open(socket.record.connection!, socket.written).append(bytes);
    return outgoing.count - 1;
  });
  const batch = outgoing.take();
  const written = batch.length === 0 ? [] : state.outside!.writeBatch({ batch }).results;

  return parcels.map(({ subject, bytes }, index) =>
    resultOf(() => {
      const socket = state.get(subject);
      const place = places[index];
      if (place === undefined) return send(state, socket, bytes);
      return wroteToOutside(state, socket, written[place]! >> 1, written[place]! % 2 === 1);
    })
  );
}

/**
 * The result for each parcel, as `send` gives it. Step 0 says that the batch was sent. Only a parcel
 * that fell short needs a result of its own, as the step after its index.
 */
export function sendBatch(state: State, serial: number, parcels: Parcel[]): number[] {
  const { results } = state;
  if (results.find(serial, 0) !== undefined) {
    return parcels.map(({ bytes }, index) => results.find(serial, index + 1) ?? bytes.length);
  }
  const sent = sendAll(state, parcels);
  results.keep(serial, 0, 0);
  sent.forEach((result, index) => {
    if (result !== parcels[index]!.bytes.length) results.keep(serial, index + 1, result);
  });
  return sent;
}
