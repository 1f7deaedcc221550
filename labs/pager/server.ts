// deno-lint-ignore-file no-unused-vars verbatim-module-syntax
// Your pager. README.md says what to write, and protocol.ts what each method means.

import {
  AddressSpace,
  capability,
  type CapPointer,
  connect,
  Errno,
  Failure,
  Frames,
  handle,
  PAGE_SIZE,
  PageRights,
  removeCapability,
  retype,
  serve,
  Swap,
} from "libsos";
import { FRAMES, LabPager, SWAP_SLOTS } from "./protocol.ts";

const memory = capability("memory");
/** One capability to all your frames. They are numbered from 0 to FRAMES - 1. */
const framesCap: CapPointer = retype(memory, "frames", FRAMES);
const frames = connect(Frames, framesCap);
const swap = connect(Swap, capability("swap"));

serve([
  handle(LabPager, {
    create({ space }) {
      throw new Failure(Errno.ENOSYS, "milestone 1: write create");
    },
    addRegion({ space, start, end, rights }) {
      throw new Failure(Errno.ENOSYS, "milestone 1: write addRegion");
    },
    async write({ space, address, from }, caller) {
      const data = await caller.read(from.address, from.length);
      throw new Failure(Errno.ENOSYS, "milestone 1: write write");
    },
    fault({ space, address, access }) {
      throw new Failure(Errno.ENOSYS, "milestone 1: write fault");
    },
    resizeRegion({ space, start, end }) {
      throw new Failure(Errno.ENOSYS, "milestone 2: write resizeRegion");
    },
    removeRegion({ space, start }) {
      throw new Failure(Errno.ENOSYS, "milestone 3: write removeRegion");
    },
    destroy({ space }) {
      // Milestone 3. Until then, a program that ends keeps its frames.
    },
  }),
]);
