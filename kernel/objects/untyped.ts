// Untyped memory, from which objects are made.
//
// Whoever wants an object pays for it from an untyped that they hold, so no thread can use up the
// memory of another. This file only keeps the accounts; invoke/untyped.ts makes the objects.

import { PAGE_SIZE } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { BaseObject } from "./base_object.ts";

export class Untyped extends BaseObject {
  readonly type = "untyped";
  used = 0;
  objects = 0;
  /** Memory from this address on has never been handed out, so it is still zero. */
  untouchedFrom = 0;
  /** The offset from which nothing is handed out now. */
  #watermark = 0;
  /** Blocks below the watermark that came back, by size. */
  readonly #returned = new Map<number, number[]>();

  /** Gives `object` its memory. Returns how many of its first bytes may hold old data. */
  allocate(object: BaseObject, bytes: number): number {
    let physical = this.#returned.get(bytes)?.pop();
    if (physical === undefined) {
      const alignment = Math.min(bytes, PAGE_SIZE);
      const offset = Math.ceil(this.#watermark / alignment) * alignment;
      if (offset + bytes > this.bytes) {
        throw new Failure(Errno.ENOMEM, `the untyped has no room for ${bytes} more bytes`);
      }
      this.#watermark = offset + bytes;
      physical = this.physical + offset;
    }
    const stale = Math.max(0, Math.min(bytes, this.untouchedFrom - physical));
    this.untouchedFrom = Math.max(this.untouchedFrom, physical + bytes);
    object.origin = this;
    object.physical = physical;
    object.bytes = bytes;
    this.used += bytes;
    this.objects++;
    return stale;
  }

  free({ physical, bytes }: BaseObject): void {
    this.used -= bytes;
    if (--this.objects === 0) {
      this.#watermark = 0;
      this.#returned.clear();
    } else if (physical + bytes === this.physical + this.#watermark) {
      this.#watermark -= bytes;
    } else if (!this.#returned.get(bytes)?.push(physical)) {
      this.#returned.set(bytes, [physical]);
    }
  }
}
