// The builder device, on the host. Its protocol is libsos/protocol/builder.ts.

import type { Host } from "../../hw/host.ts";
import { BuildError, buildGuest, type BuildOptions, type WorkerImage } from "./mod.ts";
import { Toolchain } from "./toolchain.ts";

/** How long the compiler stays loaded for the next program. */
const LINGER_MILLISECONDS = 20_000;

/** Where the kernel looks an image up by its name. */
export interface ImageRegistry {
  set(name: string, image: WorkerImage): unknown;
  delete(name: string): unknown;
}

interface Progress {
  state: "wants" | "built" | "failed";
  text: string;
}

interface Build {
  progress: PromiseWithResolvers<Progress>;
  wanted?: PromiseWithResolvers<Uint8Array | undefined>;
}

function refusal(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

const imageName = (build: number): string => `built:${build}`;

export class BuilderDevice {
  readonly #builds = new Map<number, Build>();
  #lastId = 0;
  #endLinger: (() => void) | undefined;

  constructor(
    private readonly host: Host,
    private readonly images: ImageRegistry,
    private readonly options: BuildOptions = {},
  ) {}

  begin({ path }: { path: Uint8Array }): { build: number } {
    const id = ++this.#lastId;
    const build: Build = { progress: Promise.withResolvers() };
    this.#builds.set(id, build);
    this.#linger();
    const read = (text: string): Promise<Uint8Array | undefined> => {
      if (!this.#builds.has(id)) throw new BuildError("the build was ended");
      build.wanted = Promise.withResolvers();
      build.progress.resolve({ state: "wants", text });
      return build.wanted.promise;
    };
    buildGuest(new TextDecoder().decode(path.slice()), read, this.options).then(
      (image) => {
        if (this.#builds.has(id)) this.images.set(imageName(id), image);
        build.progress.resolve({ state: "built", text: "" });
      },
      (error: Error) => build.progress.resolve({ state: "failed", text: error.message }),
    );
    return { build: id };
  }

  async next(
    { build, text }: { build: number; text: Uint8Array },
  ): Promise<{ state: Progress["state"]; length: number; image: string }> {
    const { promise } = this.#find(build).progress;
    this.host.hold(promise);
    const progress = await promise;
    const { written } = new TextEncoder().encodeInto(progress.text, text);
    const image = progress.state === "built" ? imageName(build) : "";
    return { state: progress.state, length: written, image };
  }

  supply(request: { build: number; found: boolean; contents: Uint8Array }): Record<never, never> {
    const build = this.#find(request.build);
    if (build.wanted === undefined) throw refusal("EINVAL", "the build wants no file");
    build.progress = Promise.withResolvers();
    build.wanted.resolve(request.found ? request.contents.slice() : undefined);
    build.wanted = undefined;
    return {};
  }

  end({ build }: { build: number }): Record<never, never> {
    this.#find(build).wanted?.reject(new BuildError("the build was ended"));
    this.#builds.delete(build);
    this.images.delete(imageName(build));
    return {};
  }

  [Symbol.dispose](): void {
    for (const build of this.#builds.keys()) this.end({ build });
    this.#endLinger?.();
  }

  #find(id: number): Build {
    const build = this.#builds.get(id);
    if (build === undefined) throw refusal("EINVAL", `there is no build ${id}`);
    return build;
  }

  #linger(): void {
    const endLast = this.#endLinger;
    const { promise, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, LINGER_MILLISECONDS);
    this.#endLinger = () => {
      clearTimeout(timer);
      resolve();
    };
    Toolchain.use(() => promise);
    endLast?.();
  }
}
