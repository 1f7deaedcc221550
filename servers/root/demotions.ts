// Lowers the priority of a server whose budget runs out, if its description asks for that. Its peers
// then preempt it, where they would otherwise wait for the rest of its budget.

import { port } from "../../libsos/worker/port.ts";
import type { Server } from "./server.ts";

/** How long it must keep within its budget to get its priority back, in nanoseconds. */
const PROBATION = 1e9;

export class Demotions {
  /** When each demoted server is due its priority again. */
  readonly #ends = new Map<Server, number>();

  constructor(private readonly sleep: (nanoseconds: number) => Promise<void>) {}

  async exhausted(server: Server): Promise<void> {
    const { priority, throttledPriority } = server.plan;
    if (throttledPriority === undefined) return;
    const wasDemoted = this.#ends.has(server);
    this.#ends.set(server, port.now() + PROBATION);
    if (wasDemoted) return;
    server.setPriority(throttledPriority);
    for (let left = PROBATION; left > 0; left = this.#ends.get(server)! - port.now()) {
      await this.sleep(Math.ceil(left));
    }
    this.#ends.delete(server);
    server.setPriority(priority);
  }
}
