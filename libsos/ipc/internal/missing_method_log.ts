// Tells the user which server lacks which method, and who called it. Each is said once.
//
// A server that makes a call does the telling, since only it knows whether it can do without. For
// every other request, the server that lacks the handler does.

import { type CapPointer, NO_CAP } from "../../abi/buffer.ts";
import { labelOf } from "../../abi/description.ts";
import { Errno, Failure } from "../../abi/errno.ts";
import { Reply } from "../../abi/objects.ts";
import { Log, SERVER_BADGE } from "../../protocol/root.ts";
import { boot } from "../boot.ts";
import { connect } from "../client.ts";
import { keepMissedCalls } from "./missing_method.ts";

const MAX_LINE = 300;

export class MissingMethodLog {
  readonly #missed = keepMissedCalls();
  readonly #said = new Set<string>();

  /** Reports this server's own calls that failed with ENOSYS, and that it did not expect to. */
  reportMissedCalls(): void {
    if (this.#missed.size === 0) return;
    for (const { method, target } of this.#missed.values()) {
      // A capability to a server has its name, or one like "timer.sleep".
      const held = Object.keys(boot.caps).find((name) => boot.caps[name] === target);
      const server = boot.system?.servers.find((name) => `${held}.`.startsWith(`${name}.`));
      if (server) this.#say(server, method, () => `the ${boot.name} server`);
    }
    this.#missed.clear();
  }

  /** Reports a request that this server has no handler for, and returns its answer. */
  refuse(label: number, known: string | undefined, reply: CapPointer, badge: number): Failure {
    const method = known ?? declaredMethod(label) ?? `the method with label ${label}`;
    const server = boot.system?.servers[badge - SERVER_BADGE];
    if (!server) this.#say(boot.name, method, () => callerName(reply, badge));
    else if (reply === NO_CAP) this.#say(boot.name, method, () => `the ${server} server`);
    return new Failure(Errno.ENOSYS, `${boot.name} has no handler for ${method}`);
  }

  #say(server: string, method: string, caller: () => string): void {
    const lack = `the ${server} server does not implement ${method}`;
    if (!boot.system || this.#said.has(lack)) return;
    this.#said.add(lack);
    // A program chooses its own name.
    const text = `${lack}, which ${caller()} called`.replace(/\p{Cc}/gu, "?");
    connect(Log, boot.caps.log).line({ text: text.slice(0, MAX_LINE) });
  }
}

/** Finds a method of a protocol that the server's description lists, and `serve` was not given. */
function declaredMethod(label: number): string | undefined {
  for (const [protocol, methods] of Object.entries(boot.system?.methods ?? {})) {
    const method = methods.find((method) => labelOf(protocol, method) === label);
    if (method) return `${protocol}.${method}`;
  }
  return undefined;
}

function callerName(reply: CapPointer, badge: number): string {
  try {
    if (reply !== NO_CAP) return connect(Reply, reply).caller().name;
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
  return `the client with badge ${badge}`;
}
