// Runs a piece of source in a real worker, with the test in the kernel's place.

import { type HostWorker, Stop } from "../../host/worker/host_worker.ts";
import { type StartOptions, WorkerPool } from "../../host/worker/pool.ts";
import { buildTrusted } from "../../host/build/mod.ts";
import { Toolchain } from "../../host/build/toolchain.ts";

const PORT = new URL("../../libsos/worker/port.ts", import.meta.url);
const BUFFER_BYTES = 1 << 16;

/** On one line, so that the source keeps its line numbers. */
const PRELUDE = `import { port } from ${JSON.stringify(PORT.pathname)}; ` +
  `const say = (value: unknown) => { const text = JSON.stringify(value) ?? "null"; ` +
  `const units = new Uint16Array(port.buffer); units[0] = text.length; ` +
  `for (let i = 0; i < text.length; i++) units[i + 1] = text.charCodeAt(i); port.enter(); }; `;

export interface BareWorker extends Disposable {
  thread: HostWorker;
  buffer: SharedArrayBuffer;
  /** Resumes the worker and waits until it stops. */
  run(nanoseconds?: number, virtual?: boolean, now?: number): Promise<Stop>;
  /** Runs it until it calls `say(value)`, and gives the value. */
  heard(now?: number): Promise<unknown>;
}

/** `source` may use `port` and `say`. It is guarded as a guest's program is. */
export async function bareWorker(
  source: string,
  options: Partial<StartOptions> = {},
): Promise<BareWorker> {
  const folder = Deno.makeTempDirSync();
  Deno.writeTextFileSync(`${folder}/program.ts`, PRELUDE + source);
  const image = await buildTrusted(new URL(`file://${folder}/program.ts`), { bundled: true })
    .finally(() => Deno.removeSync(folder, { recursive: true }));
  const pool = new WorkerPool();
  const buffer = new SharedArrayBuffer(BUFFER_BYTES);
  const thread = await pool.start({ ...image, trusted: false }, {
    buffer,
    heapLimit: 64 << 20,
    ...options,
  });
  async function run(nanoseconds = Infinity, virtual = true, now = 0): Promise<Stop> {
    thread.resume(now, nanoseconds, virtual);
    await thread.settled();
    return thread.wait();
  }
  async function heard(now = 0): Promise<unknown> {
    if (await run(Infinity, true, now) !== Stop.call) throw new Error(thread.failure);
    const units = new Uint16Array(buffer);
    return JSON.parse(String.fromCharCode(...units.subarray(1, 1 + units[0]!)));
  }
  return { thread, buffer, run, heard, [Symbol.dispose]: () => pool.dispose() };
}

/** Spares each test of the calling file the loading of the compiler. */
export function keepToolsLoaded(): void {
  const { promise, resolve } = Promise.withResolvers<void>();
  let held: Promise<void>;
  Deno.test.beforeAll(() => void (held = Toolchain.use(() => promise)));
  Deno.test.afterAll(() => (resolve(), held));
}
