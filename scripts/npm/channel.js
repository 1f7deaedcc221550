// Calls between two processes, over a pair of pipes. Both ends use this file.
//
// A frame is its length in four bytes and then a value, serialized as for `structuredClone`.

import { Buffer } from "node:buffer";
import { Deserializer, Serializer } from "node:v8";

const LENGTH_BYTES = 4;

/** A value could not be serialized, and nothing was sent. */
export class CloneError extends Error {}

function frameOf(message) {
  const serializer = new Serializer();
  serializer.writeHeader();
  try {
    serializer.writeValue(message);
  } catch (error) {
    throw new CloneError(error.message);
  }
  const body = serializer.releaseBuffer();
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32LE(body.length);
  return Buffer.concat([length, body]);
}

function messageOf(body) {
  const deserializer = new Deserializer(body);
  deserializer.readHeader();
  return deserializer.readValue();
}

export class Channel {
  #output;
  #methods;
  #errors;
  #open = new Map();
  #lastId = 0;
  #chunks = [];
  #buffered = 0;
  #closedBy;

  /**
   * `methods` answer the other end's calls. `errors.pack` turns what one throws into plain data,
   * and `errors.unpack` turns the other end's into an error.
   */
  constructor(input, output, methods, errors) {
    this.#output = output;
    this.#methods = methods;
    this.#errors = errors;
    input.on("data", (chunk) => this.#receive(chunk));
    output.on("error", () => {}); // The other end has gone, which its owner hears of.
  }

  call(method, ...args) {
    return new Promise((resolve, reject) => {
      if (this.#closedBy) throw this.#closedBy;
      const id = ++this.#lastId;
      this.#send({ id, method }, args);
      this.#open.set(id, { resolve, reject });
    });
  }

  /** A call that has no answer. */
  tell(method, ...args) {
    if (!this.#closedBy) this.#send({ method }, args);
  }

  /** Rejects every call, open or later, with `error`. */
  close(error) {
    this.#closedBy ??= error;
    for (const { reject } of this.#open.values()) reject(this.#closedBy);
    this.#open.clear();
  }

  /** The body is a frame of its own, so that one that cannot be read fails only its own call. */
  #send(head, body) {
    this.#output.write(frameOf({ ...head, body: new Uint8Array(frameOf(body)) }));
  }

  #receive(chunk) {
    this.#chunks.push(chunk);
    this.#buffered += chunk.length;
    while (this.#buffered >= LENGTH_BYTES) {
      if (this.#chunks[0].length < LENGTH_BYTES) this.#chunks = [Buffer.concat(this.#chunks)];
      const end = LENGTH_BYTES + this.#chunks[0].readUInt32LE(0);
      if (this.#buffered < end) return;
      const all = this.#chunks.length === 1 ? this.#chunks[0] : Buffer.concat(this.#chunks);
      this.#buffered -= end;
      this.#chunks = this.#buffered > 0 ? [all.subarray(end)] : [];
      const { body, ...head } = messageOf(all.subarray(LENGTH_BYTES, end));
      const read = () => messageOf(body.subarray(LENGTH_BYTES));
      if (head.method === undefined) this.#settle(head, read);
      else this.#serve(head, read);
    }
  }

  async #serve({ id, method }, readArgs) {
    try {
      const value = await this.#methods[method](...readArgs());
      if (id !== undefined) this.#send({ id }, value);
    } catch (error) {
      if (id === undefined) throw error;
      this.#send({ id, failed: true }, this.#errors.pack(error));
    }
  }

  #settle({ id, failed }, read) {
    const call = this.#open.get(id);
    this.#open.delete(id);
    try {
      if (failed) call?.reject(this.#errors.unpack(read()));
      else call?.resolve(read());
    } catch (error) {
      // An older V8 does not know every kind of value.
      call?.reject(new TypeError(`the result cannot be copied to this runtime: ${error.message}`));
    }
  }
}
