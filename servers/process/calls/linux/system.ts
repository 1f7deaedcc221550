// Calls about the machine as a whole, and `prctl`.

import { IPC_BUFFER_BYTES, PAGE_SIZE } from "../../../../libsos/abi/buffer.ts";
import type { Caller } from "../../../../libsos/ipc/caller.ts";
import { Layout } from "../../../../libsos/protocol/pager_control.ts";
import { setDumpable } from "../../lifecycle/credentials.ts";
import { progenitorOf, signalFamily } from "../../lifecycle/families.ts";
import { KERNEL } from "../../loading/hardware.ts";
import type { Manager } from "../../manager.ts";
import { isPrivileged } from "../../records/permissions.ts";
import type { Thread } from "../../records/records.ts";
import { checkSignal } from "../../signals/send.ts";
import { clip, decode, encode, ints, SECOND, untilZero, words } from "../../support/bytes.ts";
import { forbidden, invalid } from "../../support/failures.ts";
import { type Calls, type LinuxHandlers, SUCCESS } from "./calls.ts";
import { LAST_CAPABILITY } from "./identity.ts";
import { allowGrace, planSpawn } from "./parallel.ts";

const UTS_FIELD_BYTES = 65;
const THREAD_NAME_BYTES = 16;
const RandomFlag = { noBlock: 1, random: 2, insecure: 4 } as const;
/** A longer request is answered short, which bounds the time that one call takes. */
const MAX_RANDOM_BYTES = 256 << 10;
const QUERY_PERSONALITY = 0xffff_ffff;
/**
 * The personalities that would change how a program runs on Linux, and are not implemented: UNAME26,
 * MMAP_PAGE_ZERO, ADDR_COMPAT_LAYOUT, READ_IMPLIES_EXEC and STICKY_TIMEOUTS, and the domain PER_LINUX32.
 */
const Unsupported = { flags: 0x2_0000 | 0x10_0000 | 0x20_0000 | 0x40_0000 | 0x400_0000, domain: 8 };
const DOMAIN = 0xff;

const Option = {
  setParentDeathSignal: 1,
  getParentDeathSignal: 2,
  getDumpable: 3,
  setDumpable: 4,
  getKeepCapabilities: 7,
  setKeepCapabilities: 8,
  setName: 15,
  getName: 16,
  getSeccomp: 21,
  readBoundingSet: 23,
  dropFromBoundingSet: 24,
  setSubreaper: 36,
  getSubreaper: 37,
  setNoNewPrivileges: 38,
  getNoNewPrivileges: 39,
  getTidAddress: 40,
  /** Gives the thread's IPC buffer. One that has none first takes the argument as that. */
  ipcBuffer: 0x534f_5300,
  grace: 0x534f_5301,
  planSpawn: 0x534f_5302,
  signalFamily: 0x534f_5303,
  progenitor: 0x534f_5304,
} as const;

/** The name that Linux shows for a thread. */
export function shortName(name: string): string {
  return clip(name, THREAD_NAME_BYTES - 1);
}

export function renameThread(thread: Thread, name: string): void {
  thread.name = shortName(name);
  if (thread.tid === thread.process.pid) thread.process.name = thread.name;
}

/** The name of the host or of its domain, cut to fit `struct utsname`. */
export function utsName(name: string): string {
  return clip(name, UTS_FIELD_BYTES - 1);
}

async function readName(caller: Caller, address: number): Promise<string> {
  const length = THREAD_NAME_BYTES - 1;
  const inPage = await caller.read(address, Math.min(length, PAGE_SIZE - address % PAGE_SIZE));
  return decode(untilZero(inPage.includes(0) ? inPage : await caller.read(address, length)));
}

function ipcBufferOf(manager: Manager, thread: Thread, spare: number): number {
  if (thread.ipcBuffer !== 0) return thread.ipcBuffer;
  const fits = spare % 8 === 0 && spare % PAGE_SIZE + IPC_BUFFER_BYTES <= PAGE_SIZE;
  if (spare === 0 || spare >= Layout.end || !fits) invalid();
  manager.kernel.control(thread.kernel).configure({ ipcBuffer: spare });
  return thread.ipcBuffer = spare;
}

async function prctl(
  manager: Manager,
  caller: Caller,
  option: number,
  argument: number,
): Promise<number | void> {
  const thread = manager.threadOf(caller);
  const { process } = thread;
  switch (option) {
    case Option.ipcBuffer:
      return ipcBufferOf(manager, thread, argument);
    case Option.grace:
      return await allowGrace(manager, caller, argument);
    case Option.planSpawn:
      return await planSpawn(manager, caller, argument);
    case Option.signalFamily:
      return signalFamily(manager, process, argument);
    case Option.progenitor:
      return progenitorOf(process).pid;
    case Option.setParentDeathSignal:
      checkSignal(argument);
      process.parentDeathSignal = argument;
      return;
    case Option.getParentDeathSignal:
      return void await caller.write(argument, ints(process.parentDeathSignal));
    case Option.getDumpable:
      return Number(process.settings.dumpable);
    case Option.setDumpable:
      setDumpable(manager, process, argument > 1 ? invalid() : argument === 1);
      return;
    case Option.getKeepCapabilities:
      return Number(process.settings.keepsCapabilities);
    case Option.setKeepCapabilities:
      process.settings.keepsCapabilities = argument > 1 ? invalid() : argument === 1;
      return;
    // The set is empty.
    case Option.readBoundingSet:
    case Option.dropFromBoundingSet:
      if (option === Option.dropFromBoundingSet && !isPrivileged(process)) forbidden();
      return argument > LAST_CAPABILITY ? invalid() : 0;
    case Option.setName:
      return renameThread(thread, await readName(caller, argument));
    case Option.getName: {
      const name = new Uint8Array(THREAD_NAME_BYTES);
      name.set(encode(shortName(thread.name)));
      return void await caller.write(argument, name);
    }
    case Option.getSeccomp:
      return;
    case Option.setSubreaper:
      process.subreaper = argument !== 0;
      return;
    case Option.getSubreaper:
      return void await caller.write(argument, ints(Number(process.subreaper)));
    case Option.setNoNewPrivileges:
      process.settings.noNewPrivileges = argument === 1 || invalid();
      return;
    case Option.getNoNewPrivileges:
      return Number(process.settings.noNewPrivileges);
    case Option.getTidAddress:
      return void await caller.write(argument, words(thread.clearedAtExit));
    default:
      return invalid();
  }
}

export function systemCalls(
  manager: Manager,
): Calls<
  "uname" | "sethostname" | "setdomainname" | "sysinfo" | "getrandom" | "prctl" | "personality"
> {
  const setName =
    (which: "hostName" | "domainName"): LinuxHandlers["sethostname"] =>
    async ({ name, length }, caller) => {
      if (!isPrivileged(manager.processOf(caller))) forbidden();
      if (length < 0 || length >= UTS_FIELD_BYTES) invalid();
      manager.state[which] = utsName(decode(await caller.read(name, length)));
      return SUCCESS;
    };

  return {
    async uname({ names }, caller) {
      const { name, release, version, machine } = KERNEL;
      const fields = [
        name,
        manager.state.hostName,
        release,
        version,
        machine,
        manager.state.domainName,
      ];
      const bytes = new Uint8Array(fields.length * UTS_FIELD_BYTES);
      fields.forEach((field, index) => bytes.set(encode(field), index * UTS_FIELD_BYTES));
      await caller.write(names, bytes);
      return SUCCESS;
    },

    sethostname: setName("hostName"),
    setdomainname: setName("domainName"),

    async sysinfo({ info }, caller) {
      const { frames, freeFrames, swapSlots, freeSwapSlots } = manager.memory.now.memory();
      const [loads, shared, buffers, high] = [[0, 0, 0], 0, 0, [0, 0]];
      await caller.write(
        info,
        words(
          Math.ceil(manager.now() / SECOND),
          ...loads,
          ...[frames, freeFrames, shared, buffers, swapSlots, freeSwapSlots],
          manager.table.threads.size,
          ...high,
          PAGE_SIZE,
        ),
      );
      return SUCCESS;
    },

    async getrandom({ buffer, length, flags }, caller) {
      const both = RandomFlag.random | RandomFlag.insecure;
      if (flags & ~(RandomFlag.noBlock | both) || (flags & both) === both) invalid();
      const count = Math.min(length, MAX_RANDOM_BYTES);
      await caller.write(buffer, manager.random.bytes(count));
      return { result: count };
    },

    prctl: async ({ option, argument }, caller) => ({
      result: await prctl(manager, caller, option, argument) ?? 0,
    }),

    personality({ persona }, caller) {
      const { settings } = manager.processOf(caller);
      const result = settings.personality;
      if (persona === QUERY_PERSONALITY) return { result };
      if (persona & Unsupported.flags || (persona & DOMAIN) === Unsupported.domain) invalid();
      settings.personality = persona;
      return { result };
    },
  };
}
