// The toolchain's thread. See toolchain.ts. Each job loads only the tools that it needs.

import type { Dialect } from "../../libsos/loader/contract.ts";
import type { BundleRequest } from "./bundle.ts";
import { BuildError } from "./errors.ts";
import { stopEsbuild } from "./esbuild.ts";
import type { Answer, Job } from "./toolchain.ts";
import { Translations } from "./translations.ts";

const JOBS = {
  bundle: async (request: BundleRequest) => (await import("./bundle.ts")).bundle(request),

  link: async (url: string) => (await import("./link.ts")).link(url),

  lower: async (text: string, dialect: Dialect) =>
    (await import("./lower.ts")).lower(text, dialect),

  bytecode: async (code: string) => (await import("./scripts.ts")).bytecodeOf(code),

  async project(entry: string, translator: string, version: string, cacheFolder: string) {
    const translate = (await import("./scripts.ts")).loadTranslator(translator);
    const { ProjectBuilder } = await import("./project.ts");
    return new ProjectBuilder(translate, new Translations(version, cacheFolder)).build(entry);
  },

  stop: stopEsbuild,
};

export type Jobs = typeof JOBS;

const self = globalThis as unknown as Worker;

self.onmessage = async ({ data: { id, name, values } }: MessageEvent<Job>) => {
  const answer = (answer: Answer) => self.postMessage(answer);
  try {
    answer({ id, value: await Reflect.apply(JOBS[name], undefined, values) });
  } catch (error) {
    const message = error instanceof Error ? error.message : String(error);
    answer({ id, error: { message, inProgram: error instanceof BuildError } });
  }
};
