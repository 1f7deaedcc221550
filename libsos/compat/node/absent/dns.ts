// node:dns, which SOS lacks. It can be imported, so that a package which never uses it runs.

import { absentMembers, NO_NETWORK } from "../../support.ts";

export default absentMembers(
  "dns",
  `Resolver lookup lookupService resolve resolve4 resolve6 resolveMx resolveSrv resolveTxt reverse`,
  NO_NETWORK,
);
