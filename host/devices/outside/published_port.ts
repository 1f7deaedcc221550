// A port that the host listens on for the machine. Connections wait here until a program accepts them.

import { setTimeout as sleep } from "node:timers/promises";
import { type Endpoint, parseAddress } from "../../../libsos/network/address.ts";
import { ClientStream } from "./client_stream.ts";
import type { Owner, Publication } from "./rules.ts";

/** Beyond this, connections wait in the host's own backlog. */
const MAX_WAITING = 512;
/** A connection waits this long for a program to listen, as one may be just starting. */
const PATIENCE_MILLIS = 5000;
/** The pause after the host has failed to accept, which it does when it is out of descriptors. */
const RETRY_MILLIS = 100;
/** How many times, a millisecond apart, the host's backlog is looked at before the port closes. */
const MAX_BACKLOG_CHECKS = 50;

export interface PortUser {
  arrived(): void;
  isListening(port: PublishedPort): boolean;
}

export class PublishedPort {
  readonly port: number;
  readonly hostAddress: Endpoint;
  readonly version: "ipv4" | "ipv6";
  readonly #listener: Deno.TcpListener;
  /** Each with the timer that gives up on it. */
  readonly #waiting = new Map<Deno.TcpConn, ReturnType<typeof setInterval>>();
  #resume: (() => void) | undefined;
  /** Those that a program has taken. */
  readonly #clients = new Set<ClientStream>();
  #arrivals = 0;
  #held = false;
  #isListening = true;
  #closed = false;

  constructor(readonly owner: Owner, publication: Publication, private readonly user: PortUser) {
    const { hostname, hostPort, port } = publication;
    this.port = port;
    this.hostAddress = { address: parseAddress(hostname)!, port: hostPort };
    this.version = hostname.includes(":") ? "ipv6" : "ipv4";
    try {
      this.#listener = Deno.listen({ hostname, port: hostPort });
    } catch (error) {
      const cause = (error as Error).message.replace(/ \(os error \d+\)/, "").toLowerCase();
      throw new Error(`port ${hostPort} of ${hostname} cannot be published: ${cause}`);
    }
    void this.#accept();
  }

  /** How many connections a program can take now. */
  get waiting(): number {
    return this.#held ? 0 : this.#waiting.size;
  }

  /** Whether a program listens for this port's connections. */
  get isServed(): boolean {
    return this.user.isListening(this);
  }

  /** While a port is held, new connections wait, however long, and no program hears of them. */
  get held(): boolean {
    return this.#held;
  }

  set held(held: boolean) {
    this.#held = held;
    this.user.arrived();
  }

  /** The connection that has waited longest. */
  take(): ClientStream {
    const [stream] = this.#waiting.keys();
    this.#remove(stream!);
    const client = new ClientStream(stream!, () => this.#clients.delete(client));
    this.#clients.add(client);
    return client;
  }

  /** New connections are refused from now on. Those that were made are still served. */
  async stopAccepting(): Promise<void> {
    // Closing resets the connections in the host's backlog, so that is emptied first.
    for (
      let checks = 0, seen = -1;
      checks < MAX_BACKLOG_CHECKS && seen < this.#arrivals;
      checks++
    ) {
      seen = this.#arrivals;
      await sleep(1);
    }
    this.#stopListening();
  }

  /** Does `ClientStream.windDown` for every connection, and counts those that are still busy. */
  windDown(): number {
    return this.waiting + [...this.#clients].filter((client) => !client.windDown()).length;
  }

  close(): void {
    this.#closed = true;
    this.#stopListening();
    while (this.#waiting.size > 0) this.take().close();
  }

  #stopListening(): void {
    if (this.#isListening) this.#listener.close();
    this.#isListening = false;
  }

  async #accept(): Promise<void> {
    while (this.#isListening) {
      const stream = await this.#listener.accept().catch(() => undefined);
      if (this.#closed) return stream?.close();
      if (stream) this.#add(stream);
      else if (this.#isListening) await sleep(RETRY_MILLIS);
      if (this.#waiting.size < MAX_WAITING) continue;
      await new Promise<void>((resolve) => this.#resume = resolve);
    }
  }

  #add(stream: Deno.TcpConn): void {
    const giveUp = (): void => {
      if (this.#held || this.isServed) return;
      this.#remove(stream);
      stream.close();
    };
    this.#waiting.set(stream, setInterval(giveUp, PATIENCE_MILLIS));
    this.#arrivals++;
    this.user.arrived();
  }

  #remove(stream: Deno.TcpConn): void {
    clearInterval(this.#waiting.get(stream));
    this.#waiting.delete(stream);
    this.#resume?.();
  }
}
