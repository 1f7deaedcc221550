// The message about a process that a fault kills: the cause, the instruction and its function.

import { accessTo } from "../futex/robust_list.ts";
import { parseElf } from "../loading/elf.ts";
import { GuestFile } from "../loading/guest_file.ts";
import { functionAt } from "../loading/symbols.ts";
import type { Manager } from "../manager.ts";
import { mapsOf } from "../proc/maps.ts";
import type { Process, Thread } from "../records/records.ts";
import { INSTRUCTION_BYTES, LINK_REGISTER } from "../signals/registers.ts";
import { decode, encode, hex, viewOf } from "../support/bytes.ts";
import { ignoreFailure } from "../support/failures.ts";

const MAPS_LINE = /^(\w+)-(\w+) \S+ (\w+) \S+ \d+ +(\/.*)$/gm;

/** `" in main+0x1c"`, with the file if that is a library; nothing where no file is mapped. */
async function placeOf(manager: Manager, process: Process, address: number): Promise<string> {
  if (!process.memory) return "";
  const maps = decode(await mapsOf(manager, process.memory));
  for (const [, start, end, offset, path] of maps.matchAll(MAPS_LINE)) {
    if (address < parseInt(start!, 16) || address >= parseInt(end!, 16)) continue;
    const position = address - parseInt(start!, 16) + parseInt(offset!, 16);
    const file = await GuestFile.open(manager, process.pid, { path: encode(path!) });
    try {
      const elf = await parseElf(file, await file.read(0, 1024));
      const segment = elf.segments.find(({ offset, fileSize }) =>
        position >= offset && position < offset + fileSize
      );
      const name = segment &&
        await functionAt(file, elf, position - segment.offset + segment.address);
      if (!name) return ` in ${path}+${hex(position)}`;
      return path === process.settings.program.path ? ` in ${name}` : ` in ${name} of ${path}`;
    } finally {
      file.close();
    }
  }
  return "";
}

export async function reportCrash(
  manager: Manager,
  thread: Thread,
  cause: string,
  pc: number,
): Promise<void> {
  const { process } = thread;
  const caller = manager.kernel.registers(thread.kernel).x(LINK_REGISTER) - INSTRUCTION_BYTES;
  const code = await accessTo(manager, process.memory!).read(pc, INSTRUCTION_BYTES)
    .catch(ignoreFailure);
  const place = await placeOf(manager, process, pc).catch(ignoreFailure) ?? "";
  let culprit = `at pc ${hex(pc)}${place}`;
  if (code) {
    const word = viewOf(code).getUint32(0, true).toString(16).padStart(8, "0");
    culprit = `by instruction ${word} ${culprit}`;
  } else {
    // A jump to nowhere: only the link register tells where it came from.
    const from = await placeOf(manager, process, caller).catch(ignoreFailure);
    if (from) culprit += `, called from the instruction at ${hex(caller)}${from}`;
  }
  manager.say(`${process.name} (pid ${process.pid}) killed: ${cause}, ${culprit}`);
}
