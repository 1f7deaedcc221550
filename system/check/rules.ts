// The mistakes that a well-shaped description can still hold: how its entries fit together.

import { Irq } from "../../hw/board.ts";
import { Interface } from "../../kernel/ipc/checker.ts";
import { MAX_CALL_TABLE_LENGTH } from "../../libsos/abi/objects.ts";
import { describe } from "../../libsos/abi/protocol.ts";
import type { ServerDescription, StartupDescription, SystemDescription } from "../description.ts";
import { gatewayConfigOf, gatewayName } from "../gateways.ts";
import { parsePublish } from "../network_options.ts";
import { memoryOf, portsOf } from "../plan.ts";
import { suggest } from "../suggest.ts";
import { isTask, timingOf } from "../tasks/tasks.ts";
import { parseBudget } from "../units.ts";
import { Priority } from "./shape.ts";

export interface Mistake {
  /** The way to the field, from the top of the description. */
  path: PropertyKey[];
  message: string;
}

/** The machine's 2 GiB, less what the root server and each server's calls need. */
const SPARE_MEBIBYTES = 2040;
const MEBIBYTES_A_SERVER = 10;
const MODULE = /\.[jt]s$/;

/** A server finds its peers among its capabilities, by name, and these names are taken. */
export function isReserved(name: string): boolean {
  return /^(root|endpoint|notification|ipcMemory|memory|self|log|(worker|sched)Control\d*)$/.test(
    name,
  );
}

function unknown(what: string, name: string, known: string[]): string {
  return `there is no ${what} "${name}"${
    suggest(name, known) || `; there are ${known.join(", ")}`
  }`;
}

const MAX_CHANNELS = 128;

function* ofServer(
  server: ServerDescription,
  earlier: ServerDescription[],
  names: string[],
): Generator<[field: string, message: string]> {
  if (isReserved(server.name)) yield ["name", "SOS itself uses that name; choose another"];
  if (earlier.some(({ name }) => name === server.name)) {
    yield ["name", "an earlier server has that name; rename one, or merge them"];
  }
  for (const name of server.calls ?? []) {
    if (name === server.name) yield ["calls", "a server cannot call itself; remove its own name"];
    else if (!names.includes(name)) yield ["calls", unknown("server", name, names)];
  }
  if (server.onTimeout && !server.passive) {
    yield ["onTimeout", "only a passive server runs on its clients' budgets; add passive: true"];
  }
  if (server.onTimeout && server.longestRequest === undefined) {
    yield ["longestRequest", 'must be stated beside onTimeout, such as "100us"'];
  }
  for (const name of Object.keys(server.requests ?? {})) {
    if (!server.calls?.includes(name)) yield ["requests", `"${name}" is not among its calls`];
  }
  for (const { name } of server.programProtocols ?? []) {
    if (server.protocols.some((served) => served.name === name)) continue;
    yield ["programProtocols", `it does not serve "${name}"; add that to its protocols too`];
  }
  try {
    new Interface(server.protocols.map(describe));
  } catch (error) {
    yield ["protocols", `${(error as Error).message}; remove or rename one`];
  }
  if (server.throttledPriority !== undefined) {
    if (server.passive) yield ["throttledPriority", "a passive server has no budget to run out of"];
    else if (server.throttledPriority >= server.priority) {
      yield ["throttledPriority", `must be below its priority, ${server.priority}`];
    } else if (!names.includes("timer")) {
      yield ["throttledPriority", 'it needs a server called "timer"'];
    }
  }
  for (const irq of Object.values(server.irqs ?? {})) {
    const owner = irq === Irq.physicalTimer
      ? "the kernel"
      : earlier.find(({ irqs = {} }) => Object.values(irqs).includes(irq))?.name;
    if (owner) yield ["irqs", `interrupt ${irq} belongs to ${owner}; only one may handle it`];
  }
}

function* ofTime(
  entry: StartupDescription,
  ports: string[],
): Generator<[field: string, message: string]> {
  try {
    if (isTask(entry)) timingOf(entry);
    else if (entry.budget !== undefined) parseBudget(entry.budget);
  } catch (error) {
    yield [String((error as Error).cause ?? "budget"), (error as Error).message];
  }
  const callees = portsOf(entry, ports);
  for (const name of Object.keys(entry.requests ?? {})) {
    if (callees.includes(name)) continue;
    yield ["requests", `it may not call "${name}"; it may call ${callees.join(", ")}`];
  }
  if (isTask(entry)) return;
  const cure = "give it a period to make it a task";
  if ((entry.priority ?? 0) > Priority.highestProcess) {
    yield ["priority", `must be a whole number from 1 to ${Priority.highestProcess}, or ${cure}`];
  }
  for (const field of ["offset", "criticality", "requests"] as const) {
    if (entry[field] !== undefined) yield [field, `only a periodic task has that; ${cure}`];
  }
}

/** `ports` are those inside that the programs before this one have published. */
function* ofHttp(
  { name, http, programProtocols = [] }: ServerDescription,
  { servers, programs }: SystemDescription,
  ports: Set<number>,
): Generator<string> {
  if (!http) return;
  for (const needed of ["process", "file", "timer"]) {
    if (!servers.some(({ name }) => name === needed)) yield `it needs a server called "${needed}"`;
  }
  if (!programProtocols.some(({ name }) => name === http.protocol.name)) {
    yield `a program calls "${http.protocol.name}" for its clients; add that to programProtocols`;
  }
  if (Object.hasOwn(programs, gatewayName(name))) {
    yield `its program is called "${gatewayName(name)}", and so is one of programs; rename that`;
  }
  if (http.publish.length === 0) yield 'publish must name a port, as in ["8080:80"]';
  try {
    for (const port of gatewayConfigOf(http).ports) {
      if (ports.has(port)) {
        yield `another program has port ${port} inside; publish HOSTPORT:${port + 1}`;
      }
      ports.add(port);
    }
  } catch (error) {
    yield (error as Error).message;
  }
}

export function* mistakesIn(
  { servers, programs, startup = [], channels = [] }: SystemDescription,
): Generator<Mistake> {
  const names = ["root", ...servers.map(({ name }) => name)];
  for (const [index, server] of servers.entries()) {
    for (const [field, message] of ofServer(server, servers.slice(0, index), names)) {
      yield { path: ["servers", index, field], message };
    }
  }
  for (const [index, channel] of channels.entries()) {
    const at = (field: string, message: string) => ({ path: ["channels", index, field], message });
    for (const end of ["from", "to"] as const) {
      if (names.indexOf(channel[end]) < 1) {
        yield at(end, unknown("server", channel[end], names.slice(1)));
      }
    }
    if (channels.findIndex(({ name }) => name === channel.name) < index) {
      yield at("name", "an earlier channel has that name; rename one");
    }
  }
  if (channels.length > MAX_CHANNELS) {
    yield { path: ["channels"], message: `there may be at most ${MAX_CHANNELS}` };
  }
  const published = new Set(
    startup.flatMap(({ publish = [] }) => parsePublish(publish)).map(({ port }) => port),
  );
  for (const [index, server] of servers.entries()) {
    for (const message of ofHttp(server, { servers, programs }, published)) {
      yield { path: ["servers", index, "http"], message };
    }
    if (server.throttledPriority !== undefined && startup.some(isTask)) {
      const message = "deadlines are worked out for fixed priorities; remove it, or the tasks";
      yield { path: ["servers", index, "throttledPriority"], message };
    }
  }
  const ports = servers.filter((server) => server.programProtocols?.length).map(({ name }) => name);
  if (ports.length > MAX_CALL_TABLE_LENGTH) {
    const message = `${ports.length} have programProtocols, and ${MAX_CALL_TABLE_LENGTH} may; ` +
      "let one server serve several protocols";
    yield { path: ["servers"], message };
  }
  const sizes = servers.map((server) => ({
    name: server.name,
    size: memoryOf(server, servers) / 2 ** 20,
  }));
  const excess = sizes.reduce((sum, { size }) => sum + size + MEBIBYTES_A_SERVER, -SPARE_MEBIBYTES);
  if (excess > 0) {
    const [largest] = sizes.sort((a, b) => b.size - a.size);
    const message = `together they need ${Math.ceil(excess)}M more memory than the machine has; ` +
      `lower some server's memory, such as the ${Math.ceil(largest!.size)}M of "${largest!.name}"`;
    yield { path: ["servers"], message };
  }
  for (const [name, { pathname }] of Object.entries(programs)) {
    const at = (message: string) => ({ path: ["programs", name], message });
    if (!/^\w[\w.+-]{0,59}$/.test(name)) {
      yield at("must be a file name of up to 60 letters, digits, dots, + - and _");
    } else if (MODULE.test(name) && MODULE.test(pathname)) {
      yield at(`it is built before it is put in /boot, so call it "${name.replace(MODULE, "")}"`);
    }
  }
  for (const [index, { program, calls = [] }] of startup.entries()) {
    const at = (field: string, message: string) => ({ path: ["startup", index, field], message });
    for (const mistake of ofTime(startup[index]!, ports)) yield at(...mistake);
    if (!names.includes("process")) yield at("program", 'it needs a server called "process"');
    if (!Object.hasOwn(programs, program)) {
      yield at("program", unknown("program", program, Object.keys(programs)));
    }
    for (const name of calls.filter((name) => !ports.includes(name))) {
      const closed = `no process may call "${name}"; give that server programProtocols`;
      yield at("calls", names.includes(name) ? closed : unknown("server", name, ports));
    }
  }
}
