// A machine whose first program only waits. The host calls with that program's badge, and so acts
// as a process that starts and watches others.

import type { MachineOptions, ServerDescription } from "../../mod.ts";
import { packStrings, Process } from "../../libsos/protocol/process.ts";
import { startServers } from "../support/machine.ts";
import { waitsForEver } from "../support/tiny_elf.ts";

export async function until<Value>(get: () => Promise<Value>): Promise<NonNullable<Value>> {
  while (true) {
    const value = await get();
    if (value) return value;
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
}

export async function startIdle(
  options: MachineOptions = {},
  server: string | ServerDescription = "process",
) {
  const machine = await startServers({
    servers: [server, "pager", "file", "timer", "console"],
    init: { path: "/boot/idle", args: ["idle"], stdio: ["console", "console", "console"] },
    ...options,
    bootFiles: { idle: waitsForEver(), ...options.bootFiles },
  });
  async function rows() {
    const found = [];
    for (let cursor = 0;;) {
      const row = await machine.connect(Process, "process").list({ cursor }).catch((error) => {
        if (error.name !== "ENOENT") {
          throw new Error([error.message, ...machine.messages].join("\n"));
        }
      });
      if (!row) return found;
      if (!row.server) found.push(row);
      cursor = row.next;
    }
  }
  const { pid: first } = await until(async () => (await rows()).find(({ waitsFor }) => waitsFor));
  const manager = machine.connect(Process, "process", { badge: first });
  /** `command` is a name in /boot, then the arguments. */
  async function spawn(command: string, more = {}) {
    const words = command.split(" ");
    const [args, env] = [packStrings(words), packStrings([`CORES=${options.cores ?? 1}`])];
    return (await manager.spawn({ path: `/boot/${words[0]}`, args, env, ...more })).pid;
  }
  const statusOf = async (pid: number) => (await manager.wait({ pid })).status;
  return {
    machine,
    first,
    manager,
    rows,
    spawn,
    statusOf,
    rowOf: async (pid: number) => (await rows()).find((row) => row.pid === pid),
    run: async (command: string, more = {}) => statusOf(await spawn(command, more)),
    [Symbol.asyncDispose]: () => machine[Symbol.asyncDispose](),
  };
}
