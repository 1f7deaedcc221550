// Tells whether host files have changed without reading them.

/** A file's path, and what `stat` said of it just before it was read. */
export type Stamp = readonly [path: string, state: string];

/** What a build made, and the files that it was made from. */
export interface Stamped<Value> {
  value: Value;
  stamps: Stamp[];
}

export function stamp(path: string): Stamp {
  try {
    const { size, mtime, ctime, ino } = Deno.statSync(path);
    return [path, `${size} ${mtime?.getTime()} ${ctime?.getTime()} ${ino}`];
  } catch {
    return [path, "missing"];
  }
}

export function areCurrent(stamps: readonly Stamp[]): boolean {
  return stamps.every(([path, state]) => stamp(path)[1] === state);
}
