// The methods of the kernel's objects. They are protocols like any other: invoking an object is a
// call, checked the same way. Times are in nanoseconds.

import { RegisterImage } from "./buffer.ts";
import { MAX_GRACE } from "./dispatcher.ts";
import {
  array,
  bool,
  bytes,
  call,
  cap,
  lease,
  object,
  oneOf,
  optional,
  protocol,
  range,
  string,
  u32,
  uint,
  word,
} from "./protocol.ts";

export const MAX_PRIORITY = 255;
export const MAX_PAGES_PER_MAP = 112;
/** The most endpoints that one request gives a call table, and the most that a table holds. */
export const MAX_CALL_TABLE_PORTS = 16;
export const MAX_CALL_TABLE_LENGTH = 128;
export const MAX_EXTRA_REFILLS = 62;
/** A context with less than this available does not run. A budget is 0 or at least this. */
export const MIN_BUDGET = 1000;
/** The most that one lease copy moves, which bounds its time in the kernel. */
export const MAX_COPY_BYTES = 256 << 10;

const priority = range(0, MAX_PRIORITY);
const address = range(0, 2 ** 48 - 1);
const pageCount = range(0, 2 ** 36);
const pageRights = range(0, 15);
const name = string(64);

/** Pointer 0 names the caller's own space. Where `slot` is left out, the kernel picks a free one. */
export const CSpace = protocol("cspace", {
  copy: call({ source: cap, slot: optional(u32) }, { slot: u32 }),
  /** A copy with fewer rights, fewer of the endpoint's protocols, or a badge if it has none. */
  mint: call({
    source: cap,
    slot: optional(u32),
    rights: optional(range(0, 7)),
    badge: optional(uint),
    protocols: optional(array(name, 16)),
  }, { slot: u32 }),
  move: call({ source: cap, slot: optional(u32) }, { slot: u32 }),
  /** Deleting an object's last capability destroys it and returns its memory. */
  delete: call({ slot: u32 }, {}),
  /** Deletes everything that was copied, minted, sent or retyped from this capability. */
  revoke: call({ slot: u32 }, {}),
  /** Fails every send with this badge that waits on the endpoint in `slot`. */
  cancelBadgedSends: call({ slot: u32, badge: uint }, {}),
  /** The first capability at or after `from`; ENOENT past the last. */
  next: call({ from: u32 }, { slot: u32, type: name, name: string(400), rights: u32, badge: uint }),
});

export const Untyped = protocol("untyped", {
  /** `size` is the pages of an untyped or of frames, or the slots of a capability space. */
  retype: call({
    type: oneOf([
      "untyped",
      "cspace",
      "thread",
      "context",
      "notification",
      "reply",
      "courier",
      "frames",
      "pageTable",
      "addressSpace",
      "callTable",
    ]),
    size: optional(range(1, 2 ** 24)),
  }, { cap }),
  /** `protocols` is the JSON of an array of protocol descriptions. */
  retypeEndpoint: call({ protocols: lease("read") }, { cap }),
  /** A virtual processor: see `Vcpu`. */
  retypeVcpu: call({}, { cap }),
  /** In bytes. `objects` counts what was retyped from it and still lives. */
  usage: call({}, { size: uint, used: uint, objects: uint }),
});

const threadState = oneOf([
  "suspended",
  "passive",
  "throttled",
  "ready",
  "running",
  "sending",
  "receiving",
  "calling",
  "waiting",
  "device",
]);

export const Thread = protocol("thread", {
  /** Changes what is given. A fault handler is an endpoint or a call table. */
  configure: call({
    name: optional(name),
    cspace: optional(cap),
    addressSpace: optional(cap),
    callTable: optional(cap),
    faultHandler: optional(cap),
    timeoutHandler: optional(cap),
    ipcBuffer: optional(address),
  }, {}),
  /** Both priorities are limited by the maximum controlled priority of the thread `authority`. */
  setSchedParams: call({
    authority: cap,
    priority: optional(priority),
    maxPriority: optional(priority),
    context: optional(cap),
  }, {}),
  /** Signals then also end a receive on an endpoint. `NO_CAP` unbinds. */
  bindNotification: call({ notification: cap }, {}),
  /** A passive thread borrows its bound notification's context, if that is free. */
  resume: call({}, {}),
  /** Withdraws the thread from what it waits for. When resumed it makes that system call again. */
  suspend: call({}, {}),
  /**
   * The thread takes an `interrupted` fault before it next runs. With `cancel`, the server that
   * holds its call is asked to answer early.
   */
  interrupt: call({ cancel: bool }, {}),
  /**
   * From now on, the thread's work on a call counts against the ancestors of the caller's context.
   * On time of its own, it is charged to them as well. On the caller's, it takes a timeout fault
   * when one of them runs out, and such a fault has the badge of the call that brought the context.
   */
  chargeCallers: call({}, {}),
  /** Fails, with ETIME, the call whose context the thread runs on, which sends that context home. */
  failCall: call({}, { failed: bool }),
  /** See `RegisterImage`. */
  readRegisters: call({}, { registers: bytes(RegisterImage.size) }),
  writeRegisters: call({ registers: bytes(RegisterImage.size) }, {}),
  /** Makes an A64 thread a dispatcher, or with address 0 a plain thread again. See `Dispatcher`. */
  setDispatcher: call({ address }, {}),
  /**
   * Lets the thread put off, for up to `limit`, the end of its turn and a preemption by priorities
   * up to `ceiling`, which `authority` must control. Address 0 ends that. See `PreemptionWords`.
   */
  setPreemptionWords: call({
    authority: cap,
    address,
    limit: range(0, MAX_GRACE),
    ceiling: priority,
  }, {}),
  /**
   * Makes a suspended thread a worker that runs `image`, and answers once the worker has loaded.
   * `bootInfo` is the JSON of a `BootInfo`. Retained memory survives from an earlier start.
   */
  startWorker: call({
    control: cap,
    image: string(200),
    bootInfo: lease("read"),
    heapLimit: uint,
    retainedBytes: range(0, 2 ** 31 - 1),
  }, {}),
  /**
   * Ends the worker and suspends the thread. The calls that it held go back to their endpoint with
   * their serial numbers, to be received again. One that has caused three crashes fails with EIO.
   */
  reset: call({}, {}),
  /**
   * `waitsFor` names the server and the method that it waits for, and `deadlock` the cycle that it
   * is stuck behind, if any. `receives` counts its receives, by which a watchdog sees progress.
   */
  status: call({}, {
    state: name,
    priority,
    waitsFor: string(400),
    deadlock: string(400),
    receives: uint,
  }),
  /**
   * What the thread is doing, for programs to act on; the text of `status` is for people. It is
   * `runnable` when it wants a core: running, ready or throttled. While it is sending or calling,
   * `protocol`, `method` and `serial` name its request, and `fault` says that the kernel sent it on
   * the thread's behalf. `receiver` is the name of the thread that holds the call or, while the
   * request is queued, of the one that last received on that endpoint. Otherwise these are empty.
   */
  activity: call({}, {
    state: threadState,
    runnable: bool,
    fault: bool,
    protocol: name,
    method: name,
    receiver: name,
    serial: uint,
  }),
});

export const SchedContext = protocol("context", {
  /**
   * Binds a thread or a notification. A context may have one of each: the thread then keeps it
   * until it blocks on that notification, and is passive from then on.
   */
  bind: call({ object: cap }, {}),
  /** Binds a passive thread until it next waits for a request: an emergency budget. */
  lend: call({ thread: cap }, {}),
  unbind: call({}, {}),
  unbindObject: call({ object: cap }, {}),
  /** Time used since the last timeout fault, `consumed` or `yieldTo`. */
  consumed: call({}, { consumed: uint }),
  /** All the time used on it, and the time that servers with `chargeCallers` spent on its calls. */
  times: call({}, { own: uint, served: uint }),
  /** Runs the context's thread first among its priority, and answers when the caller next runs. */
  yieldTo: call({}, { consumed: uint }),
  status: call({}, { budget: uint, period: uint, available: uint, total: uint, core: u32 }),
});

/** The authority over one core's time. */
export const SchedControl = protocol("schedControl", {
  /**
   * Gives the context `budget` in every `period`, on this core. With a `parent`, its time is also
   * charged to that context and its ancestors; `NO_CAP` removes the parent. When a parent runs
   * out, a `timeout` fault goes to its endpoint `scheduler`.
   */
  configure: call({
    context: cap,
    budget: uint,
    period: uint,
    extraRefills: optional(range(0, MAX_EXTRA_REFILLS)),
    badge: optional(uint),
    parent: optional(cap),
    scheduler: optional(cap),
  }, {}),
  /**
   * An answer normally puts the caller behind the other ready threads of its priority. After this
   * call, the thread on `context` keeps its place for one `budget` from the start of each turn,
   * and for at most `calls` calls. Calling it again ends the present turn.
   */
  keepPlace: call({ context: cap, calls: u32 }, {}),
  /**
   * Gives the context fixed releases, one period apart. Time that is used comes back at the next.
   * Its threads and those below it can wait for them with `nextJob`, from the time `first` on.
   */
  setReleases: call({ context: cap, first: uint }, {}),
});

/** Copies to and from what the held call lent. */
export const Reply = protocol("reply", {
  /**
   * With `waiting`, a page was not resident: its fault is on its way to the caller's pager, and a
   * `resident` delivery follows. With `untilZero` the copy ends after the first zero byte.
   */
  read: call({ address: word, into: lease("write"), untilZero: bool }, {
    copied: uint,
    waiting: bool,
  }),
  write: call({ address: word, from: lease("read") }, { copied: uint, waiting: bool }),
  /**
   * Replaces the aligned 32-bit word at `address` by `desired` if it holds `expected`, in one step
   * that no other core can come between. `found` is what it held, unless `waiting`.
   */
  compareExchange: call({ address: word, expected: u32, desired: u32 }, {
    found: u32,
    waiting: bool,
  }),
  /**
   * Has a device with `readAt` and `writeAt` move bytes straight to or from the caller. It stops,
   * with no fault, at a page that is absent. With `ended` the device fell short.
   */
  transfer: call({
    device: cap,
    method: oneOf(["readAt", "writeAt"]),
    token: u32,
    position: uint,
    address: word,
    length: range(0, MAX_COPY_BYTES),
  }, { count: u32, ended: bool }),
  /** The name of the thread that is held, for messages to people. ESRCH if it is gone. */
  caller: call({}, { name }),
});

/** A courier makes a call on a thread's behalf while the thread goes on. */
export const Courier = protocol("courier", {
  /** Asks the server that holds the call to answer early. */
  interrupt: call({}, {}),
});

/** A run of 4 KiB frames, zeroed when retyped. A `page` is an index into the run. */
export const Frames = protocol("frames", {
  read: call({ offset: uint, into: lease("write") }, {}),
  write: call({ offset: uint, from: lease("read") }, {}),
  /** As `read` and `write`, for whole pages that lie apart. */
  gather: call({ pages: array(u32, MAX_PAGES_PER_MAP), into: lease("write") }, {}),
  scatter: call({ pages: array(u32, MAX_PAGES_PER_MAP), from: lease("read") }, {}),
  zero: call({ pages: array(u32, MAX_PAGES_PER_MAP) }, {}),
  copy: call({ from: u32, to: u32 }, {}),
});

export const AddressSpace = protocol("addressSpace", {
  /**
   * Installs a page table at the first level that `address` lacks, and says how many levels it
   * still lacks. Deleting a table's last capability takes it out, with all below it.
   */
  installTable: call({ table: cap, address }, { missing: u32 }),
  /**
   * Maps `pages` one after another from `address`, replacing what was there, and clearing each
   * first if `zero`. It stops early where a page table is missing. See `PageRights`.
   */
  map: call({
    frames: cap,
    address,
    pages: array(u32, MAX_PAGES_PER_MAP),
    rights: pageRights,
    zero: bool,
  }, { mapped: u32 }),
  unmap: call({ address, count: pageCount }, {}),
  /** Takes away, from the mapped pages of a range, the rights that `keep` lacks. */
  restrict: call({ address, count: pageCount, keep: pageRights }, {}),
});

const ports = array(object({ endpoint: cap, badge: uint }), MAX_CALL_TABLE_PORTS);

export const CallTable = protocol("callTable", {
  /**
   * Replaces the table's endpoints, minting each with `badge` unless that is 0. A call goes to the
   * first one that has a method for its label or number.
   */
  set: call({ ports }, {}),
  /** As `set`, but it keeps the first `start` endpoints. This is how a longer table is filled. */
  setFrom: call({ start: range(0, MAX_CALL_TABLE_LENGTH - MAX_CALL_TABLE_PORTS), ports }, {}),
});

export const IrqControl = protocol("irqControl", {
  /** The one handler of an interrupt. `core` takes it, and selects among private interrupts. */
  get: call({ irq: range(16, 1019), core: u32 }, { cap }),
});

export const IrqHandler = protocol("irqHandler", {
  /** The interrupt signals this notification, and then stays masked until `acknowledge`. */
  bind: call({ notification: cap }, {}),
  acknowledge: call({}, {}),
});

/** A device's 32-bit registers. */
export const Registers = protocol("registers", {
  read: call({ offset: u32 }, { value: u32 }),
  write: call({ offset: u32, value: u32 }, {}),
});
