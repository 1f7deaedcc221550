// The frame that a signal handler runs on, laid out as Linux does on arm64, since C libraries,
// unwinders and debuggers read and change it.
//
//   0      siginfo_t
//   128    ucontext_t: flags, link, alternate stack, mask
//   304      mcontext_t: fault address, x0 to x30, sp, pc, pstate
//   592        the floating-point record, then a terminator, in 4096 bytes
//   4688   x29 and x30, so that the chain of frame pointers leads through the handler

import { RegisterImage } from "../../../libsos/abi/buffer.ts";
import { getWord, setWord, viewOf, words } from "../support/bytes.ts";
import { FRAME_POINTER, type Registers } from "./registers.ts";
import type { SignalInfo } from "./signal.ts";

export const Frame = {
  context: 128,
  stack: 144,
  mask: 168,
  faultAddress: 304,
  general: 312,
  pstate: 576,
  floatMagic: 592,
  floatSize: 596,
  floatStatus: 600,
  vectors: 608,
  /** What a return needs ends here. */
  used: 1120,
  record: 4688,
  size: 4704,
} as const;

const FLOAT_MAGIC = 0x46508001;
const FLOAT_RECORD_BYTES = Frame.used - Frame.floatMagic;
const CONDITION_FLAGS = 0xf000_0000;

export const STACK_BYTES = 24;
export const StackFlag = { onStack: 1, disable: 2, autoDisarm: 1 << 31 } as const;

export interface SignalStack {
  readonly base: number;
  readonly flags: number;
  readonly size: number;
}

export const NO_STACK: SignalStack = { base: 0, flags: StackFlag.disable, size: 0 };

export function isOnStack({ base, flags, size }: SignalStack, sp: number): boolean {
  return (flags & StackFlag.autoDisarm) === 0 && sp > base && sp - base <= size;
}

/** A `stack_t`. */
export function encodeStack({ base, flags, size }: SignalStack): Uint8Array {
  return words(base, flags >>> 0, size);
}

export function decodeStack(view: DataView, at: number): SignalStack {
  const flags = view.getInt32(at + 8, true);
  return { base: getWord(view, at), flags, size: getWord(view, at + 16) };
}

export function buildFrame(
  info: SignalInfo,
  registers: Registers,
  saved: { mask: bigint; stack: SignalStack; faultAddress: number },
): Uint8Array {
  const frame = new Uint8Array(Frame.size);
  const view = viewOf(frame);
  const image = registers.bytes;
  frame.set(info.bytes);
  frame.set(encodeStack(saved.stack), Frame.stack);
  view.setBigUint64(Frame.mask, saved.mask, true);
  setWord(view, Frame.faultAddress, saved.faultAddress);
  frame.set(image.subarray(RegisterImage.x, RegisterImage.tpidr), Frame.general);
  frame.set(image.subarray(RegisterImage.pstate, RegisterImage.fpsr), Frame.pstate);
  view.setUint32(Frame.floatMagic, FLOAT_MAGIC, true);
  view.setUint32(Frame.floatSize, FLOAT_RECORD_BYTES, true);
  frame.set(image.subarray(RegisterImage.fpsr, RegisterImage.size), Frame.floatStatus);
  frame.set(image.subarray(FRAME_POINTER * 8, RegisterImage.sp), Frame.record);
  return frame;
}

/** Loads `registers` from the first `Frame.used` bytes of a frame; undefined if it is damaged. */
export function restoreFrame(
  frame: Uint8Array,
  registers: Registers,
): { mask: bigint; stack: SignalStack } | undefined {
  const view = viewOf(frame);
  if (view.getUint32(Frame.floatMagic, true) !== FLOAT_MAGIC) return undefined;
  registers.bytes.set(frame.subarray(Frame.general, Frame.pstate), RegisterImage.x);
  const flags = view.getUint32(Frame.pstate, true) & CONDITION_FLAGS;
  registers.view.setUint32(RegisterImage.pstate, flags, true);
  registers.bytes.set(frame.subarray(Frame.floatStatus, Frame.used), RegisterImage.fpsr);
  return { mask: view.getBigUint64(Frame.mask, true), stack: decodeStack(view, Frame.stack) };
}
