// The calls by which a program reads or writes many sockets at once. The file server serves them,
// and libsos/network/parcels.ts has the form of a batch.

import { array, bytes, call, i32, lease, protocol, uint } from "../../abi/protocol.ts";
import { BATCH_BYTES } from "../../network/notices.ts";
import { MAX_PARCELS } from "../../network/parcels.ts";

export const SocketBatches = protocol("file.sockets", {
  /**
   * As `epoll_pwait` with no time limit. It stores a batch, and gives its size. Each parcel has an
   * event's data as its subject, and its `Poll` bits as its detail. If few bytes wait at a TCP
   * socket, they are read and put in its parcel.
   */
  wait: call({ epfd: i32, into: lease("write") }, { result: uint }),
  /**
   * Sends each parcel to the TCP socket whose descriptor is its subject, and does not wait. Each
   * result is the count that was sent, or an error number negated.
   */
  send: call({ batch: bytes(BATCH_BYTES) }, { results: array(i32, MAX_PARCELS) }),
});
