// node:wasi, which SOS lacks. It can be imported, so that a package which never uses it runs.

import { absentMembers } from "../../support.ts";

export default absentMembers("wasi", `WASI`);
