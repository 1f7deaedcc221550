// Reaches V8's debugger in each worker, through Deno's own inspector.
//
// Deno offers its workers only to a WebSocket, so it must listen on a port of its own meanwhile.

import inspector from "node:inspector";
import { Channel, type Fields } from "./protocol.ts";

/** How many links use a port that SOS opened. One that the user opened is left alone. */
let users = 0;

export class V8Link {
  readonly #main = new Channel((text) => this.socket.send(text));
  /** By the tag of each worker, and by Deno's name for its session. */
  readonly #wanted = new Map<string, (channel: Channel) => void>();
  readonly #channels = new Map<string, Channel>();

  static async open(): Promise<V8Link> {
    const isOurs = users > 0 || !inspector.url();
    if (isOurs && users++ === 0) inspector.open(0, "127.0.0.1");
    const socket = new WebSocket(inspector.url()!);
    await new Promise((resolve, reject) => {
      socket.onopen = resolve;
      socket.onerror = () => reject(new Error("Deno's inspector cannot be reached"));
    });
    const link = new V8Link(socket, isOurs);
    await link.#main.send("NodeWorker.enable", { waitForDebuggerOnStart: false });
    return link;
  }

  private constructor(private readonly socket: WebSocket, private readonly isOurs: boolean) {
    socket.onmessage = ({ data }) => this.#main.receive(data);
    this.#main.onEvent = (method, params) => this.#notice(method, params);
  }

  /** Resolves once a worker has started whose URL ends in `#tag`. */
  worker(tag: string): Promise<Channel> {
    return new Promise((resolve) => this.#wanted.set(tag, resolve));
  }

  async close(): Promise<void> {
    for (const channel of this.#channels.values()) channel.close();
    if (this.socket.readyState !== WebSocket.CLOSED) {
      const closed = new Promise((resolve) => this.socket.onclose = resolve);
      this.socket.close();
      await closed;
    }
    if (this.isOurs && --users === 0) inspector.close();
  }

  #notice(method: string, { sessionId, workerInfo, message }: Fields): void {
    if (method === "NodeWorker.attachedToWorker") {
      const tag = workerInfo.url.split("#").at(-1);
      const resolve = this.#wanted.get(tag);
      if (!resolve) return;
      this.#wanted.delete(tag);
      const channel: Channel = new Channel((message) =>
        this.#main.send("NodeWorker.sendMessageToWorker", { sessionId, message })
          .catch(() => channel.close())
      );
      this.#channels.set(sessionId, channel);
      resolve(channel);
    } else if (method === "NodeWorker.receivedMessageFromWorker") {
      this.#channels.get(sessionId)?.receive(message);
    } else if (method === "NodeWorker.detachedFromWorker") {
      this.#channels.get(sessionId)?.close();
      this.#channels.delete(sessionId);
    }
  }
}
