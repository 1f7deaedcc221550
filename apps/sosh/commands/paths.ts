// What the file commands share: joining paths, and where a copy or a move goes.

import { type FileInfo, lstat, stat } from "libsos";
import { type Invocation, unlessFailed } from "../builtin.ts";

export function join(folder: string, name: string): string {
  return folder.endsWith("/") ? folder + name : `${folder}/${name}`;
}

export function baseName(path: string): string {
  return path.split("/").findLast((name) => name !== "") ?? "/";
}

/** The bare name "console" stands for the device, unless a file here has that name. */
export function orConsole(name: string): string {
  return name === "console" && !unlessFailed(() => lstat(name)) ? "/dev/console" : name;
}

export function isFolder(path: string): boolean {
  return unlessFailed(() => stat(path))?.kind === "directory";
}

export function sameFile(first: FileInfo, second: FileInfo | undefined): boolean {
  return first.device === second?.device && first.inode === second.inode;
}

/** Each source of `SOURCE... TARGET` with its destination. */
export function destinations(invocation: Invocation): [from: string, to: string][] {
  const sources = invocation.operands.slice(0, -1);
  const target = invocation.operands.at(-1)!;
  if (isFolder(target)) return sources.map((from) => [from, join(target, baseName(from))]);
  if (sources.length === 1) return [[sources[0]!, target]];
  invocation.complain(`${target}: not a directory`);
  return [];
}
