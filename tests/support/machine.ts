// Boots some of the default system's servers, each in a real worker under the real kernel.
// With SOS_SYSTEM=FILE they are that system's servers of the same names, so that our tests judge a
// user's replacement.

import {
  boot,
  defaultSystem,
  type Machine,
  type MachineOptions,
  type ServerDescription,
} from "../../mod.ts";
import { loadSystem } from "../../system/custom.ts";

const replacement = Deno.env.get("SOS_SYSTEM");
export const systemUnderTest = replacement ? await loadSystem(replacement) : defaultSystem;

export interface ServerTestOptions extends MachineOptions {
  /** Names from the default system, or whole descriptions. Calls to the others are left out. */
  servers: (string | ServerDescription)[];
}

function hasUsersCode({ entry }: ServerDescription): boolean {
  return !defaultSystem.servers.some((server) => server.entry.href === entry.href);
}

export function startServers({ servers, ...options }: ServerTestOptions): Promise<Machine> {
  // A replacement may rely on servers that the default system lacks.
  const isUsers = (name: string): boolean =>
    !defaultSystem.servers.some((server) => server.name === name);
  const wanted = systemUnderTest.servers.filter(({ name }) =>
    servers.includes(name) || isUsers(name)
  );
  // The user's code gets every capability that a real boot gives it, the timer's too.
  const callees = wanted.filter(hasUsersCode).flatMap(({ calls = [] }) => [...calls, "timer"])
    .filter((callee) => !servers.some((one) => typeof one !== "string" && one.name === callee));
  const chosen = [
    ...systemUnderTest.servers.filter((one) => wanted.includes(one) || callees.includes(one.name)),
    ...servers.filter((server) => typeof server !== "string"),
  ];
  const present = (name: string): boolean =>
    name === "root" || chosen.some((server) => server.name === name);
  const system = {
    servers: chosen.map((server) => ({
      ...server,
      calls: server.calls?.filter(present),
      http: undefined,
    })),
    programs: Object.fromEntries(
      Object.entries(systemUnderTest.programs).filter(([name]) => name !== "sosh"),
    ),
  };
  return boot({ init: null, system, ...options });
}
