// Boots some of the default system's servers, each in a real worker under the real kernel.

import {
  boot,
  defaultSystem,
  type Machine,
  type MachineOptions,
  type ServerDescription,
} from "../../mod.ts";

export interface ServerTestOptions extends MachineOptions {
  /** Names from the default system, or whole descriptions. Calls to the others are left out. */
  servers: (string | ServerDescription)[];
}

export function startServers({ servers, ...options }: ServerTestOptions): Promise<Machine> {
  const chosen = [
    ...defaultSystem.servers.filter(({ name }) => servers.includes(name)),
    ...servers.filter((server) => typeof server !== "string"),
  ];
  const present = (name: string): boolean =>
    name === "root" || chosen.some((server) => server.name === name);
  const system = {
    servers: chosen.map((server) => ({ ...server, calls: server.calls?.filter(present) })),
    programs: Object.fromEntries(
      Object.entries(defaultSystem.programs).filter(([name]) => name !== "sosh"),
    ),
  };
  return boot({ init: null, system, ...options });
}
