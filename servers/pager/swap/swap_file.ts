// Swap in a file of the file server's, on NFS for instance.
//
// The first page says that the file is swap. A file that holds anything else is refused, so that a
// slip in the path destroys nothing.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { AsyncClient } from "../../../libsos/ipc/async_client.ts";
import { Open } from "../../../libsos/linux/file.ts";
import { type FileControl, SYSTEM_CLIENT } from "../../../libsos/protocol/file.ts";
import { forEachRun, PAGE_SIZE } from "../page.ts";
import type { SwapStore } from "../ports.ts";

const SIGNATURE = new TextEncoder().encode("SOS swap, version 1\n");

export class SwapFile implements SwapStore {
  #handle: Promise<number> | undefined;

  constructor(
    private readonly server: AsyncClient<typeof FileControl.methods>,
    private readonly path: string,
    /** Keeps the handle across restarts. See `Retained.swapHandle`. */
    private readonly kept: Float64Array,
  ) {
    if (kept[0]) this.#handle = Promise.resolve(kept[0] - 1);
  }

  /** Opens the file, unless it is open. After a failure, the next call tries again. */
  open(): Promise<number> {
    return this.#handle ??= this.#open().catch((error) => {
      this.#handle = undefined;
      throw error instanceof Failure
        ? new Failure(error.code, `${this.path}: ${error.message}`)
        : error;
    });
  }

  read(slots: number[], into: Uint8Array): Promise<void> {
    return this.#transfer(slots, into, async (handle, position, into) => {
      const { count } = await this.server.read({ handle, position, into });
      if (count < into.length) throw new Failure(Errno.EIO, `${this.path} has been cut short`);
    });
  }

  write(slots: number[], from: Uint8Array): Promise<void> {
    return this.#transfer(
      slots,
      from,
      (handle, position, from) => this.server.write({ handle, position, from, extend: true }),
    );
  }

  async #open(): Promise<number> {
    const { handle, kind, size } = await this.server.open({
      client: SYSTEM_CLIENT,
      path: new TextEncoder().encode(this.path),
      flags: Open.readWrite | Open.create,
    });
    try {
      if (kind !== "regular") throw new Failure(Errno.EINVAL, "it is not a regular file");
      const start = new Uint8Array(SIGNATURE.length);
      if (size === 0) {
        await this.server.write({ handle, position: 0, from: SIGNATURE, extend: true });
      }
      await this.server.read({ handle, position: 0, into: start });
      if (start.some((byte, at) => byte !== SIGNATURE[at])) {
        throw new Failure(Errno.EEXIST, "it exists and is not a swap file");
      }
      this.kept[0] = handle + 1;
      return handle;
    } catch (error) {
      await this.server.release({ handle });
      throw error;
    }
  }

  /** It fails only once every part has ended, since the buffer is then used again. */
  async #transfer(
    slots: number[],
    data: Uint8Array,
    move: (handle: number, position: number, part: Uint8Array) => Promise<unknown>,
  ): Promise<void> {
    const handle = await this.open();
    const parts: Promise<unknown>[] = [];
    forEachRun(slots, (first, count) => {
      const part = data.subarray(first * PAGE_SIZE, (first + count) * PAGE_SIZE);
      parts.push(move(handle, (slots[first]! + 1) * PAGE_SIZE, part));
    });
    await Promise.allSettled(parts);
    await Promise.all(parts);
  }
}
