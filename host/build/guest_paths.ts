// What an import in a guest's file may name: one of the libraries, or another file of the guest.

/** libsos, the files of it that run in a worker, and zod. */
const LIBRARY = /^(libsos(\/(abi|ipc|linux|program|protocol|time|worker)\/\w+\.ts)?|zod(\/mini)?)$/;

/** A host file that was copied into the machine alone, without its neighbours. */
export interface LoneFile {
  /** Inside the machine. */
  path: string;
  /** As the user wrote it, which is what messages and stack traces call it. */
  hostPath: string;
}

export function isLibrary(specifier: string): boolean {
  return LIBRARY.test(specifier);
}

/** The absolute path that `specifier` means in the file `importer`; undefined if it is no path. */
export function resolveGuestPath(importer: string, specifier: string): string | undefined {
  if (!/^\.{0,2}\//.test(specifier)) return undefined;
  const parts: string[] = [];
  for (
    const part of (specifier[0] === "/" ? specifier : `${importer}/../${specifier}`).split("/")
  ) {
    if (part === "..") parts.pop();
    else if (part !== "." && part !== "") parts.push(part);
  }
  return `/${parts.join("/")}`;
}
