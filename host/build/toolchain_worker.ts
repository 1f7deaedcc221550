// The thread in which esbuild and the TypeScript compiler run. See toolchain.ts.

import { stop } from "esbuild";
import { compile } from "./compile.ts";
import { link } from "./link.ts";
import { BuildError } from "./module.ts";
import type { Answer, Job } from "./toolchain.ts";

const self = globalThis as unknown as Worker;

self.onmessage = async ({ data: job }: MessageEvent<Job>) => {
  const answer = (answer: Answer) => self.postMessage(answer);
  try {
    const value = job.kind === "compile"
      ? await compile(job.source)
      : job.kind === "link"
      ? await link(job.request)
      : await stop();
    answer({ id: job.id, value });
  } catch (error) {
    const message = error instanceof Error ? error.message : String(error);
    answer({ id: job.id, error: { message, inProgram: error instanceof BuildError } });
  }
};
