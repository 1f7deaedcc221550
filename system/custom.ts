// Systems of the user's own: deriving one from another, and reading one from a file.

import type {
  GuestDescription,
  ServerDescription,
  StartupDescription,
  SystemDescription,
} from "./description.ts";
import type { MachineOptions } from "./options.ts";
import { UsageError } from "./units.ts";

export interface SystemChanges {
  /** One that has the name of an existing server changes only the fields that it gives. */
  servers?: (Partial<ServerDescription> & { name: string })[];
  programs?: Record<string, URL>;
  startup?: StartupDescription[];
  guests?: GuestDescription[];
  channels?: SystemDescription["channels"];
}

/** `base`, with servers, programs, processes, guests and channels added or replaced. */
export function extendSystem(base: SystemDescription, changes: SystemChanges): SystemDescription {
  if (!Array.isArray(base?.servers) || typeof changes !== "object" || changes === null) {
    throw new UsageError("write extendSystem(defaultSystem, { ... }), with both arguments");
  }
  // Whatever is wrong with `changes` is passed on, for the check to name.
  const { servers = [], programs, startup = [], guests = [], channels = [] } = changes;
  if (![servers, startup, guests, channels].every(Array.isArray)) {
    return { ...base, ...changes as object };
  }
  const added = [...servers] as ServerDescription[];
  const kept = base.servers.map((server) => {
    const index = added.findIndex((change) => change?.name === server.name);
    return index < 0 ? server : { ...server, ...added.splice(index, 1)[0] };
  });
  // A change to a server that starts on demand lists it. One with its own entry is another server.
  const onDemand = base.servers.flatMap((server) => server.onDemand ?? []);
  const completed = added.map((change) => {
    const original = onDemand.find(({ name }) => name === change?.name);
    return original && !change.entry ? { ...original, ...change } : change;
  });
  return {
    ...changes,
    servers: [...kept, ...completed],
    programs: { ...base.programs, ...programs },
    startup: [...base.startup ?? [], ...startup],
    ...base.guests && { guests: [...base.guests, ...guests] },
    ...base.channels && { channels: [...base.channels, ...channels] },
  };
}

// The checker is loaded only when it is needed, which a boot of the default system is not.

/**
 * Returns the system as a machine runs it, with a monitor for each guest. Throws a `UsageError` that
 * names each mistake in it for these options, and its cure.
 */
export async function checkSystem(
  system: SystemDescription,
  options: MachineOptions,
): Promise<SystemDescription> {
  const complete = (await import("./check/mod.ts")).check(system, "the system");
  checkStartAndEnd(complete, options);
  return complete;
}

function checkStartAndEnd(
  system: SystemDescription,
  { init, timeout, replay, bootFiles }: MachineOptions,
): void {
  if (init === null) return;
  if (system.servers.some(({ name }) => name === "process")) {
    if (init || replay || Object.hasOwn({ ...system.programs, ...bootFiles }, "sosh")) return;
    throw new UsageError('the system has no program "sosh"; extend defaultSystem, or give --init');
  }
  const cause = 'the system has no server called "process"';
  if (init) throw new UsageError(`${cause} to start ${init.path}; extend defaultSystem`);
  const endsWithGuest = system.servers.some(({ guest }) => guest?.console === "exclusive");
  if (timeout !== undefined || endsWithGuest) return;
  throw new UsageError(
    `${cause}, so it has no shell and would never stop; give --timeout, or in the library init: null`,
  );
}

/** The checked default export of the module at `path`. */
export async function loadSystem(path: string | URL): Promise<SystemDescription> {
  return await (await import("./check/mod.ts")).load(path);
}
