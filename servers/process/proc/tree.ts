// /proc as a tree whose contents are made when they are read. The file server does the rest.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Manager } from "../manager.ts";
import { MANAGER_PID } from "../records/table.ts";
import { encode } from "../support/bytes.ts";
import { type Entry, folder, link } from "./entries.ts";
import { machineEntries } from "./machine.ts";
import { processFolder } from "./process.ts";

const MARKS = { file: "", folder: "/", link: "@" } as const;

/** `name` is the one entry that is wanted. Without it, they all are. */
function topEntries(manager: Manager, asker: number, name?: string): Record<string, Entry> {
  const { table: { processes, threads }, itself } = manager;
  const entries: Record<string, Entry> = {
    ...machineEntries(manager, processes.get(asker) ?? itself),
    self: link(`${asker}`),
    "thread-self": link(`${asker}/task/${asker}`),
  };
  for (const id of name === undefined ? [MANAGER_PID, ...processes.keys()] : [Number(name)]) {
    // A thread has a folder here too, which is not listed.
    const task = processes.has(id) ? undefined : threads.get(id);
    const process = id === MANAGER_PID ? itself : task?.process ?? processes.get(id);
    if (process) entries[id] = processFolder(manager, process, process.pid === asker, task);
  }
  return entries;
}

/** `asker` is the process that reads, or 0 if that is not known. */
export function findEntry(manager: Manager, asker: number, path: string): Entry {
  const names = path.split("/").filter((name) => name !== "");
  if (names[0] === "self" && names.length > 1) names[0] = String(asker);
  let entry: Entry | undefined = folder(() => topEntries(manager, asker, names[0]));
  for (const name of names) {
    if (entry.kind !== "folder") throw new Failure(Errno.ENOTDIR);
    const entries: Record<string, Entry> = entry.entries();
    entry = Object.hasOwn(entries, name) ? entries[name] : undefined;
    if (!entry) throw new Failure(Errno.ENOENT);
  }
  return entry;
}

export async function contentsOf(entry: Entry): Promise<Uint8Array> {
  const contents = entry.kind === "folder"
    ? Object.entries(entry.entries()).map(([name, { kind }]) => `${name}${MARKS[kind]}\n`).join("")
    : await entry.read();
  return typeof contents === "string" ? encode(contents) : contents;
}
