// The process manager: its native calls, its calls for other servers, the SOS calls and the faults
// that it handles. Its Linux calls are in process_linux.ts. Times are in nanoseconds.

import { Faults } from "../abi/faults.ts";
import {
  array,
  bool,
  bytes,
  call,
  cap,
  cint,
  int,
  lease,
  long,
  object,
  oneOf,
  optional,
  pointer,
  type Protocol,
  protocol,
  range,
  string,
  u32,
  uint,
  word,
} from "../abi/protocol.ts";
import { Root } from "./root.ts";
import { ProcessLinux } from "./process_linux.ts";
import { ProcessSysv } from "./process_sysv.ts";

export { ProcessLinux };

const signal = range(0, 64);
const name = string(64);
const status = range(0, 255);
const share = object({ budget: uint, period: uint });

/** A `sigset_t`. */
const signals = bytes(8);

/** The size of a `struct signalfd_siginfo`, and the most of them that one call takes. */
export const SIGNAL_RECORD_BYTES = 128;
export const MAX_SIGNALS_TAKEN = 7;

/** The most bytes of a write to a file of /proc that count. */
export const MAX_PROC_WRITE = 256;

/** Strings as `spawn` takes them: each followed by a zero byte. */
export function packStrings(strings: readonly string[]): Uint8Array {
  return new TextEncoder().encode(strings.map((text) => `${text}\0`).join(""));
}

export const Process = protocol("process", {
  /**
   * Starts the ELF file, `#!` script, `.ts` or `.js` module at `path` as the caller's child, with
   * every signal at its default. PATH is not searched. `args` (from `argv[0]` on) and `env`
   * (`K=V`) come from `packStrings`. The child has the caller's descriptors that are not
   * close-on-exec or, given `descriptors`, those alone. `group` 0 starts a new process group, and
   * with `foreground` the child's group has the terminal before the child runs. A failure's detail
   * says why: a shell reports ENOENT as status 127 and the others as 126.
   */
  spawn: call({
    path: pointer,
    args: lease("read"),
    env: lease("read"),
    descriptors: optional(array(object({ child: u32, parent: u32 }), 32)),
    group: optional(u32),
    foreground: optional(bool),
    share: optional(share),
  }, { pid: u32 }),

  /**
   * Waits for a child to end: `pid`, any child for -1, or any in group `-pid`. With `stops` a stop
   * is reported too, and with `poll` the answer is pid 0 rather than a wait. `status` is a shell's:
   * the exit code, or 128 + `signal`. ECHILD if there is no such child; `pid` may also name a live
   * process that is none. With `interruptible`, a SIGINT that the caller ignores gives EINTR.
   */
  wait: call({
    pid: int,
    poll: optional(bool),
    stops: optional(bool),
    interruptible: optional(bool),
  }, {
    pid: u32,
    status,
    signal,
    stopped: bool,
    used: uint,
  }),

  /** Sends `signal`, SIGKILL by default, to process `pid` or to group `-pid`. */
  kill: call({ pid: int, signal: optional(signal) }, {}),

  /** Ends the caller. */
  exit: call({ status }, {}),

  /** Who the caller is. */
  self: call({}, { pid: u32, parent: u32, group: u32, session: u32 }),

  /**
   * One row of `ps`. Start with `cursor` 0 and go on with `next` until ENOENT. The servers come
   * first, with pid 0. `deadlock` is the cycle that the thread is part of, if any.
   */
  list: call({ cursor: uint }, {
    next: uint,
    server: bool,
    pid: u32,
    parent: u32,
    group: u32,
    name,
    command: string(120),
    state: name,
    waitsFor: string(200),
    deadlock: string(300),
    priority: u32,
    nice: int,
    core: u32,
    threads: u32,
    budget: uint,
    period: uint,
    used: uint,
    started: uint,
    pages: uint,
    restarts: u32,
  }),

  /**
   * Limits process `pid`, with its threads and all that it starts, to `budget` in every `period`.
   * A program under a budget cannot raise that budget.
   */
  setBudget: call({ pid: u32, budget: uint, period: uint }, {}),

  /** Sets the nice value of process `pid`, or of the caller for 0. Lowering it takes privilege. */
  nice: call({ pid: u32, nice: range(-20, 19) }, {}),

  /** Makes the server `name` fail on the spot. Only the first program may. */
  crash: call({ name }, {}),

  /** The root server's `capability`, `memory`, `setBudget` and `reload`. Only the shell may. */
  serverCapability: Root.methods.capability,
  serverMemory: Root.methods.memory,
  setServerBudget: Root.methods.setBudget,
  reload: Root.methods.reload,

  /** The first capability of process `pid` at or after slot `from`; ENOENT past the last. */
  capability: call({ pid: u32, from: u32 }, {
    slot: u32,
    type: name,
    name: string(400),
    rights: u32,
    badge: uint,
  }),

  /** The regions of process `pid` as the text of /proc/PID/maps. `size` is that of all of it. */
  maps: call({ pid: u32, into: lease("write") }, { size: uint }),

  /** What is in use, for `free` and for finding leaks. Frames and swap slots are 4 KiB each. */
  usage: call({}, {
    processes: u32,
    threads: u32,
    kernelObjects: uint,
    capabilities: uint,
    descriptors: uint,
    frames: uint,
    framesUsed: uint,
    swapSlots: uint,
    swapSlotsUsed: uint,
    cores: u32,
  }),
});

/** For programs that make kernel objects of their own. All of it ends with the process. */
export const ProcessKernel = protocol("process.kernel", {
  /** An untyped of `pages` pages. ENOMEM beyond the process's quota. */
  untyped: call({ pages: range(1, 2 ** 20) }, { cap }),
  /**
   * The caller's own objects, with which it configures threads that it makes. `authority` allows
   * priorities up to the caller's own. A worker has no `addressSpace`.
   */
  objects: call({}, { cspace: cap, addressSpace: cap, callTable: cap, authority: cap }),
  /**
   * Configures a context that the caller made, as `SchedControl` does. Its time counts against the
   * caller's budget, also when it is below another of the caller's contexts, `parent`.
   */
  configureContext: call({
    context: cap,
    budget: uint,
    period: uint,
    core: optional(u32),
    extraRefills: optional(u32),
    badge: optional(uint),
    parent: optional(cap),
    scheduler: optional(cap),
  }, {}),
});

/** A file client's number is the pid of its process. */
export const ProcessControl = protocol("process.control", {
  /** Signals a process: SIGPIPE for a write, say. ESRCH if it is gone. */
  signal: call({ pid: u32, signal }, {}),
  /** Signals a process group, or with `group` 0 that of the first program. ESRCH if it is empty. */
  signalGroup: call({ group: u32, signal }, {}),
  /** Kills the processes that use an address space, and says `reason` on standard error. */
  killSpace: call({ space: uint, reason: string(400) }, {}),
  /** Waits until a process has ended, and does not collect it. For a debugger. */
  ended: call({ pid: u32 }, { status, signal }),
  /** Whether the process that `pid` named at time `started` has ended. With `wait`, it answers once it has. */
  pollEnd: call({ pid: u32, started: uint, wait: bool }, { ended: bool, collected: bool }),
  /** The thread of a process that is making the call with this serial number. */
  callingThread: call({ pid: u32, serial: uint }, { tid: u32 }),
  /** How many threads a process has. */
  threadCount: call({ pid: u32 }, { count: u32 }),
  /** Whether a thread acts as user 0. */
  privileged: call({ thread: uint }, { privileged: bool }),
  /** `terminal` is the device number of the process's controlling terminal, or 0. */
  identify: call({ pid: u32 }, { parent: u32, group: u32, session: u32, terminal: u32 }),
  /** The session of a process group. ESRCH if it is empty. */
  groupSession: call({ group: u32 }, { session: u32 }),
  /**
   * Job control, for a process that uses the terminal `device`. `foreground` is given for the
   * console, whose driver keeps it. Succeeds if the process may go on. Otherwise its group is sent
   * SIGTTIN or SIGTTOU and the failure is ERESTARTSYS (512), or the failure is EIO. Pass either on.
   */
  terminalAccess: call({
    pid: u32,
    device: u32,
    foreground: optional(u32),
    access: oneOf(["read", "write"]),
  }, {}),
  /** The session that a pseudo-terminal controls and its foreground group, or zeros. */
  terminalOwner: call({ device: u32 }, { session: u32, foreground: u32 }),
  /** TIOCSCTTY on a pseudo-terminal. With `steal`, user 0 takes it from another session. */
  acquireTerminal: call({ pid: u32, device: u32, steal: bool }, {}),
  /** TIOCNOTTY, if that pseudo-terminal controls the process. */
  leaveTerminal: call({ pid: u32, device: u32 }, {}),
  /** TIOCSPGRP on a pseudo-terminal. */
  setForeground: call({ pid: u32, device: u32, group: int }, {}),
  /** Signals a pseudo-terminal's foreground group, if it has one. */
  signalTerminal: call({ device: u32, signal }, {}),
  /** A pseudo-terminal is gone: its session loses it, and the leader gets SIGHUP and SIGCONT. */
  hangUp: call({ device: u32 }, {}),
  /**
   * Whether one of `signals` is pending for a process, or for a thread of it that is in a call to
   * the file server. With `wait`, it answers once one is.
   */
  pollSignals: call({ pid: u32, signals, wait: bool }, { pending: bool }),
  /** Takes such signals, as `signalfd` gives them. A repeat with the same `id` gets the same. */
  takeSignals: call({ pid: u32, signals, most: range(1, MAX_SIGNALS_TAKEN), id: uint }, {
    records: bytes(MAX_SIGNALS_TAKEN * SIGNAL_RECORD_BYTES),
  }),
  /** The time of a Linux CPU-time clock (2, 3 or negative) as the thread `thread` names it. */
  cpuClock: call({ thread: uint, clock: int }, { time: uint }),
  /**
   * The entry of /proc at `path` ("", "meminfo", "self", "7/status") as process `pid` sees it. A
   * file's contents, a link's target or a folder's names go to `into`; each name is followed by a
   * newline, and before that by "/" for a folder or "@" for a link. `size` is that of all of it.
   * "PID/fd", "PID/cwd" and "mounts" are listed, but their contents are the file server's.
   */
  proc: call({ pid: u32, path: string(200), into: lease("write") }, {
    kind: oneOf(["file", "folder", "link"]),
    size: uint,
  }),
  /** Writes a file of /proc for process `pid`. The caller has checked the file's permissions. */
  writeProc: call({ pid: u32, path: string(200), text: bytes(MAX_PROC_WRITE) }, {}),
  /** Reads /proc/PID/mem up to the first page that is not mapped. EIO if that is the first. */
  readMemory: call({ pid: u32, address: uint, into: lease("write") }, { count: uint }),
  /** Writes it, also where a private page is read-only. */
  writeMemory: call({ pid: u32, address: uint, from: lease("read") }, { count: uint }),
  /** Ends the startup program `index` and all that it has started: by SIGTERM, and then by force. */
  stopService: call({ index: u32 }, {}),
  /** Starts it again. */
  startService: call({ index: u32 }, { pid: u32 }),
  /** Waits a while for its process `pid` to end. There is no status if that still runs. */
  awaitService: call({ index: u32, pid: u32, nanoseconds: uint }, { status: optional(status) }),
  /** Of a startup program, or without `index` of the first program, with all that it has started. */
  serviceUsage: call({ index: optional(u32) }, { restarts: u32, pages: uint }),
  /** The startup program that a thread descends from. There is no `index` for the first program. */
  serviceOf: call({ thread: uint }, { index: optional(u32) }),
  /** Kills the process of a thread whose budget ran out in `server`. */
  killClient: call({ thread: uint, server: string(64) }, {}),
  /** Adds `step` for good to each budget that a thread is under, up to twice what that was. */
  extendBudget: call({ thread: uint, step: uint }, {}),
});

const result = { result: long };

export const ProcessSos = protocol("process.sos", {
  /** MY_ID: the caller's process id. */
  myId: call({}, result, { number: 39 }),
  /** PROC_NEW: starts the program whose name has `length` bytes, and gives its process id. */
  create: call({ path: pointer, length: word }, result, { number: 57 }),
  /** PROC_DEL: kills a process, and gives 1. */
  delete: call({ pid: cint }, result, { number: 62 }),
  /** WAITPID: waits until process `pid`, or any for -1, has ended, and gives its id. */
  wait: call({ pid: cint }, result, { number: 247 }),
  /** LIST_PROC: fills up to `count` `sos_process_t` of 44 bytes, and gives their number. */
  list: call({ processes: pointer, count: word }, result, { number: 391 }),
});

export const ProcessFaults = protocol("process.faults", {
  /** An access that the pager refused: SIGSEGV. */
  pageFault: Faults.methods.pageFault,
  /** SIGILL, SIGTRAP or SIGBUS. */
  exception: Faults.methods.exception,
  /** The moment at which signals are delivered. */
  interrupted: Faults.methods.interrupted,
  /** A TypeScript program cannot go on. */
  crashed: Faults.methods.crashed,
});

export const PROCESS_PROGRAM_PROTOCOLS: Protocol[] = [
  Process,
  ProcessKernel,
  ProcessSos,
  ProcessLinux,
  ProcessSysv,
  ProcessFaults,
];
export const PROCESS_PROTOCOLS: Protocol[] = [...PROCESS_PROGRAM_PROTOCOLS, ProcessControl];

/** A program that starts with the machine. All that it starts is bound as it is. */
export interface StartupProgram {
  path: string;
  /** From `argv[0]` on. */
  args: string[];
  /** `K=V`. */
  env: string[];
  budget?: { budget: number; period: number };
  /** In place of 100. Nice values divide the time among the threads of one priority. */
  priority?: number;
  /** The one core that it may run on. */
  core?: number;
  /** Makes it a periodic task, whose budget comes back at releases that are in step with this. */
  firstRelease?: number;
  /** In place of the configuration's. */
  memoryLimit?: number;
  /** Those of the configuration's that it may call. */
  ports?: string[];
  /** Whether it is started again when it ends with a status other than 0. */
  restart?: boolean;
  /** Set if it has its own `publish` or `allowNet`: the number that the host knows them by. */
  networkProgram?: number;
  /** Its place in `startup`. The process manager fills this in. */
  service?: number;
}

export interface ProcessConfig {
  /** The servers in a call table, in order; each has a capability "port.NAME". */
  ports: string[];
  cores: number;
  epochMillis: number;
  /** Seeds `getrandom`: eight 32-bit words. */
  seed: number[];
  /** The first program. The machine powers off with its status. Without one it just serves. */
  init?: StartupProgram & {
    stdio: ("console" | "stream")[];
    /** A shell: it runs above what it starts, so that it answers whatever those do. */
    interactive?: boolean;
  };
  /** These are started before the first program, and share its standard streams. */
  startup?: StartupProgram[];
  /** The timer server is not SOS's own, so no vDSO may answer in its place. */
  timerReplaced?: boolean;
  /** The most bytes of a TypeScript program's heap. */
  memoryLimit?: number;
  /** Set if no other server has a method for page faults, so that each one ends its process. */
  pageFaultsUnserved?: boolean;
  /** The default is 512. */
  maxProcesses?: number;
}
