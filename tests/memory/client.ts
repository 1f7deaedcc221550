// The pager as its protocols show it, for tests that call it from the host.

import { Failure } from "../../libsos/abi/errno.ts";
import type { AsyncClient } from "../../libsos/ipc/async_client.ts";
import { MapFlag, Prot } from "../../libsos/linux/memory.ts";
import { Pager, PagerControl, PagerLinux, PagerSos } from "../../libsos/protocol/pager.ts";
import type { Machine } from "../../mod.ts";
import { type ServerTestOptions, startServers } from "../support/machine.ts";

export const PAGE = 4096;
export const READ_WRITE = Prot.read | Prot.write;
export const PRIVATE_ZEROS = MapFlag.private | MapFlag.anonymous;

/** Pages in which every word depends on the page's tag and on its place in the page. 0 is zeros. */
export function pagesOf(tags: number[]): Uint8Array {
  const words = new Int32Array(tags.length * PAGE / 4);
  for (let at = 0; at < words.length; at++) {
    words[at] = Math.imul(tags[at >> 10]!, 2 * (at & 1023) + 1);
  }
  return new Uint8Array(words.buffer);
}

/** The reverse of `pagesOf`, with NaN for a damaged page. */
export function tagsOf(bytes: Uint8Array): number[] {
  const words = new Int32Array(bytes.buffer);
  return Array.from({ length: bytes.length / PAGE }, (_, page) => {
    const content = words.subarray(page << 10, page + 1 << 10);
    const tag = content[0]!;
    return content.every((word, at) => word === Math.imul(tag, 2 * at + 1)) ? tag : NaN;
  });
}

export function count(length: number, first = 1): number[] {
  return Array.from({ length }, (_, at) => first + at);
}

/** The name of the error that a call fails with, or "ok". */
export function outcome(call: Promise<unknown>): Promise<string> {
  return call.then(
    () => "ok",
    (error) => error instanceof Failure ? error.name : Promise.reject(error),
  );
}

/** An address space, with the calls that a program in it can make. */
export class Guest {
  readonly own: AsyncClient<typeof Pager.methods>;
  readonly sos: AsyncClient<typeof PagerSos.methods>;
  readonly linux: AsyncClient<typeof PagerLinux.methods>;
  readonly control: AsyncClient<typeof PagerControl.methods>;

  constructor(private readonly machine: Machine, readonly space: number) {
    this.own = machine.connect(Pager, "pager", { badge: space });
    this.sos = machine.connect(PagerSos, "pager", { badge: space });
    this.linux = machine.connect(PagerLinux, "pager", { badge: space });
    this.control = machine.connect(PagerControl, "pager");
  }

  async map(pages: number, request: Partial<Record<string, number>> = {}): Promise<number> {
    const plain = { address: 0, protection: READ_WRITE, flags: PRIVATE_ZEROS, fd: -1, offset: 0 };
    return (await this.linux.mmap({ ...plain, length: pages * PAGE, ...request })).result;
  }

  write(address: number, tags: number[]): Promise<unknown> {
    return this.own.write({ address, from: pagesOf(tags) });
  }

  async read(address: number, pages = 1): Promise<number[]> {
    const into = new Uint8Array(pages * PAGE);
    await this.own.read({ address, into });
    return tagsOf(into);
  }

  async fork(): Promise<Guest> {
    const { space } = await this.control.fork({ space: this.space, fileClient: 0 });
    return new Guest(this.machine, space);
  }

  destroy(): Promise<unknown> {
    return this.control.destroy({ space: this.space });
  }
}

export async function startPager(options: Partial<ServerTestOptions> = {}) {
  const machine = await startServers({ servers: ["pager"], clock: "virtual", ...options });
  const control = machine.connect(PagerControl, "pager");
  const memory = () => machine.connect(Pager, "pager").memory();
  return {
    machine,
    control,
    memory,
    create: async () => new Guest(machine, (await control.create({ fileClient: 0 })).space),
    /** All zeros when nothing has leaked. */
    async inUse() {
      const now = await memory();
      return {
        frames: now.frames - now.freeFrames - now.cachedFrames,
        slots: now.swapSlots - now.freeSwapSlots,
        pinned: now.pinnedFrames,
        pages: now.anonymousPages,
        spaces: now.addressSpaces,
      };
    },
    [Symbol.asyncDispose]: () => machine[Symbol.asyncDispose](),
  };
}

export const NOTHING = { frames: 0, slots: 0, pinned: 0, pages: 0, spaces: 0 };
