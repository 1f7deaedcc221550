// Converts between a thread's registers and the bytes that programs see, as `RegisterImage` lays
// them out. The CPU's own layout is free to change, and that one is not.

import type { RegisterFile } from "../../hw/cpu/registers.ts";
import { RegisterImage } from "../../libsos/abi/buffer.ts";

export function saveRegisters(registers: RegisterFile, image: Uint8Array): Uint8Array {
  const view = new DataView(image.buffer, image.byteOffset);
  image.set(registers.bytes.subarray(0, RegisterImage.pstate));
  view.setBigUint64(RegisterImage.pstate, BigInt(registers.nzcv >>> 0), true);
  view.setUint32(RegisterImage.fpsr, registers.fpsr, true);
  view.setUint32(RegisterImage.fpcr, registers.fpcr, true);
  // @bound 512: there are 32 registers of 16 bytes
  image.set(registers.vectors, RegisterImage.vectors);
  return image;
}

export function restoreRegisters(registers: RegisterFile, image: Uint8Array): void {
  const view = new DataView(image.buffer, image.byteOffset);
  registers.bytes.set(image.subarray(0, RegisterImage.pstate));
  registers.nzcv = view.getUint32(RegisterImage.pstate, true);
  registers.fpsr = view.getUint32(RegisterImage.fpsr, true);
  registers.fpcr = view.getUint32(RegisterImage.fpcr, true);
  registers.vectors.set(image.subarray(RegisterImage.vectors, RegisterImage.size));
}
