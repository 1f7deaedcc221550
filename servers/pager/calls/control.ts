// What the process manager asks for.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Received } from "../../../libsos/abi/protocol.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { Layout, MAX_SPACES_LISTED, type PagerControl } from "../../../libsos/protocol/pager.ts";
import { copyIn, copyOut } from "../faults/access.ts";
import type { CachedFile } from "../frames/file_cache.ts";
import { mapsText } from "../proc/maps.ts";
import type { Memory } from "../memory.ts";
import { LOWEST_PAGE, MAP_TOP_PAGE, PAGE_SIZE, pageOf, pagesFor, STACK_TOP_PAGE } from "../page.ts";
import type { Space } from "../spaces/space.ts";
import type { BadAccess } from "../unresolved.ts";
import { answerWithText, checkAlive, invalid, pageRange } from "./arguments.ts";

type Methods = typeof PagerControl.methods;
type Segment = Received<Methods["load"]["request"]>["segments"][number];

/** What a limit on the stack comes to: "unlimited" leaves `mmap` its place and a gap. */
function stackPages(bytes: number): number {
  return Math.min(Math.max(pagesFor(bytes), 1), (STACK_TOP_PAGE - MAP_TOP_PAGE) / 2);
}

function checkSegment({ address, memoryBytes, offset, fileBytes }: Segment): void {
  let fault: string | undefined;
  if (pageOf(address) < LOWEST_PAGE || address + memoryBytes > Layout.end) {
    fault = "lies outside the address space";
  } else if (fileBytes > memoryBytes) fault = "is larger in the file than in memory";
  else if (!Number.isSafeInteger(offset + fileBytes)) fault = "lies outside the file";
  else if (fileBytes > 0 && address % PAGE_SIZE !== offset % PAGE_SIZE) {
    fault = "is not aligned as it is in the file";
  }
  if (fault) throw new Failure(Errno.ENOEXEC, `the segment at 0x${address.toString(16)} ${fault}`);
}

export function controlCalls(memory: Memory): Handlers<Methods> {
  const { spaces, layouts, files, counters, ports } = memory;

  function loadSegment(space: Space, file: CachedFile, name: string, segment: Segment): void {
    const { address, memoryBytes, offset, fileBytes, protection } = segment;
    const from = pageOf(address);
    const zeros = fileBytes === 0 ? from : pagesFor(address + fileBytes);
    const to = pagesFor(address + memoryBytes);
    if (zeros > from) {
      layouts.map(space, from, zeros, {
        protection,
        role: "image",
        name,
        backing: file,
        shift: pageOf(offset) - from,
        zerosFrom: memoryBytes > fileBytes ? offset + fileBytes : Infinity,
      });
    }
    if (to > zeros) layouts.map(space, zeros, to, { protection, role: "image" });
  }

  /** A lower limit takes away no page that is in use. */
  function limitStack(space: Space, bytes: number): void {
    let bottom = STACK_TOP_PAGE - stackPages(bytes);
    space.pages.forEach(
      space.record.stackBottomPage,
      bottom,
      (_, page) => bottom = Math.min(bottom, page),
    );
    layouts.setStackSize(space, STACK_TOP_PAGE - bottom);
  }

  return {
    create({ fileClient, stackBytes = Layout.defaultStackBytes, replaces, memoryLimit }) {
      const replaced = spaces.all.get(replaces ?? 0);
      const space = spaces.create(fileClient, replaced, memoryLimit && pageOf(memoryLimit));
      try {
        limitStack(space, stackBytes);
      } catch (error) {
        spaces.destroy(space);
        throw error;
      }
      return { space: space.id, addressSpace: space.tables.cap };
    },

    fork({ space, fileClient }) {
      const child = spaces.fork(spaces.get(space), fileClient);
      return { space: child.id, addressSpace: child.tables.cap };
    },

    destroy({ space: id }, { serial }) {
      const space = spaces.get(id);
      memory.journal.answer(serial, {});
      spaces.destroy(space);
      counters.report();
      return files.retired()?.then(() => counters.report());
    },

    spaces({ after }) {
      const later = [...spaces.all.keys()].filter((id) => id > after);
      return { spaces: later.sort((one, other) => one - other).slice(0, MAX_SPACES_LISTED) };
    },

    configure({ space: id, fileClient, stackBytes, addressBytes }) {
      const space = spaces.get(id);
      if (stackBytes !== undefined) limitStack(space, stackBytes);
      if (fileClient !== undefined) spaces.update(space, { fileClient });
      if (addressBytes !== undefined) spaces.update(space, { addressLimit: pageOf(addressBytes) });
    },

    async load({ space: id, handle, name, heap, segments: all }) {
      const space = spaces.get(id);
      const segments = all.filter(({ memoryBytes }) => memoryBytes > 0);
      segments.forEach(checkSegment);
      const file = files.attach(await ports.files.retain(handle));
      try {
        checkAlive(space);
        for (const segment of segments) loadSegment(space, file, name, segment);
      } finally {
        file.release();
      }
      if (!heap || segments.length === 0) return;
      const ends = segments.map(({ address, memoryBytes }) => pagesFor(address + memoryBytes));
      const start = Math.max(...ends, space.record.hasProgram ? pageOf(space.record.heapStart) : 0);
      const heapStart = start * PAGE_SIZE;
      spaces.update(space, { heapStart, heapEnd: heapStart, hasProgram: true });
    },

    map({ space: id, address, length, protection, name }) {
      const space = spaces.get(id);
      if (length === 0) throw invalid("the length is 0");
      const start = address ?? layouts.place(space, pagesFor(length)) * PAGE_SIZE;
      const { from, to } = pageRange(start, length, Errno.ENOMEM);
      layouts.map(space, from, to, { protection, name, role: "image" });
      return { address: start };
    },

    unmap({ space, address, length }) {
      const { from, to } = pageRange(address, length, Errno.EINVAL);
      if (to > from) layouts.unmap(spaces.get(space), from, to);
    },

    read: ({ space, address, into }, caller) =>
      copyOut(memory, spaces.get(space), address, into, caller),

    write: ({ space, address, from }, caller) =>
      copyIn(memory, spaces.get(space), address, from, caller, "patch"),

    explain({ space, address }) {
      const known = spaces.get(space).unresolved.get(pageOf(address));
      if (!known) return { cause: "unmapped", text: "nothing is mapped there" };
      return { cause: known.cause as BadAccess, text: known.message.slice(0, 130) };
    },

    futexKey({ space, address }) {
      const region = spaces.get(space).regions.find(pageOf(address));
      if (!region) throw new Failure(Errno.EFAULT);
      if (!region.shared) return { object: 0, offset: address };
      return { object: region.backing!.id, offset: address + region.shift * PAGE_SIZE };
    },

    usage({ space: id }) {
      const space = spaces.get(id);
      return {
        size: space.regions.covered,
        resident: space.mapped.size,
        peakResident: space.peakResident,
        anonymous: space.pages.size,
        stack: STACK_TOP_PAGE - space.record.stackBottomPage,
        faults: space.faults,
        majorFaults: space.majorFaults,
      };
    },

    async maps({ space, into }, caller) {
      return answerWithText(caller, into, await mapsText(spaces.get(space), ports.files));
    },

    async sync() {
      await files.flushAll();
      counters.report();
    },
  };
}
