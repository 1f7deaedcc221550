// The host's socket of a client that came to a published port. It can be ended between two requests.

import { Conversation } from "./conversation.ts";

/** A client that has spoken or heard something this recently may be about to send a request. */
const QUIET_MILLIS = 250;
const MAX_WRITE_BYTES = 64 << 10;

export type Stream = Pick<
  Deno.TcpConn,
  "read" | "write" | "closeWrite" | "close" | "setNoDelay" | "remoteAddr"
>;

export class ClientStream implements Stream {
  readonly #conversation = new Conversation();
  #isWriting = false;
  /** Set once nothing more can reach the client. */
  #isOver = false;
  #isClosed = false;
  /** The `lastActive` at which `windDown` last found it quiet. */
  #quietSince: number | undefined;

  constructor(private readonly socket: Deno.TcpConn, private readonly onClose: () => void) {}

  get remoteAddr(): Deno.NetAddr {
    return this.socket.remoteAddr;
  }

  setNoDelay(noDelay?: boolean): void {
    this.socket.setNoDelay(noDelay);
  }

  async read(into: Uint8Array): Promise<number | null> {
    try {
      const count = await this.socket.read(into);
      if (count !== null) this.#conversation.fromClient(into.subarray(0, count));
      return count;
    } catch (error) {
      // To the program, a connection that was wound down is one that its client has closed.
      if (this.#isClosed) return null;
      this.#isOver = true;
      throw error;
    }
  }

  async write(data: Uint8Array): Promise<number> {
    const part = data.length > MAX_WRITE_BYTES ? data.subarray(0, MAX_WRITE_BYTES) : data;
    const bytes = this.#conversation.toClient(part);
    this.#isWriting = true;
    try {
      let at = await this.socket.write(bytes);
      while (at < bytes.length) at += await this.socket.write(bytes.subarray(at));
      return part.length;
    } catch (error) {
      this.#isOver = true;
      throw error;
    } finally {
      this.#isWriting = false;
    }
  }

  async closeWrite(): Promise<void> {
    await this.socket.closeWrite();
    this.#isOver = true;
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.socket.close();
    this.onClose();
  }

  /**
   * Asks an HTTP client to leave after its next response, and closes the connection if it is idle.
   * Call it again and again. It returns true once there is nothing to wait for.
   */
  windDown(): boolean {
    const conversation = this.#conversation;
    const { lastActive, isAnswerOwed, isHttp } = conversation;
    conversation.ending = true;
    if (this.#isOver) return true;
    if (isAnswerOwed || this.#isWriting || performance.now() - lastActive < QUIET_MILLIS) {
      return false;
    }
    // After the host has stalled, bytes may wait unread. So it must be found quiet twice.
    const wasQuiet = this.#quietSince === lastActive;
    this.#quietSince = lastActive;
    if (wasQuiet && isHttp) this.close();
    return wasQuiet;
  }
}
