// What an import in a guest's file may name: one of the libraries, or another file of the guest.

const LIBRARIES = ["libsos", "zod", "zod/mini"];

export function isLibrary(specifier: string): boolean {
  return LIBRARIES.includes(specifier);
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
