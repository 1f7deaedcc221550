// node:http2, which SOS lacks. It can be imported, so that a package which never uses it runs.

import { absentMembers } from "../../support.ts";

export default {
  constants: {},
  ...absentMembers(
    "http2",
    "Http2ServerRequest Http2ServerResponse connect createServer createSecureServer",
    "it has no HTTP/2, so use node:http",
  ),
};
