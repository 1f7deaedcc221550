// The builder: the host device that gives the worker image for a TypeScript or JavaScript program.
//
// The image holds a loader, which reads the program's files once its process runs. `buildProgram`
// in servers/process/loading/build_client.ts holds the whole conversation.

import { bool, call, lease, oneOf, protocol, string, u32 } from "../abi/protocol.ts";

export const Builder = protocol("builder", {
  /** Starts to build the program whose absolute path, in UTF-8, is `path`. */
  begin: call({ path: lease("read") }, { build: u32 }),
  /**
   * Waits until it is `built`, when `image` is a name for `Thread.startWorker`. If it has `failed`,
   * `text` gets `length` bytes of UTF-8 with the cause. Today's builder never `wants` a file.
   */
  next: call({ build: u32, text: lease("write") }, {
    state: oneOf(["wants", "built", "failed"]),
    length: u32,
    image: string(200),
  }),
  /** Gives the file whose path was in `text` after `wants`, or says that there is none. */
  supply: call({ build: u32, found: bool, contents: lease("read") }, {}),
  /** Forgets the build, in any state, and its image's name. Workers that run it go on. */
  end: call({ build: u32 }, {}),
});

/** The `config` in the boot information of a TypeScript program. */
export interface ProgramConfig {
  /** As C's `argv`: the program's name, then its arguments. */
  args: string[];
  /** As C's `environ`: `NAME=value`. */
  env: string[];
}

/** The most files that one program may load, and the most bytes in one of them. */
export const MAX_SOURCE_FILES = 50_000;
export const MAX_SOURCE_BYTES = 32 << 20;
