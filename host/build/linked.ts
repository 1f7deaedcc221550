// Runs a script that link.ts has made of the host's modules.

type Load = (specifier: string, options?: ImportCallOptions) => Promise<unknown>;

/** The value of such a script. */
export type Chunks = Record<string, (load: Load) => Promise<unknown>>;

export const ENTRY_CHUNK = "./entry.js";

/** Gives the exports of the module that was linked. What the script does not hold, Deno imports. */
export function runLinked<Exports>(chunks: Chunks): Promise<Exports> {
  const loaded = new Map<string, Promise<unknown>>();
  const load: Load = (specifier, options) =>
    loaded.getOrInsertComputed(
      specifier,
      () => chunks[specifier]?.(load) ?? import(specifier, options),
    );
  return load(ENTRY_CHUNK) as Promise<Exports>;
}
