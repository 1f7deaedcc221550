// Lets a test touch memory as a program would. Each access goes through the machine's MMU, and
// the student's pager gets a `fault` whenever that stops it.

import { Access, walk } from "../../../hw/mmu.ts";
import type { CSpace as CSpaceObject } from "../../../kernel/objects/capability.ts";
import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { CSpace } from "../../../libsos/abi/objects.ts";
import type { AsyncClient } from "../../../libsos/ipc/async_client.ts";
import type { SystemDescription } from "../../../system/description.ts";
import { expect, type Trial } from "../../harness/lab.ts";
import { FRAMES, LabPager } from "../protocol.ts";

type AccessKind = keyof typeof Access;

export interface Program {
  space: number;
  /** Adds a region of so many pages. */
  addRegion(start: number, pages: number, rights: number): Promise<unknown>;
  /** Makes an access, and gives its physical address. */
  touch(address: number, access: AccessKind): Promise<number>;
  /** These move one 32-bit word. */
  load(address: number): Promise<number>;
  store(address: number, value: number): Promise<void>;
  exit(): Promise<void>;
}

export interface Bench {
  pager: AsyncClient<typeof LabPager.methods>;
  /** A program with an empty address space. */
  start(): Promise<Program>;
}

export async function startBench(trial: Trial, system: SystemDescription): Promise<Bench> {
  /** Where the capabilities in answers arrive. */
  let hostSpace: CSpaceObject;
  const machine = await trial.boot(system, "my-pager", {
    sent({ owner }) {
      if (owner.name === "the host") hostSpace = owner.space!;
    },
  });
  const { ram } = machine.kernel;
  const pager = trial.connect(LabPager, "my-pager");
  const framesSeen = new Set<number>();
  let lastSpace = 0;

  async function start(): Promise<Program> {
    const space = ++lastSpace;
    const { addressSpace } = await pager.create({ space });
    const root = hostSpace.slots.get(addressSpace)?.object;
    const kind = root?.type ?? "none";
    expect(kind === "addressSpace", "create to give an addressSpace capability", kind);

    async function touch(address: number, access: AccessKind): Promise<number> {
      const translate = (): number => walk(ram, root!.physical, address, Access[access]);
      if (translate() < 0) await pager.fault({ space, address, access });
      const physical = translate();
      expect(
        physical >= 0,
        `0x${address.toString(16)} to be mapped for "${access}" once fault has answered`,
        "the same fault again, so the program would never go on",
      );
      framesSeen.add(Math.floor(physical / PAGE_SIZE));
      expect(framesSeen.size <= FRAMES, `at most ${FRAMES} frames to be used`, "more");
      return physical;
    }

    return {
      space,
      touch,
      addRegion: (start, pages, rights) =>
        pager.addRegion({ space, start, end: start + pages * PAGE_SIZE, rights }),
      load: async (address) => ram.words[await touch(address, "read") / 4]! >>> 0,
      async store(address, value) {
        const physical = await touch(address, "write");
        ram.words[physical / 4] = value;
        ram.changed(physical, 4);
      },
      async exit() {
        await machine.connect(CSpace, 0).delete({ slot: addressSpace });
        await pager.destroy({ space });
      },
    };
  }

  return { pager, start };
}
