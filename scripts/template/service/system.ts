// The default system, with the counter server and the program that publishes it.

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
  }],
  programs: {
    "counter-http": new URL("./http.ts", import.meta.url),
  },
  startup: [{
    program: "counter-http",
    budget: "5ms/10ms",
    publish: ["8080:8000"], // The host's port, and the program's.
    restart: true,
  }],
});
