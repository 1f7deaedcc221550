// The bootstrap of a worker thread: lock the worker down, park, then run the image for ever.
//
// From the first line of the image on, the worker never returns to Deno's event loop. Microtasks
// run only when this file drains them, and so only while the thread holds a core.

import { KILLED, Stop, Word, wordsOf } from "../control.ts";
import { type Port, PORT_KEY, REFILL_NAME, STEPS_NAME, type WorkerImage } from "../image.ts";
import { installClock, seedRandom } from "./clock.ts";
import { Core } from "./core.ts";
import * as engine from "./engine.ts";
import { installLocale } from "./locale.ts";
import { lockDown } from "./lockdown.ts";
import { guardAllocations, MemoryLimit } from "./memory.ts";
import { describeUncaught, installStackTraces } from "./stack.ts";

/** The only message that a worker ever gets. */
export interface Launch {
  image: WorkerImage;
  control: SharedArrayBuffer;
  buffer: SharedArrayBuffer;
  heapLimit: number;
  epoch: number | undefined;
  seed: number;
}

const HEADER = `(async function () { "use strict";\n`;
const HEADER_LINES = 1;

/** Script-level constants: no object holds them, and the optimiser folds them into the code. */
function declareMeter(core: Core): void {
  const global = globalThis as { meter?: unknown };
  global.meter = [core.steps, () => core.refill()];
  engine.evaluate(`const [${STEPS_NAME}, ${REFILL_NAME}] = meter;`, "sos:meter");
  delete global.meter;
}

function run({ image, control, buffer, heapLimit, epoch, seed }: Launch): never {
  const core: Core = new Core(control, () => memory.check());
  const memory = new MemoryLimit(heapLimit, (reason) => core.fail(reason));
  let turn: (() => void) | undefined;
  let report: ((text: string) => void) | undefined;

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
    enter: () => core.stop(Stop.call),
    now: () => core.now(),
    loop: (next) => void (turn = next),
    fail: (reason) => core.fail(`${reason}`),
    onUncaught: (next) => void (report = next),
    format: engine.format,
  };

  try {
    if (!image.trusted) engine.format([{}]); // Loads the formatter while the realm is clean.
    lockDown(image.trusted);
    if (!image.trusted) {
      guardAllocations(memory);
      installLocale();
    }
    const url = `sos:image/${encodeURIComponent(image.name)}`;
    installStackTraces(image, url, HEADER_LINES);
    declareMeter(core);
    Object.defineProperty(globalThis, Symbol.for(PORT_KEY), { value: Object.freeze(port) });
    engine.setUnhandledPromiseRejectionHandler((_promise, reason) => uncaught(reason));
    const evaluate = image.trusted ? engine.evaluate : engine.evaluateUncached;
    const main = evaluate(`${HEADER}${image.code}\n})`, url) as () => Promise<void>;

    core.stop(Stop.preempted);
    if (core.virtual) seedRandom(seed);
    epoch ??= core.virtual ? 0 : engine.hostDate() - core.now() / 1e6;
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
