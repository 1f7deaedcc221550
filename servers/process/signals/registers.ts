// An A64 thread's registers, as the kernel reads and writes them.

import { RegisterImage } from "../../../libsos/abi/buffer.ts";
import { getLong, getWord, setWord, viewOf } from "../support/bytes.ts";

export const FRAME_POINTER = 29;
export const LINK_REGISTER = 30;
export const INSTRUCTION_BYTES = 4;

export class Registers {
  readonly view: DataView;

  constructor(readonly bytes: Uint8Array = new Uint8Array(RegisterImage.size)) {
    this.view = viewOf(bytes);
  }

  /** As a signed number, exact up to 2^53. */
  x(index: number): number {
    return getLong(this.view, RegisterImage.x + index * 8);
  }

  setX(index: number, value: number | bigint): void {
    const at = RegisterImage.x + index * 8;
    if (typeof value === "bigint") this.view.setBigUint64(at, value, true);
    else setWord(this.view, at, value);
  }

  get sp(): number {
    return getWord(this.view, RegisterImage.sp);
  }

  set sp(value: number) {
    setWord(this.view, RegisterImage.sp, value);
  }

  get pc(): number {
    return getWord(this.view, RegisterImage.pc);
  }

  set pc(value: number) {
    setWord(this.view, RegisterImage.pc, value);
  }

  setThreadPointer(value: bigint): void {
    this.view.setBigUint64(RegisterImage.tpidr, value, true);
  }
}
