// Checks a system description, and words each mistake as "entry: field: cause; cure".

import { join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { stripVTControlCharacters } from "node:util";
import type { SystemDescription } from "../description.ts";
import { UsageError } from "../units.ts";
import { monitorOf } from "../vm/monitor.ts";
import { type Mistake, mistakesIn } from "./rules.ts";
import { SystemShape } from "./shape.ts";

const ENTRIES: Record<PropertyKey, string> = {
  servers: "server",
  programs: "program",
  startup: "startup process",
  guests: "guest",
  channels: "channel",
};

function valueAt(system: unknown, path: PropertyKey[]): unknown {
  return path.reduce((value, key) => (value as Record<PropertyKey, unknown>)?.[key], system);
}

function word(system: unknown, { path, message }: Mistake): string {
  const [list, key, field] = path;
  const missing = path.length > 0 && valueAt(system, path) === undefined;
  const parts = [missing ? `missing; ${message.replace(/^must/, "it must")}` : message];
  if (field !== undefined) parts.unshift(String(field));
  if (key !== undefined) {
    const entry = valueAt(system, [list!, key]) as { name?: unknown; program?: unknown };
    const name = typeof key === "string" ? key : entry?.name ?? entry?.program;
    const which = typeof name === "string" ? JSON.stringify(name) : `number ${Number(key) + 1}`;
    parts.unshift(`${ENTRIES[list!]} ${which}`);
  } else if (list !== undefined) parts.unshift(String(list));
  return parts.join(": ");
}

function refuse(system: unknown, source: string, mistakes: Iterable<Mistake>): void {
  const lines = [...new Set([...mistakes].map((mistake) => word(system, mistake)))];
  if (lines.length === 0) return;
  if (lines.length === 1) throw new UsageError(`${source}: ${lines[0]}`);
  throw new UsageError([`${source} has ${lines.length} mistakes:`, ...lines].join("\n  "));
}

function withMonitors(system: SystemDescription, source: string): SystemDescription {
  const { guests, ...rest } = system;
  if (!guests) return system;
  const monitors = guests.map((guest) =>
    monitorOf(guest, (field) => `${source}: guest "${guest.name}": ${field}`)
  );
  return { ...rest, servers: [...system.servers, ...monitors] };
}

/**
 * Returns the system with each guest replaced by the server that is its monitor. `source` is what to
 * call the description in a message.
 */
export function check(system: unknown, source: string): SystemDescription {
  refuse(system, source, SystemShape.safeParse(system).error?.issues ?? []);
  const complete = withMonitors(system as SystemDescription, source);
  refuse(complete, source, mistakesIn(complete));
  return complete;
}

async function infoOf(path: string): Promise<Deno.FileInfo | undefined> {
  try {
    return await Deno.stat(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw error;
  }
}

export async function load(location: string | URL): Promise<SystemDescription> {
  let path = location instanceof URL ? fileURLToPath(location) : resolve(location);
  if ((await infoOf(path))?.isDirectory) path = join(path, "system.ts");
  const info = await infoOf(path);
  if (!info) {
    throw new UsageError(`${path}: no such file; sos new NAME writes a system to start from`);
  }
  if (!info.isFile || !/\.m?[jt]s$/.test(path)) {
    throw new UsageError(
      `${path}: a system is a .ts or .js module, such as the system.ts of sos new`,
    );
  }
  const module = await import(pathToFileURL(path).href).catch((error) => {
    const cause = stripVTControlCharacters(String(error?.message ?? error));
    if (cause.startsWith("the host needs the capability")) {
      throw new UsageError(
        `${path} runs a server on the host; a system names a server's module as its entry, and does not import it`,
      );
    }
    throw new UsageError(`${path} cannot be loaded: ${cause}`);
  });
  if (module.default !== undefined) return check(module.default, path);
  throw new UsageError(
    `${path} has no default export; write export default extendSystem(defaultSystem, { ... })`,
  );
}
