// Ties host threads to host cores. Only Linux has this, and elsewhere no thread gets an id.
//
// Every set of cores lies within the one that the kernel's thread had at first, as from `taskset`.

const SYMBOLS = {
  sched_getcpu: { parameters: [], result: "i32" },
  sched_getaffinity: { parameters: ["i32", "u32", "buffer"], result: "i32" },
  sched_setaffinity: { parameters: ["i32", "u32", "buffer"], result: "i32" },
} as const;

/** The size of a `cpu_set_t`. On a host with more cores than it holds, nothing is tied. */
const SET_BYTES = 128;
const THIS_THREAD = 0;
const THREADS = "/proc/self/task";

const allowed = new Uint8Array(SET_BYTES);
const chosen = new Uint8Array(SET_BYTES);
let libc: Deno.DynamicLibrary<typeof SYMBOLS>["symbols"] | null | undefined;
/** The core that this thread is tied to. */
let tiedTo: number | undefined;

function openLibc(): typeof libc {
  if (Deno.build.os !== "linux" || navigator.hardwareConcurrency === 1) return null;
  if (Deno.permissions.querySync({ name: "ffi" }).state !== "granted") return null;
  try {
    const { symbols } = Deno.dlopen("libc.so.6", SYMBOLS);
    const works = symbols.sched_getaffinity(THIS_THREAD, SET_BYTES, allowed) === 0;
    return works && symbols.sched_getcpu() >= 0 && threadIds().size > 0 ? symbols : null;
  } catch {
    return null;
  }
}

function threadIds(): Set<string> {
  return new Set(Array.from(Deno.readDirSync(THREADS), ({ name }) => name));
}

function isWorker(id: string): boolean {
  try {
    return Deno.readTextFileSync(`${THREADS}/${id}/comm`).startsWith("worker-");
  } catch {
    return false;
  }
}

export interface Created {
  worker: Worker;
  /** The host's id for its thread, if that could be found. */
  id: number | undefined;
}

/** Deno does not tell a worker's thread id, so this looks for the one new thread of that kind. */
export function withThreadId(create: () => Worker): Created {
  if (libc === undefined) libc = openLibc();
  untieThisThread();
  if (!libc) return { worker: create(), id: undefined };
  const before = threadIds();
  const worker = create();
  const found = [...threadIds().difference(before)].filter(isWorker);
  return { worker, id: found.length === 1 ? Number(found[0]) : undefined };
}

/** The core that this thread is on. It stays there until it is untied, or awaits something. */
export function stayOnThisCore(): number {
  if (tiedTo !== undefined) return tiedTo;
  tie(THIS_THREAD, tiedTo = thisCore());
  queueMicrotask(untieThisThread);
  return tiedTo;
}

export function thisCore(): number {
  return tiedTo ?? libc!.sched_getcpu();
}

/** Call it before code runs that may start a thread or a process, which would inherit the tie. */
export function untieThisThread(): void {
  if (tiedTo !== undefined) untie(THIS_THREAD);
  tiedTo = undefined;
}

// If the host refuses one of these, the thread only stays where it was.

export function tie(thread: number, core: number): void {
  chosen.fill(0)[core >> 3] = 1 << (core & 7);
  libc!.sched_setaffinity(thread, SET_BYTES, chosen);
}

export function keepAway(thread: number, core: number): void {
  chosen.set(allowed);
  chosen[core >> 3]! &= ~(1 << (core & 7));
  libc!.sched_setaffinity(thread, SET_BYTES, chosen);
}

export function untie(thread: number): void {
  libc!.sched_setaffinity(thread, SET_BYTES, allowed);
}
