// node:https, which SOS lacks. It can be imported, so that a package which never uses it runs.

import { absentMembers, NO_TLS } from "../../support.ts";

export default absentMembers("https", `Agent Server createServer get request`, NO_TLS);
