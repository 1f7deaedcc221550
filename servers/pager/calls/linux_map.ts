// The Linux calls that make, move and remove regions.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Received } from "../../../libsos/abi/protocol.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { MapFlag, Prot, RemapFlag } from "../../../libsos/linux/memory.ts";
import type { PagerLinux } from "../../../libsos/protocol/pager.ts";
import type { Memory } from "../memory.ts";
import { END_PAGE, isAligned, LOWEST_PAGE, PAGE_SIZE, pageOf, pagesFor } from "../page.ts";
import type { OpenFile } from "../ports.ts";
import { checkMayLock } from "../spaces/limits.ts";
import type { Attributes, Region } from "../spaces/region.ts";
import type { Space } from "../spaces/space.ts";
import { checkAlive, invalid, pageRange } from "./arguments.ts";
import { checkLockable, prefault } from "./linux_lock.ts";

type Methods = typeof PagerLinux.methods;
type MapRequest = Received<Methods["mmap"]["request"]>;
type Answer = { result: number } | Promise<{ result: number }>;

const ACCESS = Prot.read | Prot.write | Prot.execute;
const KNOWN_MAP_FLAGS = Object.values(MapFlag).reduce<number>((all, flag) => all | flag, 0);
const KNOWN_REMAP_FLAGS = RemapFlag.mayMove | RemapFlag.fixed | RemapFlag.dontUnmap;

function isShared(flags: number): boolean {
  return (flags & MapFlag.typeMask) !== MapFlag.private;
}

function checkMapRequest({ length, flags }: MapRequest): void {
  const type = flags & MapFlag.typeMask;
  if (length === 0) throw invalid("the length is 0");
  if (pagesFor(length) > END_PAGE) throw new Failure(Errno.ENOMEM);
  const validates = type === MapFlag.sharedValidate && !(flags & MapFlag.anonymous);
  if (type !== MapFlag.shared && type !== MapFlag.private && !validates) {
    throw invalid("a mapping must be either shared or private");
  }
  if (validates && flags & ~KNOWN_MAP_FLAGS) throw new Failure(Errno.EOPNOTSUPP);
  if (flags & MapFlag.growsDown && (isShared(flags) || !(flags & MapFlag.anonymous))) {
    throw invalid("only private anonymous memory can grow down");
  }
  if (flags & MapFlag.hugeTlb) {
    throw new Failure(flags & MapFlag.anonymous ? Errno.ENOMEM : Errno.EINVAL, "no huge pages");
  }
}

function lacksWrite({ writable }: OpenFile, { protection, flags }: MapRequest): boolean {
  return isShared(flags) && (protection & Prot.write) !== 0 && !writable;
}

function checkMappable(opened: OpenFile, { offset, length }: MapRequest): void {
  if (!opened.readable) throw new Failure(Errno.EACCES);
  if (opened.kind === "other") throw new Failure(Errno.ENODEV);
  if (!Number.isSafeInteger(offset + length)) throw new Failure(Errno.EOVERFLOW);
}

export function mapCalls(
  memory: Memory,
): Pick<Handlers<Methods>, "brk" | "mmap" | "munmap" | "mprotect" | "mremap"> {
  const { spaces, layouts, files, byAddress, journal, ports } = memory;

  function placeFor(space: Space, { address, length, flags }: MapRequest): number {
    if (!(flags & (MapFlag.fixed | MapFlag.fixedNoReplace))) {
      return layouts.place(space, pagesFor(length), pageOf(address));
    }
    const { from, to } = pageRange(address, length, Errno.ENOMEM);
    if (from < LOWEST_PAGE) throw new Failure(Errno.EPERM);
    if (flags & MapFlag.fixedNoReplace && !space.regions.isFree(from, to)) {
      throw new Failure(Errno.EEXIST);
    }
    return from;
  }

  /** Records a result beside its changes, where the answer itself may have to wait. */
  function answer({ serial }: Caller, result: number): number {
    return journal.answer(serial, { result }).result;
  }

  /** Answers with `result`, once a range that was just mapped is as resident as it should be. */
  function answerWhenResident(
    space: Space,
    from: number,
    to: number,
    result: number,
    eager = false,
  ): Answer {
    const locked = space.regions.find(from)?.locked && space.record.locksNewRegions !== "onFault";
    if (!locked && !eager) return { result };
    const end = locked ? to : Math.min(to, from + memory.frames.free);
    return prefault(memory, space, from, end).then(() => ({ result }), () => ({ result }));
  }

  function map(
    caller: Caller,
    request: MapRequest,
    source: Attributes,
    firstIndex: number,
  ): Answer {
    const space = spaces.get(caller.badge);
    const { flags, length, protection } = request;
    const from = placeFor(space, request);
    const to = from + pagesFor(length);
    const locked = (flags & MapFlag.locked) !== 0;
    if (locked) checkMayLock(space);
    if (locked || space.record.locksNewRegions === "now") {
      checkLockable(memory, to - from, Errno.EAGAIN);
    }
    layouts.map(space, from, to, {
      ...source,
      protection: protection & ACCESS,
      shared: isShared(flags),
      shift: firstIndex - from,
      locked,
      growsDown: (flags & MapFlag.growsDown) !== 0,
    });
    const eager = (flags & (MapFlag.populate | MapFlag.nonBlock)) === MapFlag.populate;
    return answerWhenResident(space, from, to, answer(caller, from * PAGE_SIZE), eager);
  }

  function mapZeros(caller: Caller, request: MapRequest, mayWrite = true): Answer {
    if (!isShared(request.flags)) return map(caller, request, {}, 0);
    const backing = memory.sharedMemory(pagesFor(request.length));
    return map(caller, request, { backing, mayWrite, name: "/dev/zero (deleted)" }, 0);
  }

  async function mapFile(caller: Caller, request: MapRequest): Promise<{ result: number }> {
    const space = spaces.get(caller.badge);
    const opened = await ports.files.fromDescriptor(space.record.fileClient, request.fd);
    try {
      checkAlive(space);
      checkMapRequest(request);
      if (opened.readable && lacksWrite(opened, request)) {
        throw new Failure(await ports.files.isSealed(opened.handle) ? Errno.EPERM : Errno.EACCES);
      }
      checkMappable(opened, request);
    } catch (error) {
      ports.files.close(opened.handle);
      throw error;
    }
    if (opened.kind === "zero") {
      ports.files.close(opened.handle);
      return mapZeros(caller, request, opened.writable);
    }
    const backing = files.attach(opened);
    try {
      const mayWrite = opened.writable || !isShared(request.flags);
      return map(caller, request, { backing, mayWrite }, pageOf(request.offset));
    } finally {
      backing.release();
    }
  }

  /** The part of one region that `mremap` is to stretch or move. */
  function remapSource(space: Space, from: number, size: number): Region {
    const whole = space.regions.find(from)!;
    if (size === 0 && !whole.shared) throw invalid("only a shared mapping can be duplicated");
    if (from + size > whole.to) throw new Failure(Errno.EFAULT, "the range is not one mapping");
    if (byAddress.owns(whole)) throw invalid("pages that are shared by address cannot move");
    return { ...whole, from, to: from + size };
  }

  function checkRemapTarget(source: Region, newAddress: number, size: number): number {
    const { from, to } = pageRange(newAddress, size * PAGE_SIZE, Errno.EINVAL);
    if (from < source.to && to > source.from) throw invalid("the two ranges overlap");
    if (from < LOWEST_PAGE) throw new Failure(Errno.EPERM);
    return from;
  }

  return {
    brk({ address }, { badge }) {
      const space = spaces.get(badge);
      const old = pagesFor(space.record.heapEnd);
      try {
        layouts.setHeapEnd(space, address);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
      }
      return answerWhenResident(space, old, pagesFor(space.record.heapEnd), space.record.heapEnd);
    },

    mmap(request, caller) {
      if (!isAligned(request.offset)) {
        throw invalid("the offset is not a multiple of the page size");
      }
      if (!(request.flags & MapFlag.anonymous)) return mapFile(caller, request);
      checkMapRequest(request);
      return mapZeros(caller, request);
    },

    munmap({ address, length }, { badge }) {
      const { from, to } = pageRange(address, length, Errno.EINVAL);
      if (to === from) throw invalid("the length is 0");
      layouts.unmap(spaces.get(badge), from, to);
      return { result: 0 };
    },

    mprotect({ address, length, protection }, { badge }) {
      const space = spaces.get(badge);
      const grows = Prot.growsDown | Prot.growsUp;
      if ((protection & grows) === grows) throw invalid("a mapping cannot grow both ways");
      let { from, to } = pageRange(address, length, Errno.ENOMEM);
      if (to === from) return { result: 0 };
      if (protection & ~(ACCESS | Prot.semaphore | Prot.growsDown)) {
        throw invalid("unknown protection");
      }
      if (protection & Prot.growsDown) {
        const [first] = space.regions.within(from, to);
        if (!first) throw new Failure(Errno.ENOMEM, "the range is not mapped");
        if (first.role !== "stack" && !first.growsDown) throw invalid("it does not grow down");
        from = first.from;
      }
      layouts.protect(space, from, to, protection & ACCESS);
      return answerWhenResident(space, from, to, 0);
    },

    mremap({ address, length, newLength, flags, newAddress }, caller) {
      const space = spaces.get(caller.badge);
      const [from, size, newSize] = [pageOf(address), pagesFor(length), pagesFor(newLength)];
      const mustMove = (flags & (RemapFlag.fixed | RemapFlag.dontUnmap)) !== 0;
      if (
        flags & ~KNOWN_REMAP_FLAGS || (mustMove && !(flags & RemapFlag.mayMove)) ||
        (flags & RemapFlag.dontUnmap && size !== newSize) || !isAligned(address) || newSize === 0
      ) throw new Failure(Errno.EINVAL);
      if (!space.regions.find(from)) throw new Failure(Errno.EFAULT);
      if (size > newSize && from + size > END_PAGE) throw new Failure(Errno.EINVAL);
      if (newSize <= size && !mustMove) {
        if (newSize < size) layouts.unmap(space, from + newSize, from + size);
        return { result: address };
      }
      const source = remapSource(space, from, Math.min(size, newSize));
      if (source.locked && newSize > size) checkLockable(memory, newSize - size, Errno.EAGAIN);
      const end = from + newSize;
      if (!mustMove && size > 0 && end <= END_PAGE && space.regions.isFree(source.to, end)) {
        layouts.map(space, source.to, end, source);
        return answerWhenResident(space, source.to, end, answer(caller, address));
      }
      if (!(flags & RemapFlag.mayMove)) throw new Failure(Errno.ENOMEM);
      const target = flags & RemapFlag.fixed
        ? checkRemapTarget({ ...source, to: from + size }, newAddress, newSize)
        : layouts.place(space, newSize);
      if (!memory.leaves.hasRoomFor(space.pages.leafCount)) throw new Failure(Errno.ENOMEM);
      layouts.duplicate(space, source, target, newSize);
      if (!(flags & RemapFlag.dontUnmap)) layouts.withdraw(space, from, from + size);
      else if (source.locked) layouts.change(space, from, from + size, { locked: false });
      const result = answer(caller, target * PAGE_SIZE);
      if (size > 0) layouts.vacate(space, from, from + size);
      return answerWhenResident(space, target, target + newSize, result);
    },
  };
}
