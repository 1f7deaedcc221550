// Cuts a host stream into lines, so that what a read returns does not depend on how the host's
// pipe cut it. Another program can still wait for the answer to one line before it sends the next.

import { concatenate } from "../../host/serial/script_decoder.ts";
import { readChunk, type Source } from "../../host/serial/streams.ts";

const LINE_FEED = 0x0a;

/** Each read gives one line, or as much of it as fits. */
export function byLines(source: Source): Source {
  let unread: Uint8Array = new Uint8Array();
  return {
    async read(buffer) {
      const lineLength = (): number => unread.subarray(0, buffer.length).indexOf(LINE_FEED) + 1;
      while (lineLength() === 0 && unread.length < buffer.length) {
        const chunk = await readChunk(source);
        if (chunk === null) break;
        unread = concatenate(unread, chunk);
      }
      const piece = unread.subarray(0, lineLength() || buffer.length);
      unread = unread.subarray(piece.length);
      buffer.set(piece);
      return piece.length > 0 || buffer.length === 0 ? piece.length : null;
    },
  };
}
