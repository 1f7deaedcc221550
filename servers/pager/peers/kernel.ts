// The kernel's objects that the pager uses: one run of frames, address spaces and page tables.

import type { CapPointer } from "../../../libsos/abi/buffer.ts";
import { Failure } from "../../../libsos/abi/errno.ts";
import { AddressSpace, Frames, Untyped } from "../../../libsos/abi/objects.ts";
import { boot, capability } from "../../../libsos/ipc/boot.ts";
import { connect } from "../../../libsos/ipc/client.ts";
import { poster } from "../../../libsos/ipc/internal/posted_calls.ts";
import { cspace, remove, retype } from "../../../libsos/ipc/objects.ts";
import { borrow } from "../../../libsos/ipc/window.ts";
import { port } from "../../../libsos/worker/port.ts";
import { pageOf } from "../page.ts";
import type { Kernel } from "../ports.ts";

/** The part of the pager's memory that is kept for page tables. */
const TABLE_FRACTION = 1 / 14;

function* capabilities(): Generator<{ slot: CapPointer; type: string }> {
  try {
    for (let from = 1;;) {
      const { slot, type } = cspace.next({ from });
      yield { slot: slot as CapPointer, type };
      from = slot + 1;
    }
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
}

/** `frames` is how many processes may hold: `wanted`, or fewer if the memory has no more. */
export function openKernel(wanted: number = Infinity): { kernel: Kernel; frames: number } {
  const untyped = capability("memory");
  const available = pageOf(connect(Untyped, untyped).usage().size * (1 - TABLE_FRACTION));
  const frames = Math.min(wanted, available);
  /** What the pager made before it crashed. */
  const inherited = boot.restarts === 0 ? [] : [...capabilities()];
  const framesCap = inherited.find(({ type }) => type === "frames")?.slot ??
    retype(untyped, "frames", frames + 1);

  const kernel: Kernel = {
    framesCap,
    frames: connect(Frames, framesCap),
    postToFrames: poster(Frames, framesCap),
    create: (type) => retype(untyped, type),
    addressSpace: (cap) => connect(AddressSpace, cap),
    postToAddressSpace: (cap) => poster(AddressSpace, cap),
    revoke: (slot) => cspace.revoke({ slot }),
    remove,
    sweep(roots) {
      for (const { slot, type } of inherited.splice(0)) {
        const isStray = type === "addressSpace" && !roots.has(slot);
        if (isStray) cspace.revoke({ slot });
        if (isStray || type === "pageTable") remove(slot);
      }
    },
    buffer: borrow,
    now: () => port.now(),
  };
  return { kernel, frames };
}
