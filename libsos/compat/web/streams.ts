// The Streams Standard, from a library, and the streams that turn text into bytes and back.

import * as streams from "web-streams-polyfill";
import { encodeText, viewBytes } from "../bytes.ts";
import { describeClass } from "../support.ts";

// The library's types are its own. To the rest of SOS these are the standard classes.
export const {
  ByteLengthQueuingStrategy,
  CountQueuingStrategy,
  ReadableByteStreamController,
  ReadableStream,
  ReadableStreamBYOBReader,
  ReadableStreamBYOBRequest,
  ReadableStreamDefaultController,
  ReadableStreamDefaultReader,
  TransformStream,
  TransformStreamDefaultController,
  WritableStream,
  WritableStreamDefaultController,
  WritableStreamDefaultWriter,
} = streams as unknown as typeof globalThis;

describeClass(ReadableStream, "locked");
describeClass(WritableStream, "locked");
describeClass(TransformStream, "readable writable");

/** A transform stream as the standard's ready-made ones are: a pair, and not a subclass. */
export class StreamPair<In, Out> {
  readonly #pair: TransformStream<In, Out>;

  constructor(transformer: Transformer<In, Out>) {
    this.#pair = new TransformStream(transformer);
  }

  get readable(): ReadableStream<Out> {
    return this.#pair.readable;
  }

  get writable(): WritableStream<In> {
    return this.#pair.writable;
  }
}

export class TextEncoderStream extends StreamPair<string, Uint8Array> {
  readonly encoding = "utf-8";

  constructor() {
    /** The first half of a surrogate pair, whose second half is in the next chunk. */
    let held = "";
    super({
      transform(chunk, output): void {
        let text = held + chunk;
        held = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : "";
        text = text.slice(0, text.length - held.length);
        if (text !== "") output.enqueue(encodeText(text));
      },
      flush(output): void {
        if (held !== "") output.enqueue(encodeText(held));
      },
    });
  }
}
describeClass(TextEncoderStream);

export class TextDecoderStream extends StreamPair<BufferSource, string> {
  readonly encoding: string;
  readonly fatal: boolean;
  readonly ignoreBOM: boolean;

  constructor(label?: string, options?: TextDecoderOptions) {
    const decoder = new TextDecoder(label, options);
    const emit = (output: TransformStreamDefaultController<string>, text: string): void => {
      if (text !== "") output.enqueue(text);
    };
    super({
      transform: (chunk, output) =>
        emit(output, decoder.decode(viewBytes(chunk), { stream: true })),
      flush: (output) => emit(output, decoder.decode()),
    });
    ({ encoding: this.encoding, fatal: this.fatal, ignoreBOM: this.ignoreBOM } = decoder);
  }
}
describeClass(TextDecoderStream);
