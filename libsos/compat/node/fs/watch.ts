// `fs.watch`.

import { Notify } from "../../../linux/file.ts";
import { nextTick } from "../../../program/loop/loop.ts";
import type { Loose } from "../../support.ts";
import { Watcher } from "../../system/watching.ts";
import { EventEmitter } from "../emitter.ts";
import { attempt, onAbort } from "../errors.ts";
import { toOptions, toPath } from "./arguments.ts";

class FSWatcher extends EventEmitter {
  readonly #watcher: Watcher;

  constructor(path: string, options: Loose) {
    super();
    this.#watcher = attempt("watch", path, () => new Watcher([path], Boolean(options.recursive)));
    if (options.persistent === false) this.unref();
    onAbort(options.signal, () => this.close());
    this.#report(path).catch((error) => this.emit("error", error));
  }

  close(): void {
    if (this.#watcher.descriptor.closed) return;
    this.#watcher.descriptor.close();
    nextTick(() => this.emit("close"));
  }

  ref(): this {
    this.#watcher.descriptor.referenced = true;
    return this;
  }

  unref(): this {
    this.#watcher.descriptor.referenced = false;
    return this;
  }

  async #report(root: string): Promise<void> {
    for await (const { path, mask } of this.#watcher.changes()) {
      const kind = mask & (Notify.modify | Notify.attributes) ? "change" : "rename";
      this.emit("change", kind, path.slice(root.length + 1) || root.split("/").pop());
    }
  }
}

/** `watch(path, options?, listener?)` */
export function watch(path: unknown, ...rest: Loose[]): FSWatcher {
  const listener = typeof rest.at(-1) === "function" ? rest.pop() : undefined;
  const watcher = new FSWatcher(toPath(path), toOptions(rest[0]));
  return listener ? watcher.on("change", listener) : watcher;
}
