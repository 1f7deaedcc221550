// A port that the host listens on for the machine. Connections wait here until a program accepts them.

import type { Owner, Publication } from "./rules.ts";

/** Beyond this, connections wait in the host's own backlog. */
const MAX_WAITING = 512;
/** A connection waits this long for a program to listen, as one may be just starting. */
const PATIENCE_MILLIS = 5000;
/** The pause after the host has failed to accept, which it does when it is out of descriptors. */
const RETRY_MILLIS = 100;

export interface PortUser {
  arrived(): void;
  isListening(port: PublishedPort): boolean;
}

export class PublishedPort {
  readonly port: number;
  readonly version: "ipv4" | "ipv6";
  readonly #listener: Deno.TcpListener;
  /** Each with the timer that gives up on it. */
  readonly #waiting = new Map<Deno.TcpConn, ReturnType<typeof setInterval>>();
  #resume: (() => void) | undefined;
  #closed = false;

  constructor(readonly owner: Owner, publication: Publication, private readonly user: PortUser) {
    const { hostname, hostPort, port } = publication;
    this.port = port;
    this.version = hostname.includes(":") ? "ipv6" : "ipv4";
    try {
      this.#listener = Deno.listen({ hostname, port: hostPort });
    } catch (error) {
      const cause = (error as Error).message.replace(/ \(os error \d+\)/, "").toLowerCase();
      throw new Error(`port ${hostPort} of ${hostname} cannot be published: ${cause}`);
    }
    void this.#accept();
  }

  get waiting(): number {
    return this.#waiting.size;
  }

  /** The connection that has waited longest. */
  take(): Deno.TcpConn {
    const [stream] = this.#waiting.keys();
    this.#remove(stream!);
    return stream!;
  }

  close(): void {
    this.#closed = true;
    this.#listener.close();
    while (this.waiting > 0) this.take().close();
  }

  async #accept(): Promise<void> {
    while (!this.#closed) {
      const stream = await this.#listener.accept().catch(() => undefined);
      if (this.#closed) return stream?.close();
      if (stream) this.#add(stream);
      else await new Promise((resolve) => setTimeout(resolve, RETRY_MILLIS));
      if (this.waiting >= MAX_WAITING) await new Promise<void>((resolve) => this.#resume = resolve);
    }
  }

  #add(stream: Deno.TcpConn): void {
    const giveUp = (): void => {
      if (this.user.isListening(this)) return;
      this.#remove(stream);
      stream.close();
    };
    this.#waiting.set(stream, setInterval(giveUp, PATIENCE_MILLIS));
    this.user.arrived();
  }

  #remove(stream: Deno.TcpConn): void {
    clearInterval(this.#waiting.get(stream));
    this.#waiting.delete(stream);
    this.#resume?.();
  }
}
