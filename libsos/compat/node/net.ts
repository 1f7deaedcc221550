// node:net. There are no sockets, so only its tests of addresses work.

import { absentMembers, NO_NETWORK } from "../support.ts";

const isIPv4 = (text: string): boolean =>
  /^(?:(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)\.){4}$/.test(`${text}.`);

const isIPv6 = (text: string): boolean =>
  /^[\da-f:.]+(%[\w.:-]+)?$/i.test(text) && URL.canParse(`http://[${text.split("%")[0]}]`);

export default {
  isIPv4,
  isIPv6,
  isIP: (text: string) => isIPv4(text) ? 4 : isIPv6(text) ? 6 : 0,
  ...absentMembers(
    "net",
    "BlockList Server Socket SocketAddress connect createConnection createServer",
    NO_NETWORK,
  ),
};
