// Finds the prelude of an image: the modules that declare its protocols.
//
// Declaring them is most of what a server does at its start, and it needs nothing of the machine.
// So a worker runs its prelude while it loads, beside the other workers (host/worker/inside/main.ts).

import { folderOf, isInside, resolvePath } from "../../libsos/loader/paths.ts";
import { CHECKOUT, HostFiles } from "./host_files.ts";

const FOLDERS = ["libsos/abi", "libsos/protocol"].map((folder) => `${CHECKOUT}/${folder}`);
const COMMENT_LINE = /^\s*(\/\/|\/?\*).*/gm;
const IMPORT = /^(?:import|export) (?!type )[^;=]*? from "(\.[^"]+)";/gm;
const CONSOLE_CALL =
  /\bconsole\.(log|error|warn|info|debug|trace|table|dir|assert|count|group|time)/;

export interface Survey {
  prelude: string[];
  /** esbuild puts a server's `console` before all else, which leaves nothing to the prelude. */
  usesConsole: boolean;
}

/** A module that this misses merely runs later, with the rest of the image. */
export function survey(entry: string): Survey {
  const files = new HostFiles();
  const reached = new Set([entry]);
  const found: Survey = { prelude: [], usesConsole: false };
  for (const path of reached) {
    if (files.kind(path) !== "file") continue;
    const text = files.readText(path);
    if (FOLDERS.some((folder) => isInside(folder, path))) found.prelude.push(path);
    found.usesConsole ||= CONSOLE_CALL.test(text.replace(COMMENT_LINE, ""));
    for (const [, specifier] of text.matchAll(IMPORT)) {
      reached.add(resolvePath(folderOf(path), specifier!));
    }
  }
  return found;
}
