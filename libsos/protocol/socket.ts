// TCP connections to the one host that the device was made for. Its waits are in the host's
// milliseconds, since the other end does not run on the machine's clock.

import { call, lease, protocol, range, u32 } from "../abi/protocol.ts";

const connection = u32;
const millis = range(0, 3_600_000);

export const Socket = protocol("socket", {
  /** Waits for `afterMillis`, then connects. */
  connect: call({ port: range(1, 65535), afterMillis: millis }, { connection }),
  /** Queues `data`. If the connection breaks, `receive` says so. */
  send: call({ connection, data: lease("read") }, {}),
  /** Answers once `receive` has bytes or an error to give; ETIMEDOUT after `millis`. */
  wait: call({ connection, millis }, {}),
  /** Takes the bytes that have come, which may be none; ECONNRESET once no more can. */
  receive: call({ connection, into: lease("write") }, { count: u32 }),
  close: call({ connection }, {}),
  /** Closes every connection, such as those of a server's earlier life. */
  closeAll: call({}, {}),
});
