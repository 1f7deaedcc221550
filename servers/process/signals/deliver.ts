// Delivers signals to a thread that is held in a fault, which lends its memory: builds a frame for
// each handler, and restarts or fails the call that was interrupted.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import { Layout, Protection } from "../../../libsos/protocol/pager_control.ts";
import { ProcessLinux } from "../../../libsos/protocol/process_linux.ts";
import { kill } from "../lifecycle/exit.ts";
import type { Manager } from "../manager.ts";
import type { Memory, Thread } from "../records/records.ts";
import { block, changeOf } from "../support/blocking.ts";
import { hex, ints } from "../support/bytes.ts";
import { ignoreFailure } from "../support/failures.ts";
import { buildFrame, Frame, isOnStack, NO_STACK, StackFlag } from "./frame.ts";
import { FRAME_POINTER, INSTRUCTION_BYTES, LINK_REGISTER, type Registers } from "./registers.ts";
import { retarget, stop } from "./send.ts";
import {
  type Action,
  ActionFlag,
  bit,
  effectOf,
  Handler,
  Restart,
  type SignalInfo,
  UNBLOCKABLE,
} from "./signal.ts";

/** The Linux call that a thread is just back from. */
export interface Interrupted {
  trap: number;
  /** What x0 held before the result took its place. */
  argument: bigint;
}

const SIGRETURN = ProcessLinux.methods.rt_sigreturn.routes.trap!;
const TRAMPOLINE = Layout.stackTop + PAGE_SIZE;
/** `mov x8, #139; svc #0`. Unwinders know a signal frame by exactly these instructions. */
const TRAMPOLINE_CODE = ints(0xd2801168, 0xd4000001);

const trampolinesComing = new WeakMap<Memory, Promise<void>>();

/** Made at the first signal, since most programs never handle one. */
function addTrampoline(manager: Manager, memory: Memory): Promise<void> {
  const add = async (): Promise<void> => {
    const where = { space: memory.space, address: TRAMPOLINE };
    const protection = Protection.read | Protection.execute;
    await manager.pager.later.map({ ...where, length: PAGE_SIZE, protection, name: "[sigpage]" });
    await manager.pager.later.write({ ...where, from: TRAMPOLINE_CODE });
    memory.trampoline = true;
  };
  if (!trampolinesComing.has(memory)) trampolinesComing.set(memory, add());
  return trampolinesComing.get(memory)!;
}

/** Decides what becomes of a call that its server gave up; `action` is the handler about to run. */
function restartOrFail(registers: Registers, call: Interrupted, action?: Action): boolean {
  const code = -registers.x(0);
  if (!Object.values<number>(Restart).includes(code)) return false;
  const restarts = !action || code === Restart.always ||
    (code === Restart.ifAllowed && action.flags & ActionFlag.restart);
  if (!restarts) {
    registers.setX(0, -Errno.EINTR);
  } else {
    registers.setX(0, call.argument);
    registers.pc -= INSTRUCTION_BYTES;
  }
  return true;
}

function enterHandler(
  thread: Thread,
  registers: Registers,
  { info, action, faultAddress }: { info: SignalInfo; action: Action; faultAddress: number },
): void {
  const { process, signalStack: stack } = thread;
  const onStack = isOnStack(stack, registers.sp);
  const switches = action.flags & ActionFlag.onStack && stack.size > 0 && !onStack;
  const top = switches ? stack.base + stack.size : registers.sp;
  const address = Math.floor(top / 16) * 16 - Frame.size;
  const bytes = buildFrame(info, registers, {
    mask: thread.savedMask ?? thread.mask,
    stack: onStack ? { ...stack, flags: stack.flags | StackFlag.onStack } : stack,
    faultAddress,
  });
  thread.savedMask = undefined;
  thread.mask |= (action.mask | (action.flags & ActionFlag.noDefer ? 0n : bit(info.signal))) &
    ~UNBLOCKABLE;
  if (stack.flags & StackFlag.autoDisarm) thread.signalStack = NO_STACK;
  if (action.flags & ActionFlag.resetHandler) {
    // The flags and the mask stay.
    process.settings.actions = process.settings.actions.with(info.signal, {
      ...action,
      handler: Handler.default,
    });
  }
  const needsTrampoline = !(action.flags & ActionFlag.restorer);
  const fits = !(onStack || switches) || address >= stack.base;
  thread.unwrittenFrame = { address, bytes, fits, needsTrampoline, pc: registers.pc };
  registers.setX(0, info.signal);
  registers.setX(1, address);
  registers.setX(2, address + Frame.context);
  registers.setX(FRAME_POINTER, address + Frame.record);
  registers.setX(LINK_REGISTER, needsTrampoline ? TRAMPOLINE : action.restorer);
  registers.sp = address;
  registers.pc = action.handler;
}

/** Kills the process if the frame has no room. */
async function writeFrame(manager: Manager, thread: Thread, caller: Caller): Promise<void> {
  const { process } = thread;
  const { address, bytes, fits, needsTrampoline, pc } = thread.unwrittenFrame!;
  try {
    if (!fits) throw new Failure(Errno.EFAULT);
    if (needsTrampoline && !process.memory!.trampoline) {
      await addTrampoline(manager, process.memory!);
    }
    await caller.write(address, bytes);
    thread.unwrittenFrame = undefined;
  } catch (error) {
    ignoreFailure(error);
    if (thread.ended) return;
    manager.say(
      `${process.name} (pid ${process.pid}) killed: no room for a signal handler's frame ` +
        `on the stack at ${hex(BigInt.asUintN(64, BigInt(address)))}, by the instruction at ${
          hex(pc)
        }`,
    );
    kill(manager, process, Signal.SIGSEGV);
  }
}

/** Holds the thread for as long as its process is stopped. */
async function holdWhileStopped(manager: Manager, thread: Thread, caller: Caller): Promise<void> {
  const wait = { reason: "SIGCONT", until: changeOf(thread.process), uninterruptible: true };
  while (thread.process.stopped && caller.cancelled !== "gone") await block(manager, caller, wait);
}

export async function deliverSignals(
  manager: Manager,
  thread: Thread,
  caller: Caller,
  { call, faultAddress = 0 }: { call?: Interrupted | undefined; faultAddress?: number },
): Promise<void> {
  const { process } = thread;
  const { worker } = process.settings.program;
  const registers = worker ? undefined : manager.kernel.registers(thread.kernel);
  // After a return from a handler, x0 is the program's own and no result.
  if (!registers || call?.trap === SIGRETURN) call = undefined;
  const restoreMask = (): void => {
    thread.mask = thread.savedMask ?? thread.mask;
    thread.savedMask = undefined;
  };
  // A call that waited under another mask lets a signal in only if that is what ended it.
  const code = call ? -registers!.x(0) : 0;
  if (code !== Errno.EINTR && code !== Restart.ifUnhandled) restoreMask();
  while (true) {
    if (thread.unwrittenFrame) await writeFrame(manager, thread, caller);
    if (process.stopped) await holdWhileStopped(manager, thread, caller);
    if (thread.ended || caller.cancelled === "gone") return;
    const info = thread.pending.take(~thread.mask) ?? process.pending.take(~thread.mask);
    if (!info && thread.savedMask === undefined) break;
    if (!info) {
      restoreMask();
      continue;
    }
    const action = process.settings.actions[info.signal]!;
    const effect = effectOf(info.signal, action);
    if (effect === "end") return kill(manager, process, info.signal);
    if (effect === "stop") stop(manager, process, info.signal);
    if (effect !== "handle" || !registers) continue;
    if (call) restartOrFail(registers, call, action);
    call = undefined;
    enterHandler(thread, registers, { info, action, faultAddress });
    manager.kernel.setRegisters(thread.kernel, registers);
  }
  if (call && restartOrFail(registers!, call)) {
    manager.kernel.setRegisters(thread.kernel, registers!);
  }
  retarget(manager, process);
}
