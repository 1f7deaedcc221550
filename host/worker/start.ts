// The one module that Deno loads in a worker. Its first message is the bootstrap (inside/main.ts)
// as one script, which saves loading some twenty modules in every worker.

// The bootstrap needs it, and it takes so long to load that a spare worker does so at once.
import "node:vm";
import { type Chunks, runLinked } from "../build/linked.ts";
import type { Launch, main } from "./inside/main.ts";

const self = globalThis as unknown as Worker;

self.onmessage = ({ data: script }: MessageEvent<string>) => {
  const { core } = Reflect.get(Deno, Reflect.get(Deno, "internal"));
  const [chunks]: [Chunks] = core.evalContext(script, "sos:bootstrap");
  const bootstrap = runLinked<{ main: typeof main }>(chunks);
  self.onmessage = async ({ data }: MessageEvent<Launch>) => (await bootstrap).main(data);
};
