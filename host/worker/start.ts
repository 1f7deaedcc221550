// The one module that Deno loads in a worker. It takes three messages, which may come far apart:
// the bootstrap (inside/main.ts) as one linked script, a `Preparation` and a `Launch`.

// The bootstrap needs it, and it takes so long to load that a spare worker does so at once.
import "node:vm";
import { type Chunks, runLinked } from "../build/linked.ts";
import type { Launch, Preparation, prepare } from "./inside/main.ts";

const self = globalThis as unknown as Worker;

self.onmessage = ({ data: script }: MessageEvent<string>) => {
  const { core } = Reflect.get(Deno, Reflect.get(Deno, "internal"));
  const [chunks]: [Chunks] = core.evalContext(script, "sos:bootstrap");
  const bootstrap = runLinked<{ prepare: typeof prepare }>(chunks);
  self.onmessage = ({ data: preparation }: MessageEvent<Preparation>) => {
    const prepared = bootstrap.then(({ prepare }) => prepare(preparation));
    self.onmessage = async ({ data: launch }: MessageEvent<Launch>) => (await prepared)(launch);
  };
};
