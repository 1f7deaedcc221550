// node:tls, which SOS lacks. It can be imported, so that a package which never uses it runs.

import { absentMembers, NO_TLS } from "../../support.ts";

export default absentMembers(
  "tls",
  `Server TLSSocket connect createSecureContext createServer checkServerIdentity`,
  NO_TLS,
);
