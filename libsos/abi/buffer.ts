// How a thread talks to the kernel: the system calls, and the layout of its buffer.
//
//   word 0         tag: the length in words (low half) and the label (high half)
//   words 1..120   the message
//   word 121       badge of what was received
//   word 122       serial number of the call that was received
//   word 123       what was delivered (low half), and the reply or courier it is about (high half)
//   words 124..125 workers only: the system call and its three capability pointers
//   0x1000...      workers only: the window, which is the memory that a worker lends, and then
//                  the retained memory, which a restarted server finds as it left it
//   the end        workers only: the long area, where a message of over 120 words lies instead
//
// An A64 thread has the first 124 words in its IPC buffer, and passes the system call in x7 and
// the pointers in x0 (target), x1 (source) and x2 (reply or courier) of `svc #1`.

export const PAGE_SIZE = 4096;
export const MAX_WORDS = 120;
export const MAX_MESSAGE_BYTES = MAX_WORDS * 8;
/** The limit of a long message, which is one of over `MAX_WORDS`. Only workers have those. */
export const MAX_LONG_MESSAGE_BYTES = 32 << 20;

/** Indexes into the buffer seen as 32-bit halves of words. */
export const At = {
  length: 0,
  label: 1,
  message: 2,
  badge: 242,
  serial: 244,
  delivery: 246,
  subject: 247,
  syscall: 248,
  target: 249,
  source: 250,
  reply: 251,
  /** Bytes of JSON that a new worker finds at the start of its window. */
  bootInfoBytes: 252,
  retainedBytes: 253,
  /**
   * Set by a server that is about to crash: the reply object of the call that is the cause, or
   * `BLAME_NO_CALL`. While it is 0 the kernel goes by what the server last received.
   */
  blame: 254,
} as const;

export const BLAME_NO_CALL = -1;

export const IPC_BUFFER_BYTES = At.syscall * 4;
export const WINDOW_START = 0x1000;
export const WINDOW_BYTES = 16 << 20;
export const RETAINED_START = WINDOW_START + WINDOW_BYTES;

export const Syscall = {
  /** Sends to `target` and waits for the answer. Kernel objects are invoked this way too. */
  call: 1,
  /** Sends to an endpoint, waiting for a receiver, or signals a notification. */
  send: 2,
  /** As `send`, but fails with EAGAIN when no receiver waits. */
  trySend: 3,
  /** Waits on `source`. A caller is held in `reply`; with no reply object, calls are refused. */
  receive: 4,
  /** As `receive`, but fails with EAGAIN when there is nothing. */
  tryReceive: 5,
  /** Answers the caller held in `target`. */
  reply: 6,
  /** Answers the caller held in `target`, then receives. */
  replyReceive: 7,
  /** `trySend` to `target`, then receives, in one step. */
  sendReceive: 8,
  /**
   * Gives up the rest of the time slice, or of the budget that is available now. With a thread as
   * `target` it gives up nothing, and that thread goes first among its priority.
   */
  yield: 9,
  /** Has the courier `reply` make the call. The answer is delivered by a later receive. */
  callAsync: 10,
  /** Passes the call held in `target` to the next endpoint in its caller's call table. */
  forward: 11,
  /** Lets a preemption that was put off happen. It leaves the buffer as it is. */
  preemptionPoint: 12,
  /** Ends a periodic task's job, and waits for the next release. The answer is that time. */
  nextJob: 13,
} as const;

/** What a system call came back with. */
export const Delivery = {
  /** The outcome of the system call itself, or the answer to a call. */
  answer: 0,
  /** A request whose caller is now held in the reply object. */
  call: 1,
  /** A request that expects no answer. */
  message: 2,
  /** A notification; the badge holds its bits. */
  signal: 3,
  /** The courier `subject` is back, and the message is its answer. */
  completion: 4,
  /** The caller held in `subject` asks to be answered early. */
  interrupted: 5,
  /** The caller held in `subject` is gone. */
  abandoned: 6,
  /** The page that a lease copy on `subject` waited for is in, or the message is a failure. */
  resident: 7,
} as const;

export const Label = {
  /** Of an answer: success. Of a request to a call table: word 0 is an SOS call number. */
  plain: 0,
  /** Word 0 is minus the error number; a string with the detail follows. */
  failure: 1,
} as const;

export const Rights = {
  /** Receive from an endpoint, wait on a notification, read frames. */
  read: 1,
  /** Send to an endpoint, signal a notification, write frames, invoke any other object. */
  write: 2,
  /** Send capabilities through an endpoint; change a call table. */
  grant: 4,
  all: 7,
} as const;

export const PageRights = {
  read: 1,
  write: 2,
  execute: 4,
  /** Leaves the access flag clear, so that the next use of the page faults. */
  unaccessed: 8,
} as const;

/** An index into a capability space. */
export type CapPointer = number & { readonly __capPointer: true };

/** As a field: no capability. As a target: the caller's own capability space. */
export const NO_CAP = 0 as CapPointer;
/** Where a process holds its call table. */
export const SYSTEM_CALLS = 1 as CapPointer;

/** Byte offsets in the register image of `readRegisters` and `writeRegisters`. */
export const RegisterImage = {
  x: 0,
  sp: 248,
  pc: 256,
  tpidr: 264,
  pstate: 272,
  fpsr: 280,
  fpcr: 284,
  vectors: 288,
  size: 800,
} as const;
