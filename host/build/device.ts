// The builder device, on the host. Its protocol is libsos/protocol/builder.ts.

import type { Host } from "../../hw/host.ts";
import { resolvePath } from "../../libsos/loader/paths.ts";
import { imageForModule, type WorkerImage } from "./mod.ts";

/** Where the kernel looks an image up by its name. */
export interface ImageRegistry {
  set(name: string, image: WorkerImage): unknown;
  delete(name: string): unknown;
}

/** A host file that was copied into the machine alone, without its neighbours. */
export interface LoneFile {
  /** Inside the machine. */
  path: string;
  /** As the user wrote it, which is what messages and stack traces call it. */
  hostPath: string;
}

function refusal(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

const imageName = (build: number): string => `built:${build}`;

export class BuilderDevice {
  /** The path of each build's program. */
  readonly #builds = new Map<number, string>();
  #lastId = 0;

  /** `lone` is the program of `sos run`, if that came from outside the share. */
  constructor(
    private readonly host: Host,
    private readonly images: ImageRegistry,
    private readonly options: { lone?: LoneFile } = {},
  ) {}

  begin({ path }: { path: Uint8Array }): { build: number } {
    this.#builds.set(++this.#lastId, resolvePath("/", new TextDecoder().decode(path.slice())));
    return { build: this.#lastId };
  }

  async next(
    { build, text }: { build: number; text: Uint8Array },
  ): Promise<{ state: "built" | "failed"; length: number; image: string }> {
    const path = this.#find(build);
    const { lone } = this.options;
    const typedPath = lone?.path === path ? lone.hostPath : undefined;
    const building = imageForModule({ origin: "machine", path, typedPath });
    this.host.hold(building.catch(() => {}));
    try {
      const image = await building;
      if (this.#builds.has(build)) this.images.set(imageName(build), image);
      return { state: "built", length: 0, image: imageName(build) };
    } catch (error) {
      const { written } = new TextEncoder().encodeInto((error as Error).message, text);
      return { state: "failed", length: written, image: "" };
    }
  }

  supply({ build }: { build: number }): never {
    this.#find(build);
    throw refusal("EINVAL", "the build wants no file");
  }

  end({ build }: { build: number }): Record<never, never> {
    this.#find(build);
    this.#builds.delete(build);
    this.images.delete(imageName(build));
    return {};
  }

  #find(build: number): string {
    const path = this.#builds.get(build);
    if (path === undefined) throw refusal("EINVAL", `there is no build ${build}`);
    return path;
  }
}
