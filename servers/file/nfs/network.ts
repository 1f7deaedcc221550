// The socket device as the file server reaches it: the calls that take time go by courier.

import type { CapPointer } from "../../../libsos/abi/buffer.ts";
import { connectAsync } from "../../../libsos/ipc/async_client.ts";
import { connect } from "../../../libsos/ipc/client.ts";
import { borrow, release } from "../../../libsos/ipc/window.ts";
import { Socket } from "../../../libsos/protocol/socket.ts";
import type { Network } from "./rpc.ts";

/** Takes over the device, closing what an earlier life of this server left open. */
export function socketNetwork(device: CapPointer): Network {
  const [now, later] = [connect(Socket, device), connectAsync(Socket, device)];
  now.closeAll();
  return {
    connect: (request) => later.connect(request),
    wait: (request) => later.wait(request),
    send: (request) => now.send(request),
    close: (request) => now.close(request),
    // Lending `into` itself would copy all of it both ways, however little has come.
    receive({ connection, into }) {
      const block = borrow(into.length);
      try {
        const { count } = now.receive({ connection, into: block });
        into.set(block.subarray(0, count));
        return { count };
      } finally {
        release(block);
      }
    },
  };
}
