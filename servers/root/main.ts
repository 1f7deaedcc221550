// The root server: it starts with all authority, deals it out as the system description says, and
// then supervises.

import { NO_CAP } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { CSpace, SchedContext, Thread } from "../../libsos/abi/objects.ts";
import { describe } from "../../libsos/abi/protocol.ts";
import { boot, capability } from "../../libsos/ipc/boot.ts";
import { connect } from "../../libsos/ipc/client.ts";
import { handle } from "../../libsos/ipc/handlers.ts";
import { retype, retypeEndpoint } from "../../libsos/ipc/objects.ts";
import { serve } from "../../libsos/ipc/serve.ts";
import {
  Power,
  Root,
  type RootConfig,
  RootFaults,
  RootStart,
  SERVER_BADGE,
} from "../../libsos/protocol/root.ts";
import { port } from "../../libsos/worker/port.ts";
import { Demotions } from "./demotions.ts";
import { Reloads } from "./reload.ts";
import { createServers, type Server } from "./server.ts";
import { Supervisor } from "./recovery/supervisor.ts";
import { TimeoutPolicy } from "./timeouts.ts";

const IPC_MEMORY_PAGES = 256;

const memory = capability("memory");
const power = connect(Power, capability("power"));
boot.caps.ipcMemory = retype(memory, "untyped", IPC_MEMORY_PAGES);
const endpoint = retypeEndpoint(memory, [
  describe(Root),
  describe(RootFaults),
  describe(RootStart),
]);
const servers = createServers((boot.config as RootConfig).servers, endpoint);
const inOrder = [...servers.values()];
/** One that starts on demand is left out of every listing until it has. */
const started = inOrder.filter(({ plan }) => !plan.onDemand);
const starts = new Map<Server, Promise<void>>();
const supervisor = new Supervisor(servers);
const demotions = new Demotions((nanoseconds) => supervisor.sleep(nanoseconds));
const reloads = new Reloads(supervisor);
const policies = inOrder.map((server) =>
  server.plan.timeout && new TimeoutPolicy(server, inOrder, supervisor)
);

const itself = {
  plan: { name: "root" },
  thread: connect(Thread, capability("self")),
  context: connect(SchedContext, capability("context")),
  restarts: 0,
};

itself.thread.chargeCallers();

function cannotLoad(error: Error): Promise<void> {
  return supervisor.halt(`a server cannot be loaded: ${error.message}`);
}

Promise.all(started.map((server) => server.load())).then(() => {
  for (const server of started) supervisor.start(server);
  power.up();
}, cannotLoad);

async function startOnDemand(server: Server): Promise<void> {
  await server.load();
  supervisor.start(server);
  started.push(server);
}

function serverNamed(name: string): Server {
  const server = servers.get(name);
  if (server) return server;
  if (name === "root") {
    throw new Failure(Errno.EPERM, "the root server is not part of the system's description");
  }
  throw new Failure(
    Errno.ESRCH,
    `no server "${name}"; there are ${started.map(({ plan }) => plan.name).join(", ")}`,
  );
}

function runningServer(name: string): Server {
  const server = serverNamed(name);
  if (started.includes(server)) return server;
  throw new Failure(Errno.ESRCH, `the ${name} server has not been needed, so it does not run`);
}

serve([
  handle(Root, {
    powerOff: ({ status }) => power.off({ status }),
    server({ index }) {
      const server = index === 0 ? itself : started[index - 1];
      if (!server) throw new Failure(Errno.ENOENT, "there are no more servers");
      const { state, priority, waitsFor, deadlock } = server.thread.status();
      const { budget, period, total } = server.context.status();
      const { plan: { name }, restarts } = server;
      const waiting = deadlock ? `deadlock: ${deadlock}` : waitsFor;
      return { name, state, waitsFor: waiting, priority, budget, period, used: total, restarts };
    },
    crash({ name }) {
      if (name === "root") port.fail("told to crash");
      runningServer(name).crash();
    },
    reload: ({ name }) =>
      servers.has(name) || name === "root"
        ? reloads.server(runningServer(name))
        : reloads.program(name),
    capability: ({ name, from }) =>
      (name === "root" ? connect(CSpace, NO_CAP) : serverNamed(name).capabilities).next({ from }),
    memory({ name }) {
      const { heapBytes, retainedBytes, memoryBytes } = serverNamed(name).plan;
      return { heap: heapBytes, retained: retainedBytes, untyped: memoryBytes };
    },
    setBudget: ({ name, budget, period }) => serverNamed(name).setBudget(budget, period),
  }),
  handle(RootStart, {
    async start(_, { badge }) {
      const server = inOrder[badge - SERVER_BADGE]!;
      if (!starts.has(server)) starts.set(server, startOnDemand(server).catch(cannotLoad));
      await starts.get(server);
    },
  }),
  handle(RootFaults, {
    crashed: ({ reason }, { badge }) =>
      void supervisor.crashed(inOrder[badge - SERVER_BADGE]!, reason),
    timeout({ badge: client, consumed }, { badge }) {
      const server = inOrder[badge - SERVER_BADGE]!;
      demotions.exhausted(server);
      const policy = policies[badge - SERVER_BADGE];
      if (policy) policy.apply(client);
      else supervisor.exhausted(server, consumed);
    },
  }),
], { endpoint });
