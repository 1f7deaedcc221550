// Sends the body of a `Request` or a `Response`.

import type { MessageWriter } from "./http/writer.ts";

/**
 * Sends a stream no faster than the other side reads it. `onAbort` is given the function that
 * cancels the stream. If the stream fails, the message is given up and the promise rejects.
 */
export async function sendStream(
  stream: ReadableStream<unknown>,
  writer: MessageWriter,
  onAbort: (cancel: (reason: unknown) => void) => void,
): Promise<void> {
  const reader = stream.getReader();
  const cancel = (reason?: unknown): void => void reader.cancel(reason).catch(() => {});
  onAbort(cancel);
  try {
    // The first piece may be long in coming, and the head should not wait for it.
    writer.write();
    while (writer.hasBody && writer.isOpen) {
      const { done, value } = await reader.read();
      if (done) break;
      if (!(value instanceof Uint8Array)) {
        throw new TypeError("a body's chunks must be Uint8Arrays");
      }
      if (!writer.write(value)) await writer.whenDrained();
    }
    writer.end();
  } catch (error) {
    writer.abort(error);
    throw error;
  } finally {
    cancel();
  }
}
