// The host streams that a wire reads and writes: standard input and output, or a file.

export interface Source {
  read(buffer: Uint8Array): Promise<number | null>;
}

export interface Sink {
  writeSync(bytes: Uint8Array): number;
}

const READ_SIZE = 64 * 1024;
const RETRY_MILLISECONDS = 2;

/** Another program can leave a shared terminal or pipe in non-blocking mode. */
function wouldBlock(error: unknown): boolean {
  return error instanceof Deno.errors.WouldBlock || error instanceof Deno.errors.Interrupted;
}

/** The next bytes of `source`, or null at its end. */
export async function readChunk(source: Source): Promise<Uint8Array | null> {
  const buffer = new Uint8Array(READ_SIZE);
  for (;;) {
    try {
      const count = await source.read(buffer);
      return count === null ? null : buffer.slice(0, count);
    } catch (error) {
      if (!wouldBlock(error)) throw error;
      await new Promise((resolve) => setTimeout(resolve, 10 * RETRY_MILLISECONDS));
    }
  }
}

export function writeAll(sink: Sink, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) {
    try {
      done += sink.writeSync(bytes.subarray(done));
    } catch (error) {
      if (!wouldBlock(error)) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MILLISECONDS);
    }
  }
}
