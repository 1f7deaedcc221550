// `--watch`: reloads each of the user's servers and programs when one of its files changes.

import { setTimeout as sleep } from "node:timers/promises";
import { buildTrusted, type WorkerImage } from "../../host/build/mod.ts";
import { areCurrent, type Stamp, stamp } from "../../host/build/stamps.ts";
import type { Observer } from "../../kernel/debug/observer.ts";
import type { Failure } from "../../libsos/abi/errno.ts";
import { AS_TEXT } from "../../libsos/loader/contract.ts";
import { Root } from "../../libsos/protocol/root.ts";
import type { Controls, Instrument } from "../instrument.ts";
import { doesNotBuild } from "./code_reloader.ts";
import type { MachineParts } from "./parts.ts";

/** Files are polled, which also works in a container's mounts and when an editor renames. */
const POLL_MILLIS = 250;

interface Watched {
  name: string;
  entry: URL;
  program: boolean;
  stamps: Stamp[];
  /** Why it does not build. The cure may lie in a file that is not known yet, so it is retried. */
  fault?: string;
}

function filesOf({ project }: WorkerImage): string[] {
  return Object.keys(project?.modules ?? {}).map((path) => path.replace(AS_TEXT, ""))
    .filter((path) => !path.includes("/node_modules/"));
}

async function watchedIn({ system, images }: MachineParts): Promise<Watched[]> {
  const all = [
    ...system.servers.map(({ name, entry }) => ({ name, entry, program: false })),
    ...Object.entries(system.programs).map(([name, entry]) => ({ name, entry, program: true })),
  ];
  const watched: Watched[] = [];
  for (const one of all) {
    const image = await images.get(one.program ? one.name : `server:${one.name}`);
    if (image?.project) watched.push({ ...one, stamps: filesOf(image).map(stamp) });
  }
  return watched;
}

export class Watcher implements Instrument {
  readonly #closing = new AbortController();

  attach({ parts }: Controls): Observer {
    parts.up.then(() => this.#watch(parts)).catch((error: Error) => {
      if (!this.#closing.signal.aborted) parts.log(`--watch has stopped: ${error.message}`);
    });
    return {};
  }

  close(): void {
    this.#closing.abort();
  }

  async #watch(parts: MachineParts): Promise<void> {
    const watched = await watchedIn(parts);
    if (watched.length === 0) throw new Error("the system has no server or program of your own");
    while (parts.phase() === "running") {
      for (const one of watched) {
        if (one.fault !== undefined || !areCurrent(one.stamps)) await this.#reload(parts, one);
      }
      await sleep(POLL_MILLIS, undefined, { signal: this.#closing.signal });
    }
  }

  async #reload({ log, connect }: MachineParts, one: Watched): Promise<void> {
    const { name, entry, program } = one;
    // Stamps come before the build, so that a change during it is seen afterwards.
    const before = new Map(one.stamps.map(([path]) => [path, stamp(path)]));
    try {
      const image = await buildTrusted(entry, { program });
      one.stamps = filesOf(image).map((path) => before.get(path) ?? stamp(path));
      one.fault = undefined;
    } catch (error) {
      const { message } = error as Error;
      if (message !== one.fault) log(`${name}: ${doesNotBuild(message)}`);
      one.fault = message;
      return;
    }
    const outcome = await connect(Root, "root").reload({ name })
      .then(() => `reloaded ${name}`, ({ detail }: Failure) => `${name}: ${detail}`);
    if (!this.#closing.signal.aborted) log(outcome);
  }
}
