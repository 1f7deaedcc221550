// Finds the text of a source file, and the URL by which an editor on the host knows it.

import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { CHECKOUT } from "../../host/build/host_files.ts";
import { ConfinedFiles, ProjectFiles } from "../../host/build/project_files.ts";
import type { Project } from "../../host/worker/image.ts";
import type { Settings } from "../options.ts";
import type { Source } from "./script.ts";

const HOME = "/home/";

function read(path: string): Source | undefined {
  try {
    return { url: pathToFileURL(path).href, text: Deno.readTextFileSync(path) };
  } catch {
    return undefined;
  }
}

/** A file of SOS. Those of its packages are not shown. */
export function ownSource(name: string): Source | undefined {
  return read(join(CHECKOUT, name));
}

/** The name comes from the program, so it reaches no file that the program could not import. */
export function projectText({ root, modules }: Project, name: string): Source | undefined {
  if (Object.hasOwn(modules, name)) return read(name);
  const { text } = new ProjectFiles(new ConfinedFiles(root)).read(name);
  return { url: pathToFileURL(name).href, text };
}

/** A file of the machine keeps its own path, unless it is in the share or was copied in. */
export function urlOnHost(name: string, { share, init }: Settings, workingFolder: string): string {
  if (name === init?.hostPath) return pathToFileURL(resolve(workingFolder, name)).href;
  const isShared = share !== undefined && name.startsWith(HOME);
  return pathToFileURL(isShared ? join(share, name.slice(HOME.length)) : resolve("/", name)).href;
}
