// /proc as a tree whose contents are made when they are read. The file server does the rest.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Manager } from "../manager.ts";
import { encode } from "../support/bytes.ts";
import { type Entry, folder, link } from "./entries.ts";
import { machineEntries } from "./machine.ts";
import { processFolder } from "./process.ts";

const MARKS = { file: "", folder: "/", link: "@" } as const;

export async function procEntry(
  manager: Manager,
  asker: number,
  path: string,
): Promise<{ kind: Entry["kind"]; contents: Uint8Array }> {
  const { processes } = manager.table;
  const names = path.split("/").filter((name) => name !== "");
  if (names[0] === "self" && names.length > 1) names[0] = String(asker);
  let entry: Entry | undefined = folder(() => {
    const entries: Record<string, Entry> = { ...machineEntries(manager), self: link(`${asker}`) };
    // Only a listing needs them all.
    for (const pid of names.length > 0 ? [Number(names[0])] : processes.keys()) {
      const process = processes.get(pid);
      if (process) entries[pid] = processFolder(manager, process, pid === asker);
    }
    return entries;
  });
  for (const name of names) {
    if (entry.kind !== "folder") throw new Failure(Errno.ENOTDIR);
    const entries: Record<string, Entry> = entry.entries();
    entry = Object.hasOwn(entries, name) ? entries[name] : undefined;
    if (!entry) throw new Failure(Errno.ENOENT);
  }
  const contents = entry.kind === "folder"
    ? Object.entries(entry.entries()).map(([name, { kind }]) => `${name}${MARKS[kind]}\n`).join("")
    : await entry.read();
  return { kind: entry.kind, contents: typeof contents === "string" ? encode(contents) : contents };
}
