// Replaces the code of a running server.
//
// The server is stopped between two requests, and started again with the new code. Its endpoint
// stays, so callers only wait. New code that never comes to serve gives way to the old.

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { connectAsync } from "../../libsos/ipc/async_client.ts";
import { capability } from "../../libsos/ipc/boot.ts";
import { immediately } from "../../libsos/program/loop/loop.ts";
import { Reloader } from "../../libsos/protocol/operating/reloader.ts";
import { port } from "../../libsos/worker/port.ts";
import { wordCrash } from "./recovery/crash_words.ts";
import type { Supervisor } from "./recovery/supervisor.ts";
import type { Server } from "./server.ts";

/** In nanoseconds. */
const MAX_STOP_TIME = 10e9;
const MAX_START_TIME = 30e9;
const POLL_INTERVAL = 2e6;

export class Reloads {
  readonly #reloader = connectAsync(Reloader, capability("reloader"));
  /** The last reload that was asked for. They take turns. */
  #last: Promise<unknown> = Promise.resolve();

  constructor(private readonly supervisor: Supervisor) {}

  server(server: Server): Promise<void> {
    return this.#inTurn(() => this.#reload(server));
  }

  async program(name: string): Promise<void> {
    await this.#inTurn(() => this.#reloader.program({ name }));
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#last.then(work);
    this.#last = result.catch(() => {});
    return result;
  }

  async #reload(server: Server): Promise<void> {
    const { name, restart } = server.plan;
    if (!restart) throw new Failure(Errno.EPERM, `the ${name} server has restart: false`);
    await this.#reloader.build({ name });
    await this.#stop(server);
    await this.#reloader.install({ name });
    const fault = await this.#tryToStart(server);
    if (fault === undefined) return;
    await this.#reloader.revert({ name });
    await server.load();
    this.supervisor.start(server);
    throw new Failure(Errno.ENOEXEC, `the new code cannot start, so the old code runs: ${fault}`);
  }

  /** A server that is told to crash does so between two requests, and blames none of them. */
  async #stop(server: Server): Promise<void> {
    using claim = this.supervisor.claimNextCrash(server);
    server.crash();
    const deadline = port.now() + MAX_STOP_TIME;
    while (claim.reason === undefined) {
      if (port.now() > deadline && server.withdrawCrash()) {
        const cause = `it took no request for ${MAX_STOP_TIME / 1e9} s, so it keeps its old code`;
        throw new Failure(Errno.EBUSY, cause);
      }
      await this.#pause(claim.crashed);
    }
    // If it never heard the order, it has crashed by itself.
    if (server.withdrawCrash()) this.supervisor.countRestart(server, claim.reason);
  }

  /** Gives the reason if the new code does not come to serve. The server is then stopped. */
  async #tryToStart(server: Server): Promise<string | undefined> {
    const { name } = server.plan;
    const unloaded = await server.load().then(() => undefined, (error: Error) => error.message);
    if (unloaded !== undefined) return unloaded;
    using claim = this.supervisor.claimNextCrash(server);
    server.thread.resume();
    for (const deadline = port.now() + MAX_START_TIME;; await this.#pause(claim.crashed)) {
      const failure = claim.reason;
      if ((await this.#reloader.confirm({ name })).serving) break;
      if (failure !== undefined) return wordCrash(failure, undefined);
      if (port.now() > deadline) claim.crash(`it did not serve within ${MAX_START_TIME / 1e9} s`);
    }
    // Code that has taken a request stays, and a crash of it is an ordinary one.
    if (claim.reason === undefined) this.supervisor.start(server);
    else void this.supervisor.restart(server, claim.reason);
    return undefined;
  }

  async #pause(unless: Promise<void>): Promise<void> {
    await Promise.race([unless, this.supervisor.sleep(POLL_INTERVAL)]);
    // A sleep without the timer takes no delivery, and a crash comes as one.
    await new Promise<void>((resolve) => immediately(resolve));
  }
}
