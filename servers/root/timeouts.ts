// A passive server's timeout policy: what happens when a client's budget ends in the middle of its
// request. Without one, all other clients wait for that budget's refill.
//
//   rollback    the request fails with ETIME, and the server starts again
//   kill        the same, and the client is killed
//   emergency   the server finishes the request on a reserve
//   extend      the same, and the client's budget grows
//
// The kernel charges the reserve's time to the client too, so running out gains a client nothing.

import { SchedContext, SchedControl } from "../../libsos/abi/objects.ts";
import { type AsyncClient, connectAsync } from "../../libsos/ipc/async_client.ts";
import { capability } from "../../libsos/ipc/boot.ts";
import { connect } from "../../libsos/ipc/client.ts";
import { retype } from "../../libsos/ipc/objects.ts";
import { ProcessControl } from "../../libsos/protocol/process.ts";
import { SERVER_BADGE } from "../../libsos/protocol/root.ts";
import type { Supervisor } from "./recovery/supervisor.ts";
import type { Server } from "./server.ts";

/** A timeout fault has the badge of the client, or else one of these. */
const Badge = { noClient: 0, reserve: SERVER_BADGE - 1 } as const;
/** Its clients wait while a server starts, so it may do this much of that in one stretch. */
const START_RESERVE = 10_000_000;

export class TimeoutPolicy {
  readonly #reserve = retype(capability("memory"), "context");

  constructor(
    private readonly server: Server,
    private readonly servers: Server[],
    private readonly supervisor: Supervisor,
  ) {
    const { budget, period } = server.plan;
    const startPeriod = Math.min(
      Math.ceil(START_RESERVE * period / budget),
      Number.MAX_SAFE_INTEGER,
    );
    server.beforeStart = () => this.#lendReserve(START_RESERVE, startPeriod);
  }

  /** The budget of the client `badge` has ended in the server, which goes on when this returns. */
  apply(badge: number): void {
    const { server } = this;
    const { policy, reserve } = server.plan.timeout!;
    // A server that is slow to start has wronged no client, and waits for a refill.
    if (server.isStarting) return;
    if (badge === Badge.reserve) return this.#abandonLongRequest();
    // A courier's call runs on the server's own budget, and a client may have been killed.
    if (badge === Badge.noClient) return this.#lendReserve(reserve);
    if (policy === "rollback" || policy === "kill") this.#rollBack();
    else this.#lendReserve(reserve);
    if (policy === "kill") this.#kill(badge);
    if (policy === "extend") this.#extend(badge, reserve);
  }

  #lendReserve(budget: number, period: number = this.server.plan.period): void {
    const { plan: { core }, threadCapability: thread } = this.server;
    const control = connect(SchedControl, capability(`schedControl${core}`));
    const setup = { context: this.#reserve, budget, badge: Badge.reserve };
    // A time slice has no refills, so this makes the kernel forget the reserve's earlier use.
    control.configure({ ...setup, period: budget });
    control.configure({ ...setup, period: Math.max(period, 2 * budget) });
    connect(SchedContext, this.#reserve).lend({ thread });
  }

  #abandonLongRequest(): void {
    const { name } = this.server.plan;
    this.supervisor.say(`a request to ${name} outlasted its longestRequest, and is rolled back`);
    // The server is then on its client's context again, which is how `failCall` finds the call.
    connect(SchedContext, this.#reserve).unbind();
    this.#rollBack();
  }

  #rollBack(): void {
    this.server.thread.failCall();
    this.supervisor.rollBack(this.server);
  }

  #kill(badge: number): void {
    const { name } = this.server.plan;
    const client = this.servers[badge - SERVER_BADGE];
    if (client) this.supervisor.crashed(client, `its budget ran out in ${name}`);
    // The client may have ended meanwhile.
    else this.#processManager()?.killClient({ thread: badge, server: name }).catch(() => {});
  }

  #extend(badge: number, step: number): void {
    const client = this.servers[badge - SERVER_BADGE];
    if (!client) {
      return void this.#processManager()?.extendBudget({ thread: badge, step }).catch(() => {});
    }
    const { budget, period } = client.context.status();
    const most = Math.min(2 * client.plan.budget, period);
    if (budget < most) client.setBudget(Math.min(budget + step, most), period);
  }

  #processManager(): AsyncClient<typeof ProcessControl.methods> | undefined {
    const manager = this.servers.find(({ plan }) => plan.name === "process");
    return manager && connectAsync(ProcessControl, manager.endpoint);
  }
}
