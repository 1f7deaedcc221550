// The bootstrap of a worker thread: lock the worker down, park, then run the image for ever.
//
// From the first line of the image on, the worker never returns to Deno's event loop. Microtasks
// run only when this file drains them, and so only while the thread holds a core.

import { KILLED, Stop, Word, wordsOf } from "../control.ts";
import { type Bytecode, type Port, PORT_KEY, scriptOf, type WorkerImage } from "../image.ts";
import { REFILL_NAME, STEPS_NAME } from "../metered_text.ts";
import { KeptScript } from "./bytecode.ts";
import { installClock, seedRandom } from "./clock.ts";
import { WorkerCompiler } from "./compiler.ts";
import { Core } from "./core.ts";
import * as engine from "./engine.ts";
import { installLocale } from "./locale.ts";
import { lockDown } from "./lockdown.ts";
import { guardAllocations, MemoryLimit } from "./memory.ts";
import { describeUncaught } from "./stack.ts";
import { compileScript } from "./vm.ts";

/** The only message that a worker ever gets. */
export interface Launch {
  image: WorkerImage;
  bytecode: Bytecode | undefined;
  control: SharedArrayBuffer;
  buffer: SharedArrayBuffer;
  heapLimit: number;
  epoch: number | undefined;
  seed: number;
}

/** Script-level constants: no object holds them, and the optimiser folds them into the code. */
function declareMeter(core: Core): void {
  const global = globalThis as { meter?: unknown };
  global.meter = [core.steps, () => core.refill()];
  engine.evaluate(`const [${STEPS_NAME}, ${REFILL_NAME}] = meter;`, "sos:meter");
  delete global.meter;
}

function run(launch: Launch): never {
  const { image, bytecode, control, buffer, heapLimit, seed } = launch;
  let script: KeptScript | undefined;
  const core: Core = new Core(control, () => memory.check(), () => script?.turnEnded());
  const memory = new MemoryLimit(heapLimit, (reason) => core.fail(reason));
  const compiler = new WorkerCompiler(core, (extra) => memory.check(extra));
  let epoch = 0;
  let turn: (() => void) | undefined;
  let report: ((text: string) => void) | undefined;
  let handleRejection: ((reason: unknown, promise: unknown) => boolean) | undefined;

  function rejected(promise: unknown, reason: unknown): boolean {
    try {
      if (handleRejection?.(reason, promise) === true) return true;
    } catch (thrown) {
      uncaught(thrown);
    }
    uncaught(reason);
  }

  function uncaught(thrown: unknown): never {
    const text = describeUncaught(thrown);
    const reportOnce = report;
    report = undefined;
    try {
      reportOnce?.(text);
    } catch { /* The first error is the one to tell. */ }
    core.fail(text);
  }

  const port: Port = {
    buffer,
    compiler: compiler.forProgram,
    enter: () => core.stop(Stop.call),
    now: () => core.now(),
    bootDate: () => epoch,
    loop: (next) => void (turn = next),
    fail: (reason) => core.fail(`${reason}`),
    onUncaught: (next) => void (report = next),
    format: engine.format,
    inspect: engine.inspect,
    is: engine.is,
    onRejection: (next) => void (handleRejection = next),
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
    declareMeter(core);
    compiler.install();
    const url = compiler.begin(image);
    Object.defineProperty(globalThis, Symbol.for(PORT_KEY), { value: Object.freeze(port) });
    engine.setUnhandledPromiseRejectionHandler(rejected);
    if (image.trusted) script = new KeptScript(scriptOf(image), url, bytecode);
    const main = (script?.evaluate() ??
      compileScript(scriptOf(image), url).runInThisContext()) as () => unknown;

    core.stop(Stop.preempted);
    if (core.virtual) seedRandom(seed);
    epoch = launch.epoch ?? (core.virtual ? 0 : engine.hostDate() - core.now() / 1e6);
    installClock(port.now, epoch, image.trusted);

    main();
    while (true) {
      engine.drainMicrotasks();
      if (turn === undefined) core.fail("its module ended, or waits for a promise, with no loop");
      turn();
    }
  } catch (thrown) {
    uncaught(thrown);
  }
}

(globalThis as unknown as Worker).onmessage = ({ data }: MessageEvent<Launch>) => {
  engine.runAsTask(() => {
    if (Atomics.load(wordsOf(data.control), Word.turn) !== KILLED) run(data);
  });
};
