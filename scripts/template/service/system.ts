// The default system, with the counter server, which is published as JSON over HTTP.

import { defaultSystem, extendSystem } from "sos";
import { Counter } from "../protocol.ts";

export default extendSystem(defaultSystem, {
  servers: [{
    name: "counter",
    entry: new URL("../server.ts", import.meta.url),
    protocols: [Counter],
    programProtocols: [Counter], // What processes may call.
    priority: 250,
    budget: "2ms/10ms",
    retained: "1M", // Memory that outlives a crash, for the server's state.
    http: {
      protocol: Counter,
      publish: ["8080:80"], // The host's port, and the one inside.
      budget: "5ms/10ms", // For the work of HTTP.
    },
  }],
});
