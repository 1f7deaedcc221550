// node:http2, which SOS lacks. It can be imported, so that a package which never uses it runs.

import { absentMembers, NO_NETWORK } from "../../support.ts";

export default {
  constants: {},
  ...absentMembers(
    "http2",
    "Http2ServerRequest Http2ServerResponse connect createServer createSecureServer",
    NO_NETWORK,
  ),
};
