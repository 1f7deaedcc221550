// The file server's handles on mapped files. No call here blocks the pager.

import { Failure } from "../../../libsos/abi/errno.ts";
import type { AsyncClient } from "../../../libsos/ipc/async_client.ts";
import { isMissingMethod } from "../../../libsos/ipc/internal/missing_method.ts";
import type { FileControl } from "../../../libsos/protocol/file.ts";
import type { Files, OpenFile } from "../ports.ts";

const MAX_PATH_BYTES = 4096;

function ignoreFailure(error: unknown): void {
  if (!(error instanceof Failure)) throw error;
}

export class FileHandles implements Files {
  /** No handle is asked for before this, or it could be taken for a stray. */
  #swept = Promise.resolve();

  constructor(private readonly server: AsyncClient<typeof FileControl.methods>) {}

  fromDescriptor(client: number, descriptor: number): Promise<OpenFile> {
    return this.#swept.then(() => this.server.hold({ client, descriptor }));
  }

  retain(handle: number): Promise<OpenFile> {
    return this.#swept.then(() => this.server.retain({ handle }));
  }

  async read(handle: number, position: number, into: Uint8Array): Promise<number> {
    return (await this.server.read({ handle, position, into })).count;
  }

  write(handle: number, position: number, from: Uint8Array): Promise<unknown> {
    return this.server.write({ handle, position, from });
  }

  sync(handle: number): Promise<unknown> {
    return this.server.flush({ handle });
  }

  isSealed(handle: number): Promise<boolean> {
    return this.server.isSealed({ handle }).then(({ sealed }) => sealed, (error) => {
      if (isMissingMethod(error)) return false;
      throw error;
    });
  }

  async path(handle: number): Promise<string> {
    const into = new Uint8Array(MAX_PATH_BYTES);
    const { length } = await this.server.path({ handle, into });
    return new TextDecoder().decode(into.subarray(0, length));
  }

  close(handle: number): void {
    this.server.release({ handle }).catch(ignoreFailure);
  }

  /** A crash can lose the answer that gave a handle, or the call that was to release one. */
  releaseStrays(known: ReadonlySet<number | undefined>): void {
    this.#swept = this.#all().then((handles) => {
      for (const handle of handles) if (!known.has(handle)) this.close(handle);
    }, ignoreFailure);
  }

  async #all(): Promise<number[]> {
    const all: number[] = [];
    for (;;) {
      const { handles } = await this.server.mapped({ after: all.at(-1) ?? 0 });
      if (handles.length === 0) return all;
      all.push(...handles);
    }
  }
}
