// Tells whether a client at a published port waits for an answer, so that a connection can be ended
// without losing a request. This works from the bytes alone, and so for any program.

import { Buffer } from "node:buffer";
import { HttpFraming } from "./http_framing.ts";

const CLOSE_FIELD = new TextEncoder().encode("connection: close\r\n");
/** A connection with more unanswered requests than this is not followed as HTTP any more. */
const MAX_PIPELINED = 1024;

const statusOf = (firstLine: string): number => parseInt(firstLine.slice("HTTP/1.1 ".length));

export class Conversation {
  /** While this is set, the last response that is owed tells the client to close. */
  ending = false;
  /** When a byte last passed, in the host's milliseconds. */
  lastActive: number = performance.now();
  #clientSpokeLast = false;
  /** The methods of the requests that have not been answered in full. */
  readonly #unanswered: string[] = [];
  #isInterim = false;

  readonly #requests = new HttpFraming({
    isStart: (text) => /^[A-Z-]+( |$)/.test(text) && this.#unanswered.length < MAX_PIPELINED,
    bodyOf: (firstLine) => {
      const space = firstLine.indexOf(" ");
      this.#unanswered.push(space < 0 ? firstLine : firstLine.slice(0, space));
      return "emptyByDefault";
    },
    ended() {},
  });

  readonly #responses = new HttpFraming({
    isStart: (text) => "HTTP/1.".startsWith(text.slice(0, "HTTP/1.".length)),
    bodyOf: (firstLine) => {
      const [status, method] = [statusOf(firstLine), this.#unanswered[0]];
      if (status === 101 || (method === "CONNECT" && status < 300)) return "otherProtocol";
      this.#isInterim = status < 200;
      const isEmpty = this.#isInterim || status === 204 || status === 304 || method === "HEAD";
      return isEmpty ? "none" : "untilClose";
    },
    ended: () => void (this.#isInterim || this.#unanswered.shift()),
  });

  /** True until the bytes show otherwise. */
  get isHttp(): boolean {
    return this.#requests.state !== "lost" && this.#responses.state !== "lost";
  }

  /** In a protocol that is not known, the client waits if it was the last to speak. */
  get isAnswerOwed(): boolean {
    if (!this.isHttp) return this.#clientSpokeLast;
    return this.#unanswered.length > 0 || !this.#requests.isBetweenMessages;
  }

  fromClient(bytes: Uint8Array): void {
    this.lastActive = performance.now();
    this.#clientSpokeLast = true;
    if (this.isHttp) this.#requests.scan(bytes);
  }

  /** Gives the bytes to send in place of `bytes`. */
  toClient(bytes: Uint8Array): Uint8Array {
    this.lastActive = performance.now();
    this.#clientSpokeLast = false;
    if (!this.isHttp) return bytes;
    let place: number | undefined;
    this.#responses.scan(bytes, (offset, firstLine) => {
      const isLast = this.ending && this.#unanswered.length === 1 && statusOf(firstLine) >= 200;
      if (isLast && this.#unanswered[0] !== "CONNECT") place = offset;
    });
    if (place === undefined) return bytes;
    return Buffer.concat([bytes.subarray(0, place), CLOSE_FIELD, bytes.subarray(place)]);
  }
}
