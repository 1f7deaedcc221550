// Why an import in a guest's file leads nowhere, and the cure.

import { dirname, extname, isAbsolute, join, normalize, sep } from "node:path";
import type { LoneFile } from "./guest_paths.ts";

/** The innermost host folder that holds both the program and what it imports. */
function folderOfBoth({ hostPath }: LoneFile, specifier: string): string {
  const climbs = normalize(specifier).split(sep).filter((part) => part === "..");
  const folder = join(dirname(hostPath), ...climbs);
  return /^[\w./@+-]+$/.test(folder) ? folder : JSON.stringify(folder);
}

/** `path` is what `specifier` means, if it is a path. `lone` is the importer, if it is alone. */
export function whyNoImport(specifier: string, path?: string, lone?: LoneFile): string {
  const start = `cannot import "${specifier}"`;
  if (specifier === "sos") {
    const uses = "give this file to --system, sos test or deno run; a program imports libsos";
    return `${start}: it is the library of the host; ${uses}`;
  }
  if (path === undefined) {
    const isFile = /^[^:]+\.(m?[jt]s|json)$/.test(specifier) && !specifier.startsWith("libsos/");
    const meant = isFile ? `./${specifier}` : /^npm:zod(@|$)/.test(specifier) && "zod";
    const cure = meant ? `; write "${meant}"` : "";
    return `${start}: only libsos, zod and files are here${cure}`;
  }
  const ending = extname(specifier) === "" ? "; write the file's whole name, with its ending" : "";
  if (!lone || isAbsolute(specifier)) return `${start}: there is no file ${path}${ending}`;
  const cure = `give --share ${folderOfBoth(lone, specifier)}`;
  return `${start}: a program sees no host file outside the share; ${cure}${ending}`;
}
