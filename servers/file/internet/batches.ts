// The calls that read or write many sockets at once.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Poll } from "../../../libsos/linux/file.ts";
import { BATCH_BYTES } from "../../../libsos/network/notices.ts";
import { Batch, MAX_PARCELS, readParcels } from "../../../libsos/network/parcels.ts";
import type { SocketBatches } from "../../../libsos/protocol/sockets/batches.ts";
import type { Call, CallHandlers } from "../calls/call.ts";
import { epollOf, waitFor } from "../calls/polling.ts";
import { NEVER } from "../clock.ts";
import type { EpollFile, Ready } from "../events/epoll.ts";
import { READABLE } from "../open/open_file.ts";
import { InternetSocketFile } from "./socket.ts";

/** Stores a parcel for each of `ready` that fits in `block`, and gives the size of them all. */
async function report(
  call: Call,
  epoll: EpollFile,
  ready: Ready[],
  address: number,
  block: Uint8Array,
): Promise<number> {
  const batch = new Batch(block);
  const reads: [file: InternetSocketFile, count: number][] = [];
  let isStored = false;
  try {
    for (const { events, interest: { file, event: [, low, high] } } of ready) {
      const socket = events & Poll.in && file instanceof InternetSocketFile ? file : undefined;
      const bytes = socket?.unreadInHand();
      if (!batch.hasRoom(bytes?.length ?? 0)) break;
      batch.open((high >>> 0) * 2 ** 32 + (low >>> 0), events);
      if (!socket || !bytes) continue;
      batch.append(bytes);
      call.hold(socket).beginRead();
      reads.push([socket, bytes.length]);
    }
    const { count } = batch;
    const parcels = batch.take();
    await call.caller.write(address, parcels);
    isStored = true;
    epoll.reported(ready.slice(0, count));
    return parcels.length;
  } finally {
    for (const [socket, count] of reads) socket.endRead(isStored ? count : 0);
  }
}

export const batchCalls: CallHandlers<typeof SocketBatches.methods> = {
  wait({ epfd, into }, call) {
    if (into.length < BATCH_BYTES) {
      throw new Failure(Errno.EINVAL, `a batch needs room for ${BATCH_BYTES} bytes`);
    }
    const epoll = epollOf(call, epfd);
    return waitFor(call, [{ file: epoll, events: READABLE }], NEVER, Errno.EINTR, async () => {
      const ready = await epoll.scan(MAX_PARCELS, call.client.id);
      if (ready.length === 0) return 0;
      return await call.state.buffers.lendAsync(
        BATCH_BYTES,
        (block) => report(call, epoll, ready, into.address, block),
      );
    });
  },

  send({ batch }, call) {
    const { buffers, network } = call.state;
    const parcels = readParcels(batch);
    if (parcels.length === 0) return { results: [] };
    return buffers.lend(batch.length, (block) => {
      const forwarded = new Batch(block);
      for (const { subject: fd, bytes } of parcels) {
        const file = call.client.file(fd);
        if (!(file instanceof InternetSocketFile && file.own.stream)) {
          throw new Failure(Errno.EINVAL, `descriptor ${fd} is no TCP socket`);
        }
        forwarded.open(file.own.socket).append(bytes);
      }
      const { serial } = call.caller;
      const { results, ...outcome } = network.server.now
        .sendBatch({ serial, batch: forwarded.take() });
      network.settle(outcome);
      return { results };
    });
  },
};
