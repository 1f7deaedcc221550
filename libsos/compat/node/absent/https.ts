// node:https, which SOS lacks. It can be imported, so that a package which never uses it runs.

import { absentMembers, NO_NETWORK } from "../../support.ts";

export default absentMembers("https", `Agent Server createServer get request`, NO_NETWORK);
