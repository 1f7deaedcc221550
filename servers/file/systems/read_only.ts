// What the file systems that cannot be changed have in common.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Awaitable, Changes, Node, Space, Target } from "./file_system.ts";

function refuse(): never {
  throw new Failure(Errno.EROFS);
}

export class ReadOnlySystem {
  readonly readOnly: boolean = true;
  readonly create = refuse;
  readonly link = refuse;
  readonly remove = refuse;
  readonly rename = refuse;
  readonly write = refuse;

  change(_target: Target, _changes: Changes): void {
    refuse();
  }

  open(_node: Node): Awaitable<number> {
    return 0;
  }

  close(_target: Target): void {}

  flush(): void {}

  space(): Space {
    return { totalBytes: 0, freeBytes: 0, totalFiles: 0, freeFiles: 0 };
  }
}
