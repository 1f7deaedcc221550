// The open connections of one HTTP server, and the timer that ages them.

import { setInterval, type Timeout } from "../../program/loop/timeouts.ts";
import type { ServerConnection } from "./http/server_connection.ts";

const SWEEP_MILLISECONDS = 1000;

export class ConnectionSet {
  readonly all = new Set<ServerConnection>();
  #sweep: Timeout | undefined;

  add(connection: ServerConnection): void {
    this.all.add(connection);
    this.#sweep ??= setInterval(() => this.#age(), SWEEP_MILLISECONDS).unref();
  }

  #age(): void {
    for (const connection of this.all) connection.age(SWEEP_MILLISECONDS);
    if (this.all.size > 0) return;
    this.#sweep!.close();
    this.#sweep = undefined;
  }
}
