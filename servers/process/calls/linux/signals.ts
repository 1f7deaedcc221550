// The signal calls.

import { Errno, Failure } from "../../../../libsos/abi/errno.ts";
import { type Caller, FORWARD } from "../../../../libsos/ipc/caller.ts";
import { Signal } from "../../../../libsos/linux/signals.ts";
import { kill } from "../../lifecycle/exit.ts";
import { resolvePidfd } from "../../lifecycle/pidfds.ts";
import type { Manager } from "../../manager.ts";
import type { Thread } from "../../records/records.ts";
import { type Answer, answerOnce, once } from "../../recovery/once.ts";
import {
  decodeStack,
  encodeStack,
  Frame,
  isOnStack,
  NO_STACK,
  restoreFrame,
  type SignalStack,
  STACK_BYTES,
  StackFlag,
} from "../../signals/frame.ts";
import {
  checkSignal,
  checkSignalsSoon,
  deliverable,
  discardPending,
  retarget,
  sendByPid,
  sendFrom,
} from "../../signals/send.ts";
import {
  ActionFlag,
  bit,
  Code,
  effectOf,
  Handler,
  has,
  INFO_BYTES,
  InfoField,
  infoOf,
  MASK_BYTES,
  Restart,
  type SignalInfo,
  UNBLOCKABLE,
} from "../../signals/signal.ts";
import { block } from "../../support/blocking.ts";
import { getTime, getWord, hex, readView, viewOf, words } from "../../support/bytes.ts";
import { forbidden, ignoreFailure, invalid, noSuchProcess } from "../../support/failures.ts";
import { type Calls, SUCCESS } from "./calls.ts";
import { TIMESPEC_BYTES } from "./timers.ts";

const How = { block: 0, unblock: 1, set: 2 } as const;
const ActionField = { handler: 0, flags: 8, restorer: 16, mask: 24, size: 32 } as const;
const ACTION_FLAGS = Object.values(ActionFlag).reduce((all: number, flag) => all | flag, 0);
const MIN_SIGNAL_STACK = 5120;

async function readMask(caller: Caller, address: number, size: number): Promise<bigint> {
  if (size !== MASK_BYTES) invalid();
  return (await readView(caller, address, MASK_BYTES)).getBigUint64(0, true) & ~UNBLOCKABLE;
}

function setSignalStack(thread: Thread, stack: SignalStack, sp: number): void {
  if (isOnStack(thread.signalStack, sp)) forbidden();
  const mode = stack.flags & ~StackFlag.autoDisarm;
  if (mode !== 0 && mode !== StackFlag.onStack && mode !== StackFlag.disable) invalid();
  if (mode !== StackFlag.disable && stack.size < MIN_SIGNAL_STACK) throw new Failure(Errno.ENOMEM);
  thread.signalStack = mode === StackFlag.disable
    ? NO_STACK
    : { ...stack, flags: stack.flags & StackFlag.autoDisarm };
}

export function signalCalls(manager: Manager): Calls<
  | "kill"
  | "pidfd_send_signal"
  | "tkill"
  | "tgkill"
  | "sigaltstack"
  | "rt_sigsuspend"
  | "rt_sigaction"
  | "rt_sigprocmask"
  | "rt_sigpending"
  | "rt_sigtimedwait"
  | "rt_sigqueueinfo"
  | "rt_tgsigqueueinfo"
  | "rt_sigreturn"
  | "ppoll"
  | "pselect6"
  | "epoll_pwait"
  | "epoll_pwait2"
> {
  function sendToThread(caller: Caller, pid: number | undefined, tid: number, info: SignalInfo) {
    if (tid <= 0 || (pid !== undefined && pid <= 0)) invalid();
    const target = manager.table.threads.get(tid);
    const process = target?.process ?? manager.table.process(tid);
    if (pid !== undefined && process.pid !== pid) noSuchProcess();
    checkSignal(info.signal);
    sendFrom(manager, manager.processOf(caller), process, info, target);
    return SUCCESS;
  }

  function threadInfo(caller: Caller, signal: number): SignalInfo {
    const { pid, settings } = manager.processOf(caller);
    return infoOf(signal, Code.thread, pid, settings.users[0]);
  }

  /** Nobody may make another process believe that a signal came from `kill` or the system. */
  async function queuedInfo(caller: Caller, id: number, signal: number, address: number) {
    const bytes = await caller.read(address, INFO_BYTES);
    const code = viewOf(bytes).getInt32(InfoField.code, true);
    if ((code >= 0 || code === Code.thread) && id !== caller.badge) forbidden();
    checkSignal(signal);
    viewOf(bytes).setInt32(InfoField.signal, signal, true);
    return { signal, bytes };
  }

  /** The thread has `mask` until the call ends, and then comes here to get its own back. */
  async function waitUnder(caller: Caller, mask: number, size: number): Promise<typeof FORWARD> {
    if (mask === 0) return FORWARD;
    const temporary = await readMask(caller, mask, size);
    const thread = manager.threadOf(caller);
    thread.savedMask ??= thread.mask;
    thread.mask = temporary;
    manager.kernel.interrupt(thread.kernel, deliverable(thread) !== 0n);
    return FORWARD;
  }

  async function takeSignal(
    caller: Caller,
    mask: bigint,
    infoAt: number,
    deadline?: number,
  ): Promise<Answer> {
    while (true) {
      const thread = manager.threadOf(caller);
      const info = thread.pending.take(mask) ?? thread.process.pending.take(mask);
      if (info) return { result: info.signal, outputs: [[infoAt, info.bytes]] };
      if (deadline !== undefined && deadline <= manager.now()) throw new Failure(Errno.EAGAIN);
      if (caller.cancelled) throw new Failure(Errno.EINTR);
      const until = (wake: () => void) => {
        thread.awaited = { mask, wake };
        return () => thread.awaited = undefined;
      };
      await block(manager, caller, { reason: "a signal", deadline, until });
    }
  }

  return {
    kill({ pid, signal }, caller) {
      sendByPid(manager, manager.processOf(caller), pid, signal);
      return SUCCESS;
    },

    async pidfd_send_signal({ descriptor, signal, info, flags }, caller) {
      if (flags !== 0) invalid();
      const sender = manager.processOf(caller);
      const { process } = resolvePidfd(manager, sender, descriptor, { folders: true });
      if (!process) noSuchProcess();
      checkSignal(signal);
      if (info !== 0 && (await readView(caller, info, 4)).getInt32(0, true) !== signal) invalid();
      const sent = info === 0
        ? infoOf(signal, Code.user, sender.pid, sender.settings.users[0])
        : await queuedInfo(caller, process.pid, signal, info);
      sendFrom(manager, sender, process, sent);
      return SUCCESS;
    },

    tkill: ({ tid, signal }, caller) =>
      sendToThread(caller, undefined, tid, threadInfo(caller, signal)),

    tgkill: ({ pid, tid, signal }, caller) =>
      sendToThread(caller, pid, tid, threadInfo(caller, signal)),

    async rt_sigqueueinfo({ pid, signal, info }, caller) {
      const queued = await queuedInfo(caller, pid, signal, info);
      sendFrom(manager, manager.processOf(caller), manager.table.process(pid), queued);
      return SUCCESS;
    },

    rt_tgsigqueueinfo: async ({ pid, tid, signal, info }, caller) =>
      sendToThread(caller, pid, tid, await queuedInfo(caller, tid, signal, info)),

    rt_sigaction: ({ signal, action, old, size }, caller) =>
      answerOnce(manager, caller, async () => {
        if (size !== MASK_BYTES || signal === 0) invalid();
        checkSignal(signal);
        const view = action === 0 ? undefined : await readView(caller, action, ActionField.size);
        const process = manager.processOf(caller);
        const { handler, flags, restorer, mask } = process.settings.actions[signal]!;
        if (view) {
          const wanted = {
            handler: getWord(view, ActionField.handler),
            // A program finds out which flags are supported by reading them back.
            flags: (view.getUint32(ActionField.flags, true) & ACTION_FLAGS) >>> 0,
            restorer: getWord(view, ActionField.restorer),
            mask: view.getBigUint64(ActionField.mask, true) & ~UNBLOCKABLE,
          };
          if (has(UNBLOCKABLE, signal)) invalid();
          if (process.settings.program.worker && wanted.handler > Handler.ignore) {
            throw new Failure(Errno.EINVAL, "a TypeScript program cannot handle signals");
          }
          // A new table is saved whole, and `posix_spawn` resets every signal, changed or not.
          const isSame = wanted.handler === handler && wanted.flags === flags &&
            wanted.restorer === restorer && wanted.mask === mask;
          if (!isSame) process.settings.actions = process.settings.actions.with(signal, wanted);
          if (effectOf(signal, wanted) === "ignore") discardPending(process, bit(signal));
        }
        return { outputs: [[old, words(handler, flags, restorer, mask)]] };
      }),

    rt_sigprocmask: ({ how, mask, old, size }, caller) =>
      answerOnce(manager, caller, async () => {
        if (size !== MASK_BYTES) invalid();
        const given = mask === 0 ? undefined : await readMask(caller, mask, size);
        const thread = manager.threadOf(caller);
        const before = thread.mask;
        if (given !== undefined) {
          if (how === How.block) thread.mask |= given;
          else if (how === How.unblock) thread.mask &= ~given;
          else thread.mask = how === How.set ? given : invalid();
          checkSignalsSoon(manager, thread);
          // A signal that this thread was to take may now be another's.
          if (thread.process.pending.mask & thread.mask & ~before) {
            retarget(manager, thread.process);
          }
        }
        return { outputs: [[old, words(before)]] };
      }),

    async rt_sigpending({ mask, size }, caller) {
      if (size > MASK_BYTES) invalid();
      const thread = manager.threadOf(caller);
      const pending = (thread.pending.mask | thread.process.pending.mask) & thread.mask;
      await caller.write(mask, words(pending).subarray(0, size));
      return SUCCESS;
    },

    async rt_sigsuspend({ mask, size }, caller) {
      const temporary = await readMask(caller, mask, size);
      const thread = manager.threadOf(caller);
      thread.savedMask ??= thread.mask;
      thread.mask = temporary;
      if (deliverable(thread) !== 0n) checkSignalsSoon(manager, thread);
      else await block(manager, caller, { reason: "a signal", until: () => () => {} });
      throw new Failure(Restart.ifUnhandled);
    },

    async rt_sigtimedwait({ mask: maskAt, info: infoAt, timeout, size }, caller) {
      const mask = await readMask(caller, maskAt, size);
      const deadlineOf = async (): Promise<number | undefined> =>
        timeout === 0
          ? undefined
          : getTime(await readView(caller, timeout, TIMESPEC_BYTES), 0, 1) + manager.now();
      const take = (deadline: number | undefined) =>
        answerOnce(manager, caller, () => takeSignal(caller, mask, infoAt, deadline));
      return await once(manager, caller, deadlineOf, take, "deadline");
    },

    sigaltstack: ({ stack, old }, caller) =>
      answerOnce(manager, caller, async () => {
        const view = stack === 0 ? undefined : await readView(caller, stack, STACK_BYTES);
        const thread = manager.threadOf(caller);
        const before = thread.signalStack;
        const sp = before.size > 0 ? manager.kernel.registers(thread.kernel).sp : 0;
        if (view) setSignalStack(thread, decodeStack(view, 0), sp);
        const flags = before.flags | (isOnStack(before, sp) ? StackFlag.onStack : 0);
        return { outputs: [[old, encodeStack({ ...before, flags })]] };
      }),

    async rt_sigreturn(_, caller) {
      const registers = manager.kernel.registers(manager.threadOf(caller).kernel);
      const { sp } = registers;
      const frame = await caller.read(sp, Frame.used).catch(ignoreFailure);
      const thread = manager.threadOf(caller);
      const saved = frame && sp % 16 === 0 ? restoreFrame(frame, registers) : undefined;
      if (!saved) {
        const { name, pid } = thread.process;
        manager.say(`${name} (pid ${pid}) killed: no signal frame to return from at ${hex(sp)}`);
        kill(manager, thread.process, Signal.SIGSEGV);
        return { result: 0n };
      }
      thread.mask = saved.mask & ~UNBLOCKABLE;
      try {
        setSignalStack(thread, saved.stack, registers.sp);
      } catch (error) {
        ignoreFailure(error);
      }
      manager.kernel.setRegisters(thread.kernel, registers);
      checkSignalsSoon(manager, thread);
      // The result goes to x0, which must be the frame's.
      return { result: registers.view.getBigInt64(0, true) };
    },

    ppoll: ({ mask, size }, caller) => mask === 0 ? FORWARD : waitUnder(caller, mask, size),
    epoll_pwait: ({ mask, size }, caller) => mask === 0 ? FORWARD : waitUnder(caller, mask, size),
    epoll_pwait2: ({ mask, size }, caller) => waitUnder(caller, mask, size),

    async pselect6({ mask }, caller): Promise<typeof FORWARD> {
      if (mask === 0) return FORWARD;
      const pair = await readView(caller, mask, 16);
      return await waitUnder(caller, getWord(pair, 0), getWord(pair, 8));
    },
  };
}
