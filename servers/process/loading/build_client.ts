// How a server has the builder device build a guest's program. This runs in a worker.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { AsyncClient } from "../../../libsos/ipc/async_client.ts";
import { type Builder, MAX_SOURCE_BYTES } from "../../../libsos/protocol/builder.ts";

export { MAX_SOURCE_BYTES };

const TEXT_BYTES = 8192;

export interface BuiltProgram {
  /** The name to give `Thread.startWorker`. */
  image: string;
  /** Gives the name up. Call it once the worker has started, or will not be. */
  release(): Promise<void>;
}

/**
 * Builds the program at the absolute `path`. `read` gives a whole file as the guest sees it, or
 * undefined if there is no such regular file; it need read no more than `MAX_SOURCE_BYTES` + 1.
 * A fault in the source is ENOEXEC, with lines of `file:line:column: cause` as its detail.
 */
export async function buildProgram(
  builder: AsyncClient<typeof Builder.methods>,
  path: string,
  read: (path: string) => Promise<Uint8Array | undefined>,
): Promise<BuiltProgram> {
  const { build } = await builder.begin({ path: new TextEncoder().encode(path) });
  const release = async (): Promise<void> => void await builder.end({ build });
  try {
    const bytes = new Uint8Array(TEXT_BYTES);
    while (true) {
      const { state, length, image } = await builder.next({ build, text: bytes });
      if (state === "built") return { image, release };
      const text = new TextDecoder().decode(bytes.subarray(0, length));
      if (state === "failed") throw new Failure(Errno.ENOEXEC, text);
      const file = await read(text);
      if (file !== undefined && file.length > MAX_SOURCE_BYTES) {
        throw new Failure(
          Errno.ENOEXEC,
          `${text}: more than ${MAX_SOURCE_BYTES >> 20} MiB of source`,
        );
      }
      await builder.supply({
        build,
        found: file !== undefined,
        contents: file ?? new Uint8Array(),
      });
    }
  } catch (error) {
    await release();
    throw error;
  }
}
