// Which file holds each of Node's built-in modules and each global. The loader reads this, and
// loads a file when a program first uses it. Paths are relative to this folder.

/** By name, without `node:`. A file's default export is what `require` gives. */
export const MODULES: Record<string, string> = {
  "events": "node/events.ts",
};

export const GLOBALS: Record<string, [file: string, exportName: string]> = {
  self: ["web/self.ts", "self"],
  global: ["web/self.ts", "self"],
};
