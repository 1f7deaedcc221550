// node:readline

import { Interface } from "./readline/interface.ts";

export { clearLine, clearScreenDown, cursorTo, moveCursor } from "./cursor.ts";
export { emitKeypressEvents } from "./readline/keys.ts";
export * as promises from "./readline/promises.ts";
export { Interface };

export const createInterface = (first: unknown, output?: unknown): Interface =>
  new Interface(first, output);
