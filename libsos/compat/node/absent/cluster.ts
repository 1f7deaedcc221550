// node:cluster, which SOS lacks. It can be imported, so that a package which never uses it runs.

import { absentMembers } from "../../support.ts";

export default {
  isPrimary: true,
  isMaster: true,
  isWorker: false,
  ...absentMembers("cluster", "Worker fork"),
};
