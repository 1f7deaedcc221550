// The console on a UDP port of the loopback interface, for a client such as `nc -u`.
//
// Each datagram is typed, and output goes to whoever sent the last one. Until someone has, CTS is
// low and the output waits in the machine. The client is taken to edit and echo its own lines.

import { createSocket, type RemoteInfo, type Socket } from "node:dgram";
import { QueuedWire } from "./queued_wire.ts";

const LOOPBACK = "127.0.0.1";
/** netcat reads a datagram into a buffer that may be no larger, and drops the rest. */
const LONGEST_DATAGRAM = 1024;
/** UDP has no flow control, so output is paced: this many datagrams, then a pause. */
const DATAGRAMS_PER_BURST = 16;
const PAUSE_MILLISECONDS = 1;

export class UdpWire extends QueuedWire {
  readonly interactive = true;
  override clearToSend = false;
  #socket: Socket;
  #peer: RemoteInfo | undefined;
  #unsent: number[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;
  #sending = 0;
  #closed = false;

  /** Listens on `port`, or on a free one if that is 0. */
  static listen(port: number): Promise<UdpWire> {
    const socket = createSocket("udp4");
    return new Promise((resolve, reject) => {
      socket.once("error", (error: Error & { code?: string }) => {
        socket.close();
        const cause = error.code === "EADDRINUSE" ? "it is in use; choose another" : error.message;
        reject(new Error(`cannot put the console on UDP port ${port}: ${cause}`));
      });
      socket.bind(port, LOOPBACK, () => resolve(new UdpWire(socket)));
    });
  }

  private constructor(socket: Socket) {
    super();
    this.#socket = socket;
    // A client that has gone away is no failure: the next one takes over.
    socket.removeAllListeners("error").on("error", () => {});
    socket.on("message", (datagram, peer) => {
      this.#peer = peer;
      this.clearToSend ||= this.#timer === undefined;
      this.enqueue(new Uint8Array(datagram));
      this.notify();
    });
  }

  get port(): number {
    return this.#socket.address().port;
  }

  override close(): void {
    if (this.#closed) return;
    super.close();
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#send(Infinity);
    if (this.#sending === 0) this.#socket.close();
  }

  protected deliver(bytes: Uint8Array): void {
    if (this.#closed) return;
    for (const byte of bytes) this.#unsent.push(byte);
    this.#timer ??= setTimeout(() => this.#sendBurst(), PAUSE_MILLISECONDS);
    if (this.clearToSend && this.#unsent.length >= DATAGRAMS_PER_BURST * LONGEST_DATAGRAM) {
      this.clearToSend = false;
      this.notify();
    }
  }

  #sendBurst(): void {
    this.#timer = undefined;
    if (!this.#peer) return;
    this.#send(DATAGRAMS_PER_BURST);
    if (this.#unsent.length > 0) {
      this.#timer = setTimeout(() => this.#sendBurst(), PAUSE_MILLISECONDS);
    } else if (!this.clearToSend) {
      this.clearToSend = true;
      this.notify();
    }
  }

  #send(datagrams: number): void {
    for (let sent = 0; this.#peer && sent < datagrams && this.#unsent.length > 0; sent++) {
      const datagram = Uint8Array.from(this.#unsent.splice(0, LONGEST_DATAGRAM));
      this.#sending++;
      this.#socket.send(datagram, this.#peer.port, this.#peer.address, () => {
        if (--this.#sending === 0 && this.#closed) this.#socket.close();
      });
    }
  }
}
