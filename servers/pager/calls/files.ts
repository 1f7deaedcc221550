// What the file server reports about files that are mapped.

import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import type { PagerFiles } from "../../../libsos/protocol/pager.ts";
import type { Memory } from "../memory.ts";
import { pageOf, pagesFor } from "../page.ts";

export function fileCalls({ files }: Memory): Handlers<typeof PagerFiles.methods> {
  /** A file that has just lost its last mapping is still reported; its version will tell. */
  function mapped(identity: string) {
    const file = files.all.get(Number(identity));
    return file?.users ? file : undefined;
  }

  return {
    flush({ identity, offset, length }) {
      const file = mapped(identity);
      if (file?.changed.size) return files.flush(file, pageOf(offset), pagesFor(offset + length));
    },

    async wrote({ identity, offset, data }, caller) {
      if (!mapped(identity)) return;
      const bytes = await caller.read(data.address, data.length);
      const file = mapped(identity);
      if (file) files.wrote(file, offset, bytes);
    },

    resized({ identity, size }) {
      const file = mapped(identity);
      if (file) files.resized(file, size);
    },
  };
}
