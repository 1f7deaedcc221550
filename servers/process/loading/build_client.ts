// How a server gets the worker image for a TypeScript program from the builder device.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { AsyncClient } from "../../../libsos/ipc/async_client.ts";
import type { Builder } from "../../../libsos/protocol/builder.ts";

const TEXT_BYTES = 8192;

export interface BuiltProgram {
  /** The name to give `Thread.startWorker`. */
  image: string;
  /** Gives the name up. Call it once the worker has started, or will not be. */
  release(): Promise<void>;
}

/** The image that loads and runs the module at the absolute `path`. */
export async function buildProgram(
  builder: AsyncClient<typeof Builder.methods>,
  path: string,
): Promise<BuiltProgram> {
  const { build } = await builder.begin({ path: new TextEncoder().encode(path) });
  const release = async (): Promise<void> => void await builder.end({ build });
  try {
    const text = new Uint8Array(TEXT_BYTES);
    const { state, length, image } = await builder.next({ build, text });
    if (state === "built") return { image, release };
    throw new Failure(Errno.ENOEXEC, new TextDecoder().decode(text.subarray(0, length)));
  } catch (error) {
    await release();
    throw error;
  }
}
