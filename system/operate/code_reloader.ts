// The host's half of a reload: it builds the new code, and keeps the old until the new has started.
// servers/root/reload.ts has the other half, and libsos/protocol/operating/reloader.ts the protocol.

import { buildTrusted, type WorkerImage } from "../../host/build/mod.ts";
import { RETAINED_START } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { onDemandServers } from "../plan.ts";
import { suggest } from "../suggest.ts";
import type { MachineParts } from "./parts.ts";
import { restartProgram } from "./program_restart.ts";
import { snapshot } from "./snapshot.ts";

export class CodeReloader {
  /** The root server reloads one server at a time. */
  #built: WorkerImage | undefined;
  #revert: (() => void) | undefined;

  constructor(private readonly parts: MachineParts) {}

  async build(name: string): Promise<void> {
    const { system: { servers }, pool } = this.parts;
    const { entry } = [...servers, ...onDemandServers(servers)].find((one) => one.name === name)!;
    // Callers wait while the new worker starts, so it gets a head start.
    pool.prewarm(1);
    this.#built = await this.#imageOf(entry, false);
  }

  install(name: string): void {
    const { parts } = this;
    const key = `server:${name}`;
    const previous = parts.images.get(key)!;
    // A user's new code may convert its state before it fails. SOS's own servers never do.
    const retained = parts.server(name)!.buffer!.bytes.subarray(RETAINED_START);
    const restore = this.#built!.project && snapshot(retained);
    this.#revert = () => {
      parts.images.set(key, previous);
      restore?.();
    };
    parts.images.set(key, this.#built!);
    // The kernel sets this again at the first receive.
    parts.endpointOf(name)!.server = undefined;
  }

  confirm(name: string): { serving: boolean } {
    const serving = this.parts.endpointOf(name)!.server !== undefined;
    if (serving) this.#revert = undefined;
    return { serving };
  }

  revert(): void {
    this.#revert!();
    this.#revert = undefined;
  }

  async program(name: string): Promise<void> {
    const { parts, parts: { images, system: { servers, programs, startup = [] } } } = this;
    if (!Object.hasOwn(programs, name)) {
      const known = [...servers.map((server) => server.name), ...Object.keys(programs)];
      const hint = suggest(name, known) || `; there are ${known.join(", ")}`;
      throw new Failure(Errno.ESRCH, `no server or program "${name}"${hint}`);
    }
    const previous = images.get(name);
    if (!previous) {
      throw new Failure(Errno.EINVAL, `${name} is no module; it was copied to /boot at the start`);
    }
    const building = this.#imageOf(programs[name]!, true);
    parts.kernel.board.hold(building.catch(() => {}));
    images.set(name, await building);
    const revert = (): void => void images.set(name, previous);
    for (const [index, { program }] of startup.entries()) {
      if (program === name) await restartProgram(parts, index, revert);
    }
  }

  async #imageOf(entry: URL, program: boolean): Promise<WorkerImage> {
    if (this.parts.isRecorded) {
      throw new Failure(Errno.EPERM, "a recording holds no code, so its run cannot change any");
    }
    return await buildTrusted(entry, { program }).catch(({ message }: Error) => {
      throw new Failure(Errno.ENOEXEC, doesNotBuild(message));
    });
  }
}

export function doesNotBuild(fault: string): string {
  return `the new code does not build, so the old code runs: ${fault}`;
}
