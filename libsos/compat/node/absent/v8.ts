// node:v8, which SOS lacks. It can be imported, so that a package which never uses it runs.

import { absentMembers } from "../../support.ts";

export default absentMembers(
  "v8",
  `DefaultDeserializer DefaultSerializer Deserializer Serializer getHeapSpaceStatistics
   deserialize serialize getHeapStatistics getHeapSnapshot setFlagsFromString writeHeapSnapshot`,
);
