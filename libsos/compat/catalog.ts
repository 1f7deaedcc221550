// Which file holds each of Node's built-in modules and each global. The loader reads this, and
// loads a file when a program first uses it. Paths are relative to this folder.

/** By name, without `node:`. A file's default export is what `require` gives. */
export const MODULES: Record<string, string> = {
  "events": "node/events.ts",
};

export const GLOBALS: Record<string, [file: string, exportName: string]> = {
  setTimeout: ["../program/loop/timeouts.ts", "setTimeout"],
  setInterval: ["../program/loop/timeouts.ts", "setInterval"],
  setImmediate: ["../program/loop/timeouts.ts", "setImmediate"],
  clearTimeout: ["../program/loop/timeouts.ts", "clearTimeout"],
  clearInterval: ["../program/loop/timeouts.ts", "clearInterval"],
  clearImmediate: ["../program/loop/timeouts.ts", "clearImmediate"],
  self: ["web/self.ts", "self"],
  global: ["web/self.ts", "self"],
};
