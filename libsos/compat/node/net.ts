// node:net.

import { absentMembers, type Loose } from "../support.ts";
import { Server } from "./net/server.ts";
import { connect, Socket } from "./net/socket.ts";
import { isIP, isIPv4, isIPv6 } from "./net/support.ts";

export default {
  isIP,
  isIPv4,
  isIPv6,
  Server,
  Socket,
  Stream: Socket,
  connect,
  createConnection: connect,
  createServer: (options?: Loose, listener?: Loose): Server => new Server(options, listener),
  ...absentMembers("net", "BlockList SocketAddress"),
};
