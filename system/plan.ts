// Turns a system description into what the root server is told, and the devices that it is given.

import type { DeviceEntry } from "../kernel/boot.ts";
import { describe } from "../libsos/abi/protocol.ts";
import type { StartupProgram } from "../libsos/protocol/process.ts";
import type { ServerPlan } from "../libsos/protocol/root.ts";
import type { Platform, ServerDescription, StartupDescription } from "./description.ts";
import { networkGrantOf } from "./network_options.ts";
import { pagerServer } from "./servers/pager.ts";
import { besideTasks, requestTime, type Task, tasksOf } from "./tasks/tasks.ts";
import { parseBudget, parseSize } from "./units.ts";

const DEFAULT_HEAP = "512M";
/** What the root server sets aside for each server's capabilities and calls. */
const SERVER_OVERHEAD_BYTES = 12 << 20;
/** The pager's usual memory leaves room for this many listed servers. */
const SERVERS_BESIDE_PAGER = 9;

/**
 * A server's untyped memory. The pager makes room for guests and for many servers, unless its size
 * was chosen.
 */
export function memoryOf(
  { name, memory = 0 }: ServerDescription,
  listed: ServerDescription[],
): number {
  if (name !== pagerServer.name || memory !== pagerServer.memory) return parseSize(memory);
  const extraServers = Math.max(0, listed.length - SERVERS_BESIDE_PAGER);
  const guests = listed.reduce((sum, one) => sum + (one.guest ? parseSize(one.memory!) : 0), 0);
  return Math.max(0, parseSize(memory) - extraServers * SERVER_OVERHEAD_BYTES - guests);
}

/** The `onDemand` servers of those that are listed, except for any whose name is taken. */
export function onDemandServers(listed: ServerDescription[]): ServerDescription[] {
  const wanted = new Map(
    listed.flatMap(({ onDemand = [] }) => onDemand).map((one) => [one.name, one]),
  );
  return [...wanted.values()].filter((one) => !listed.some(({ name }) => name === one.name));
}

/** A listed server may have the name of an `onDemand` one by chance, and serve something else. */
function calleesOf(
  { calls = [], onDemand = [] }: ServerDescription,
  listed: ServerDescription[],
): string[] {
  const available = onDemand.filter(({ name, protocols }) => {
    const served = listed.find((one) => one.name === name)?.protocols ?? protocols;
    return protocols.every((needed) => served.some((one) => one.name === needed.name));
  });
  return [...new Set([...calls, ...available.map(({ name }) => name)])];
}

/** Adds the server's devices to `devices`, under names of the whole machine. */
export async function planServer(
  described: ServerDescription,
  platform: Platform,
  devices: Record<string, DeviceEntry>,
): Promise<ServerPlan> {
  const { system, settings: { cores } } = platform;
  const server = besideTasks(described, system ? tasksOf(system, cores) : [], cores);
  const { name, managesPriorities } = server;
  const equipment = await Promise.try(() => server.equip?.(platform)).catch((cause) => {
    throw new Error(`the ${name} server cannot be equipped: ${cause?.message ?? cause}`, { cause });
  }) ?? {};
  const grants: Record<string, string> = { log: "log" };
  for (const [device, entry] of Object.entries(equipment.devices ?? {})) {
    devices[grants[device] = `${name}/${device}`] = entry;
  }
  for (const end of platform.channelEnds ?? []) {
    if (end.server === name) devices[grants[end.name] = `${name}/${end.name}`] = end.bell;
  }
  if (managesPriorities) grants.workerControl = "workerControl";
  if (managesPriorities || server.guest) {
    const controls = platform.board.processors.map((_, core) => `schedControl${core}`);
    for (const control of controls) grants[control] = control;
  }
  return {
    name,
    protocols: server.protocols.map(describe),
    programProtocols: (server.programProtocols ?? []).map((protocol) => protocol.name),
    priority: server.priority,
    throttledPriority: server.throttledPriority,
    maxPriority: managesPriorities ?? server.guest?.priority ?? 0,
    ownEndpoint: server.guest !== undefined,
    ...parseBudget(server.budget),
    core: (server.core ?? 0) % platform.settings.cores,
    passive: server.passive ?? false,
    timeout: server.onTimeout &&
      { policy: server.onTimeout, reserve: requestTime(server, system?.servers ?? []) },
    restart: server.restart ?? true,
    memoryBytes: memoryOf(server, platform.system?.servers ?? []),
    heapBytes: parseSize(server.heap ?? DEFAULT_HEAP),
    retainedBytes: parseSize(server.retained ?? 0),
    calls: calleesOf(server, platform.system?.servers ?? []),
    grants,
    irqs: server.irqs ?? {},
    ports: managesPriorities ? platform.ports : [],
    config: equipment.config,
  };
}

/** Without these a process could neither have memory nor exit. */
export const ALWAYS_CALLED: readonly string[] = ["pager", "process"];

/** The servers in the call table of a process, in the order of `ports`. */
export function portsOf({ calls }: StartupDescription, ports: string[]): string[] {
  return ports.filter((name) => !calls || calls.includes(name) || ALWAYS_CALLED.includes(name));
}

function planTime(
  { priority, budget, core }: StartupDescription,
  task: Task | undefined,
  cores: number,
): Pick<StartupProgram, "priority" | "budget" | "core" | "firstRelease"> {
  if (task) {
    const { priority, budget, period, core, offset } = task;
    return { priority, budget: { budget, period }, core, firstRelease: offset };
  }
  return {
    priority,
    budget: budget === undefined ? undefined : parseBudget(budget),
    core: core === undefined ? undefined : core % cores,
  };
}

/** The processes that start with the machine, as the process manager is told of them. */
export function planStartup({ system, ports, settings }: Platform): StartupProgram[] {
  const tasks = system ? tasksOf(system, settings.cores) : [];
  return (system?.startup ?? []).map((entry, index) => ({
    path: `/boot/${entry.program}`,
    args: [entry.program, ...entry.args ?? []],
    env: settings.env,
    ...planTime(entry, tasks.find((task) => task.index === index), settings.cores),
    memoryLimit: entry.memory === undefined ? undefined : parseSize(entry.memory),
    ports: portsOf(entry, ports),
    restart: entry.restart ?? false,
    networkProgram: networkGrantOf(entry) || entry.sockets !== undefined ? index + 1 : undefined,
  }));
}
