// node:dgram, which SOS lacks. It can be imported, so that a package which never uses it runs.

import { absentMembers } from "../../support.ts";

export default absentMembers("dgram", `Socket createSocket`, "only Linux programs have UDP");
