// How much of each region is in frames, shared, dirty or swapped: the text of /proc/PID/smaps.

import { Protection } from "../../../libsos/protocol/pager.ts";
import { FrameFlag } from "../frames/frame_table.ts";
import type { Memory } from "../memory.ts";
import { END_PAGE, PAGE_SIZE } from "../page.ts";
import { SharedMemory } from "../shared/shared_memory.ts";
import { type Region, region } from "../spaces/region.ts";
import type { Space } from "../spaces/space.ts";
import { mapsLine, mapsLines } from "./maps.ts";

/** In pages, by Linux's names and in its order. Those about huge or merged pages stay 0. */
function noFigures() {
  return {
    Rss: 0,
    Pss: 0,
    Pss_Dirty: 0,
    Shared_Clean: 0,
    Shared_Dirty: 0,
    Private_Clean: 0,
    Private_Dirty: 0,
    Referenced: 0,
    Anonymous: 0,
    LazyFree: 0,
    AnonHugePages: 0,
    ShmemPmdMapped: 0,
    FilePmdMapped: 0,
    Shared_Hugetlb: 0,
    Private_Hugetlb: 0,
    Swap: 0,
    SwapPss: 0,
    Locked: 0,
  };
}

type Figures = ReturnType<typeof noFigures>;

function addFigures(figures: Figures, memory: Memory, space: Space, region: Region): Figures {
  const { frames, pages, mappings } = memory;
  const { from, to, backing, shift, locked } = region;
  const countFrame = (frame: number, sharers: number): void => {
    const dirty = frames.has(frame, FrameFlag.dirty);
    figures.Rss++;
    figures.Pss += 1 / sharers;
    figures[`${sharers > 1 ? "Shared" : "Private"}_${dirty ? "Dirty" : "Clean"}`]++;
    if (dirty) figures.Pss_Dirty += 1 / sharers;
    if (locked) figures.Locked += 1 / sharers;
    if (frames.chances[frame]! > 0) figures.Referenced++;
  };
  // A private page counts even if it is not mapped, since `fork` leaves the child's tables empty.
  space.pages.forEach(from, to, (id) => {
    if (pages.frame[id] !== 0) {
      countFrame(pages.frame[id]!, pages.references[id]!);
      figures.Anonymous++;
    } else if (pages.slot[id] !== 0) {
      figures.Swap++;
      figures.SwapPss += 1 / pages.references[id]!;
    }
  });
  space.mapped.forEach(from, to, (_, page) => {
    const frame = mappings.frameAt(space, page);
    if (space.pages.get(page) === 0) countFrame(frame, mappings.countOf(frame));
  });
  if (backing instanceof SharedMemory) {
    backing.pages.forEach(from + shift, to + shift, (id) => {
      if (pages.frame[id] === 0 && pages.slot[id] !== 0) figures.Swap++;
    });
  }
  return figures;
}

function rows(figures: Record<string, number>): string {
  return Object.entries(figures).map(([name, pages]) => {
    const kibibytes = String(Math.floor(pages * PAGE_SIZE / 1024));
    return `${name}: ${kibibytes.padStart(22 - name.length)} kB\n`;
  }).join("");
}

/** The two-letter flags of proc_pid_smaps(5). */
function flagsOf(region: Region): string {
  const flags = {
    rd: region.protection & Protection.read,
    wr: region.protection & Protection.write,
    ex: region.protection & Protection.execute,
    sh: region.shared && region.mayWrite,
    mr: true,
    mw: region.mayWrite,
    me: true,
    ms: region.shared,
    gd: region.growsDown || region.role === "stack",
    lo: region.locked,
    sr: region.readAhead === "sequential",
    rr: region.readAhead === "random",
    dc: region.skippedByFork,
    wf: region.wipedByFork,
  };
  return Object.entries(flags).map(([name, set]) => set ? `${name} ` : "").join("");
}

export async function smapsText(memory: Memory, space: Space): Promise<string> {
  const regions = space.regions.within(0, END_PAGE);
  const details = regions.map((region) =>
    rows({ Size: region.to - region.from, KernelPageSize: 1, MMUPageSize: 1 }) +
    rows(addFigures(noFigures(), memory, space, region)) +
    `THPeligible:           0\nVmFlags: ${flagsOf(region)}\n`
  );
  const lines = await mapsLines(regions, memory.ports.files);
  return lines.map((line, at) => line + details[at]).join("");
}

/** The sums over all regions. */
export function rollupText(memory: Memory, space: Space): string {
  const regions = space.regions.within(0, END_PAGE);
  const figures = noFigures();
  for (const each of regions) addFigures(figures, memory, space, each);
  const whole = region(regions[0]?.from ?? 0, regions.at(-1)?.to ?? 0, { name: "[rollup]" });
  return mapsLine(whole) + rows(figures);
}
