// The bootstrap of a worker thread: lock the worker down, park, then run the image.
//
// While the image runs, the worker never returns to Deno's event loop. Microtasks run only when the
// bootstrap drains them, and so only while the thread holds a core.

import { KILLED, Stop, Word, wordsOf } from "../control.ts";
import {
  type Bytecode,
  type Port,
  PORT_KEY,
  type Relaunch,
  scriptOf,
  type WorkerImage,
} from "../image.ts";
import { REFILL_NAME, STEPS_NAME } from "../metered_text.ts";
import { chargeForBuiltIns } from "./built_in_costs.ts";
import { KeptScript } from "./bytecode.ts";
import { installClock, seedRandom } from "./clock.ts";
import { WorkerCompiler } from "./compiler.ts";
import { Core } from "./core.ts";
import * as engine from "./engine.ts";
import { installLocale } from "./locale.ts";
import { lockDown } from "./lockdown.ts";
import { guardAllocations, MemoryLimit } from "./memory.ts";
import { Reuse } from "./reuse.ts";
import { describeUncaught, urlOf } from "./stack.ts";
import { compileScript } from "./vm.ts";

/** What a worker is told ahead of its `Launch`. */
export interface Preparation {
  image: WorkerImage;
  bytecode: Bytecode | undefined;
  control: SharedArrayBuffer;
}

export interface Launch {
  buffer: SharedArrayBuffer;
  heapLimit: number;
  epoch: number | undefined;
  seed: number;
  shared: Record<string, SharedArrayBuffer>;
  offersBytecode: boolean;
  /** For a sandbox's guest: brings a `Relaunch` after the worker has said that it is free. */
  channel: MessagePort | undefined;
}

interface Prepared {
  image: WorkerImage;
  core: Core;
  memory: MemoryLimit;
  /** A trusted image is compiled already. This runs what its prelude has left. */
  main: (() => unknown) | undefined;
}

const { exchange } = Atomics;
const { hasOwn } = Object;
const FENCE = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));

/** Far more than any prelude takes. */
const PRELUDE_STEPS = 2 ** 29;

/** What belongs to one program, and not to its worker. */
interface Program {
  buffer: SharedArrayBuffer;
  turn: (() => void) | undefined;
  report: ((text: string, thrown: unknown) => void) | undefined;
  handleRejection: ((reason: unknown, promise: unknown) => boolean) | undefined;
}

function programOn(buffer: SharedArrayBuffer): Program {
  return { buffer, turn: undefined, report: undefined, handleRejection: undefined };
}

/** Script-level constants: no object holds them, and the optimiser folds them into the code. */
function declareMeter(core: Core): void {
  const global = globalThis as { meter?: unknown };
  global.meter = [core.steps, () => core.refill()];
  engine.evaluate(`const [${STEPS_NAME}, ${REFILL_NAME}] = meter;`, "sos:meter");
  delete global.meter;
}

/** Runs an image as far as it gets with no machine. Gives the function that lets it go on. */
function runPrelude(core: Core, main: (launched: Promise<void>) => Promise<void>): () => unknown {
  const launched = Promise.withResolvers<void>();
  core.steps[0] = PRELUDE_STEPS;
  const running = main(launched.promise);
  core.steps[0] = 0;
  // A failure is to be reported once there is a machine to hear of it.
  running.catch(() => {});
  return () => {
    launched.resolve();
    return running.then();
  };
}

function run(prepared: Prepared, launch: Launch): void {
  const { image, memory } = prepared;
  const core: Core = prepared.core;
  const { heapLimit, seed, channel } = launch;
  memory.rebase(heapLimit);
  const compiler = new WorkerCompiler(core, (extra) => memory.check(extra));
  let epoch = 0;
  const reuse = channel && new Reuse(core, memory);
  let program = programOn(launch.buffer);

  function rejected(promise: unknown, reason: unknown): boolean {
    try {
      const { handleRejection } = program;
      if (handleRejection?.(reason, promise) === true) return true;
    } catch (thrown) {
      uncaught(thrown);
    }
    uncaught(reason);
  }

  function uncaught(thrown: unknown): never {
    const text = describeUncaught(thrown);
    const { report } = program;
    program.report = undefined;
    try {
      report?.(text, thrown);
    } catch { /* The first error is the one to tell. */ }
    core.fail(text);
  }

  function takeTurn(): void {
    const { turn } = program;
    if (turn === undefined) core.fail("its module ended, or waits for a promise, with no loop");
    turn();
  }

  /** Runs a guest, and then offers the worker for the next. */
  function runGuest(main: () => unknown): void {
    try {
      reuse!.run(main, takeTurn);
    } catch (thrown) {
      uncaught(thrown);
    }
    program = programOn(launch.buffer);
    compiler.begin(image);
    const isFree = !compiler.ranScript && reuse!.clear();
    channel!.postMessage(isFree);
    if (!isFree) engine.endThread();
    channel!.onmessage = ({ data }: MessageEvent<Relaunch>) =>
      engine.runAsTask(() => {
        program = programOn(data.buffer);
        memory.rebase(data.heapLimit);
        core.restart();
        core.stop(Stop.preempted);
        runGuest(main);
      });
  }

  const port: Port = {
    get buffer(): SharedArrayBuffer {
      return program.buffer;
    },
    guest: reuse?.forProgram,
    compiler: compiler.forProgram,
    shared: (name) => hasOwn(launch.shared, name) ? launch.shared[name] : undefined,
    fence: () => void exchange(FENCE, 0, 0),
    enter: () => core.stop(Stop.call),
    now: () => core.now(),
    bootDate: () => epoch,
    loop: (next) => void (program.turn = next),
    fail: (reason) => core.fail(`${reason}`),
    onUncaught: (next) => void (program.report = next),
    format: engine.format,
    inspect: engine.inspect,
    is: engine.is,
    onRejection: (next) => void (program.handleRejection = next),
    getAsyncContext: () => engine.getAsyncContext(),
    setAsyncContext: (context) => engine.setAsyncContext(context),
    heapUsed: () => core.virtual ? 0 : engine.memoryUsage().heapUsed,
    randomWord: () => core.virtual ? Math.random() * 2 ** 32 >>> 0 : engine.hostRandomWord(),
  };

  try {
    if (!image.trusted) engine.format([{}]); // Loads the formatter while the realm is clean.
    lockDown(image.trusted);
    if (!image.trusted) {
      guardAllocations(memory);
      installLocale();
    }
    compiler.install();
    const url = compiler.begin(image);
    Object.defineProperty(globalThis, Symbol.for(PORT_KEY), { value: Object.freeze(port) });
    engine.setUnhandledPromiseRejectionHandler(rejected);
    const main = prepared.main ??
      compileScript(scriptOf(image), url, image.bytecode).runInThisContext() as () => unknown;

    core.stop(Stop.preempted);
    if (core.virtual) seedRandom(seed);
    epoch = launch.epoch ?? (core.virtual ? 0 : engine.hostDate() - core.now() / 1e6);
    installClock(port.now, epoch, image.trusted);
    // SOS's own servers have run a prelude that holds the real built-ins. The bulk of their work is
    // copying to and from their callers, which the kernel charges.
    if (core.virtual && !image.hasPrelude) chargeForBuiltIns((steps) => core.charge(steps));

    if (reuse) return runGuest(main);
    main();
    while (true) {
      engine.drainMicrotasks();
      takeTurn();
    }
  } catch (thrown) {
    uncaught(thrown);
  }
}

/** Does what needs no machine, and gives the function that does the rest. */
export function prepare({ image, bytecode, control }: Preparation): (launch: Launch) => void {
  const core: Core = new Core(control, () => memory.check(), () => script?.turnEnded());
  const memory = new MemoryLimit(
    Infinity,
    (reason) => core.fail(reason),
    (bytes) => core.reportPeak(bytes),
  );
  declareMeter(core);
  const url = urlOf(`image/${image.name}`);
  const script = image.trusted ? new KeptScript(scriptOf(image), url, bytecode) : undefined;
  const whole = script?.evaluate() as (() => Promise<void>) | undefined;
  const main = whole && image.hasPrelude ? runPrelude(core, whole) : whole;

  return (launch) => {
    if (!launch.offersBytecode) script?.makeNoOffers();
    // Deno looks this up among the globals at its first use, which a channel would make too late.
    if (launch.channel) queueMicrotask(() => {});
    engine.runAsTask(() => {
      if (Atomics.load(wordsOf(control), Word.turn) === KILLED) return;
      run({ image, core, memory, main }, launch);
    });
  };
}
