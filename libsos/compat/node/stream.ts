// node:stream, from a library that is Node's own code but for its bridges to the web's streams.

// @ts-types="../untyped.d.ts"
import library from "readable-stream/lib/stream.js";
import { absent, type Loose } from "../support.ts";
import { streams } from "../web/byte_stream.ts";

export const Stream: Loose = library;
export const { Duplex, finished, Readable, Transform, Writable } = Stream;

type Done = (error?: unknown) => void;

/** The options that make a stream read from one of the web's. */
function reading(source: ReadableStream): Record<string, Loose> {
  const reader = source.getReader();
  return {
    read(this: Loose): void {
      reader.read().then(
        ({ done, value }) => this.push(done ? null : value),
        (error) => this.destroy(error),
      );
    },
    destroy: (error: unknown, done: Done) =>
      reader.cancel(error).then(() => done(error), () => done(error)),
  };
}

function writing(sink: WritableStream): Record<string, Loose> {
  const writer = sink.getWriter();
  return {
    write: (chunk: unknown, _: string, done: Done) =>
      void writer.write(chunk).then(() => done(), done),
    final: (done: Done) => void writer.close().then(() => done(), done),
    destroy: (error: unknown, done: Done) =>
      writer.abort(error).then(() => done(error), () => done(error)),
  };
}

Readable.fromWeb = (source: ReadableStream, options?: object) =>
  new Readable({ ...options, ...reading(source) });

Writable.fromWeb = (sink: WritableStream, options?: object) =>
  new Writable({ ...options, ...writing(sink) });

Duplex.fromWeb = (pair: ReadableWritablePair, options?: object) => {
  const [input, output] = [reading(pair.readable), writing(pair.writable)];
  const destroy = (error: unknown, done: Done): void =>
    input.destroy(error, () => output.destroy(error, done));
  return new Duplex({ ...options, ...input, ...output, destroy });
};

Readable.toWeb = (source: Loose) => {
  const chunks = source.iterator({ destroyOnReturn: false });
  return new (streams().ReadableStream)({
    async pull(controller): Promise<void> {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value instanceof Uint8Array ? new Uint8Array(value) : value);
    },
    cancel: () => void source.destroy(),
  });
};

Writable.toWeb = (sink: Loose) => {
  const settled = (start: (done: Done) => void): Promise<void> =>
    new Promise((resolve, reject) => start((error) => error ? reject(error) : resolve()));
  return new (streams().WritableStream)({
    start: (controller) => void sink.on("error", (error: unknown) => controller.error(error)),
    write: (chunk) => settled((done) => sink.write(chunk, done)),
    close: () => settled((done) => sink.end(done)),
    abort: (reason) => void sink.destroy(reason),
  });
};

Duplex.toWeb = (duplex: unknown) => ({
  readable: Readable.toWeb(duplex),
  writable: Writable.toWeb(duplex),
});

Stream.duplexPair = absent("stream.duplexPair");

export default Stream;
