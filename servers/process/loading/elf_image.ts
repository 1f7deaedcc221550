// Lays an ELF program out in a new address space: its segments, its dynamic loader, its stack and
// the vDSO. No page of a file is read here; the pager loads each on first touch.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { PROGRAM_HEADER_SIZE } from "../../../libsos/elf/tables.ts";
import { isMissingMethod } from "../../../libsos/ipc/internal/missing_method.ts";
import {
  Layout,
  MAX_SEGMENTS_PER_LOAD,
  Protection,
} from "../../../libsos/protocol/pager_control.ts";
import { hasBorrowedIds } from "../lifecycle/credentials.ts";
import type { Manager } from "../manager.ts";
import { stackBytes } from "../records/limits.ts";
import type { Settings } from "../records/records.ts";
import { TICKS_PER_SECOND } from "../records/usage.ts";
import { Frame } from "../signals/frame.ts";
import { Registers } from "../signals/registers.ts";
import { clip } from "../support/bytes.ts";
import { ignoreFailure } from "../support/failures.ts";
import type { Elf } from "./elf.ts";
import type { GuestFile } from "./guest_file.ts";
import { HARDWARE_CAPABILITIES } from "./hardware.ts";
import { Aux, buildStack } from "./stack.ts";
import { VDSO_ADDRESS } from "./vdso.ts";

export interface Binary {
  file: GuestFile;
  path: string;
  elf: Elf;
}

export interface Plan {
  space: number;
  binary: Binary;
  interpreter: Binary | undefined;
  args: readonly Uint8Array[];
  env: readonly Uint8Array[];
  fileName: Uint8Array;
  settings: Settings;
}

/** Where a position-independent program goes, with room above it for its heap. */
const PROGRAM_BASE = 0x5500_0000_0000;
/** Where its dynamic loader goes. Both are far from where a fixed program can be. */
const INTERPRETER_BASE = 0xa000_0000_0000;
const RANDOM_BYTES = 16;

async function mapBinary(
  manager: Manager,
  space: number,
  { file, path, elf }: Binary,
  bias: number,
  heap: boolean,
): Promise<void> {
  const segments = elf.segments.map((segment) => ({
    address: segment.address + bias,
    memoryBytes: segment.memorySize,
    offset: segment.offset,
    fileBytes: segment.fileSize,
    protection: (segment.readable ? Protection.read : 0) |
      (segment.writable ? Protection.write : 0) |
      (segment.executable ? Protection.execute : 0),
  }));
  while (segments.length > 0) {
    await manager.pager.later.load({
      space,
      handle: file.handle,
      name: clip(path, 255),
      heap,
      segments: segments.splice(0, MAX_SEGMENTS_PER_LOAD),
    });
  }
}

/** Gives its address, or 0 for none. A program with none asks the timer server, as it always can. */
async function mapVdso(manager: Manager, { space, settings }: Plan): Promise<number> {
  const { pager, config, vdso } = manager;
  const mayCallTimer = (settings.bounds.ports ?? config.ports).includes("timer");
  if (!mayCallTimer || config.timerReplaced) return 0;
  const where = { space, address: VDSO_ADDRESS };
  const protection = Protection.read | Protection.execute;
  try {
    await pager.later.map({ ...where, length: PAGE_SIZE, protection, name: "[vdso]" });
    await pager.later.write({ ...where, from: vdso });
    return VDSO_ADDRESS;
  } catch (error) {
    // A replacement pager may map nothing but a program and its stack.
    if (!isMissingMethod(error)) ignoreFailure(error);
    return 0;
  }
}

/** Returns the registers that the program starts with. */
export async function layOut(manager: Manager, plan: Plan): Promise<Registers> {
  const { space, binary, interpreter, settings } = plan;
  const bias = binary.elf.relocatable ? PROGRAM_BASE : 0;
  const interpreterBias = interpreter?.elf.relocatable ? INTERPRETER_BASE : 0;
  const stack = buildStack(Layout.stackTop, {
    args: plan.args,
    env: plan.env,
    fileName: plan.fileName,
    random: manager.random.bytes(RANDOM_BYTES),
    auxiliary: [
      [Aux.vdso, await mapVdso(manager, plan)],
      [Aux.minimumSignalStack, Frame.size + 16],
      [Aux.hardware, HARDWARE_CAPABILITIES],
      [Aux.hardware2, 0],
      [Aux.pageSize, PAGE_SIZE],
      [Aux.ticks, TICKS_PER_SECOND],
      [Aux.programHeaders, binary.elf.headers.address + bias],
      [Aux.programHeaderSize, PROGRAM_HEADER_SIZE],
      [Aux.programHeaderCount, binary.elf.headers.count],
      [Aux.interpreterBase, interpreterBias],
      [Aux.flags, 0],
      [Aux.entry, binary.elf.entry + bias],
      [Aux.user, settings.users[0]],
      [Aux.effectiveUser, settings.users[1]],
      [Aux.group, settings.groups[0]],
      [Aux.effectiveGroup, settings.groups[1]],
      [Aux.secure, Number(hasBorrowedIds(settings))],
    ],
  });
  if (stack.length > stackBytes(settings.limits) / 2) {
    throw new Failure(Errno.E2BIG, "the arguments take more than half of the stack's limit");
  }
  const registers = new Registers();
  registers.sp = Layout.stackTop - stack.length;
  registers.pc = interpreter ? interpreter.elf.entry + interpreterBias : binary.elf.entry + bias;
  await Promise.all([
    mapBinary(manager, space, binary, bias, true),
    interpreter && mapBinary(manager, space, interpreter, interpreterBias, false),
    manager.pager.later.write({ space, address: registers.sp, from: stack }),
  ]);
  return registers;
}
