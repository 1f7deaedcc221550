// The services as servers of one machine.

import { boot, defaultSystem, extendSystem } from "../../../mod.ts";
import { report, SERVICE_COUNT } from "./load.ts";
import { Service } from "./protocol.ts";

const servers = Array.from({ length: SERVICE_COUNT }, (_, index) => ({
  name: `service${index}`,
  entry: new URL("./server.ts", import.meta.url),
  protocols: [Service],
  calls: ["timer"],
  priority: 100,
  throttledPriority: 90,
  // Waking a worker takes a good part of a smaller budget, which would then slow the calm run.
  budget: "1ms/10ms",
  heap: "64M",
}));

// The machine's own servers count towards the services' memory.
const baseBytes = Deno.memoryUsage().rss;
const machine = await boot({ system: extendSystem(defaultSystem, { servers }), init: null });
const clients = servers.map(({ name }) => machine.connect(Service, name));
await report({
  echo: (service, text) => clients[service]!.echo({ text }),
  restarts: () => machine.stats().restarts!,
  misbehave: (service, vice) => void clients[service]!.misbehave({ vice }).catch(() => {}),
}, baseBytes);
