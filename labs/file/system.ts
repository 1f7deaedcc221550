// The default system, with your file server beside SOS's own, and a program that calls yours.

import { defaultSystem, extendSystem } from "sos";
import { LabFile } from "./protocol.ts";

export default extendSystem(defaultSystem, {
  servers: [{
    name: "my-files",
    entry: new URL("./server.ts", import.meta.url),
    protocols: [LabFile],
    programProtocols: [LabFile],
    priority: 215,
    budget: "9.5ms/10ms",
    calls: ["console"],
    restart: false, // A crash stops the machine, and says why.
  }],
  programs: { my: new URL("./client.ts", import.meta.url) },
});
