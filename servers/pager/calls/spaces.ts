// An address space's figures and resource limits, for the process manager.

import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import type { PagerSpaces } from "../../../libsos/protocol/pager.ts";
import type { Memory } from "../memory.ts";
import { pageOf } from "../page.ts";
import { rollupText, smapsText } from "../proc/smaps.ts";
import { answerWithText } from "./arguments.ts";

export function spaceCalls(memory: Memory): Handlers<typeof PagerSpaces.methods> {
  const { spaces } = memory;
  return {
    async smaps({ space, rollup, into }, caller) {
      const text = await (rollup ? rollupText : smapsText)(memory, spaces.get(space));
      return answerWithText(caller, into, text);
    },

    limit({ space, lockedBytes, dataBytes }) {
      const limits = { lockLimit: pageOf(lockedBytes), dataLimit: pageOf(dataBytes) };
      spaces.update(spaces.get(space), limits);
    },
  };
}
