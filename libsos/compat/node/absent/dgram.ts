// node:dgram, which SOS lacks. It can be imported, so that a package which never uses it runs.

import { absentMembers, NO_NETWORK } from "../../support.ts";

export default absentMembers("dgram", `Socket createSocket`, NO_NETWORK);
