// Streams of bytes, for code that should not load the streams' library until one is asked for.

import type { Bytes } from "../bytes.ts";
import { builtin } from "../support.ts";

export const streams = (): typeof globalThis => builtin("stream/web");

/** A stream of what `next` gives, until that is undefined. It takes the pieces' buffers. */
export function byteStream(
  next: () => Bytes | undefined | Promise<Bytes | undefined>,
  cancel?: () => void,
): ReadableStream<Bytes> {
  let canceled = false;
  return new (streams().ReadableStream)({
    type: "bytes",
    async pull(controller): Promise<void> {
      const piece = await next();
      if (canceled) return;
      if (piece !== undefined) return controller.enqueue(piece);
      controller.close();
      controller.byobRequest?.respond(0);
    },
    cancel(): void {
      canceled = true;
      cancel?.();
    },
  });
}

export function streamOfBytes(bytes: Uint8Array): ReadableStream<Bytes> {
  const pieces = bytes.length > 0 ? [bytes.slice()] : [];
  return byteStream(() => pieces.pop());
}
