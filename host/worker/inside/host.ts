// The worker's side of ../questions.ts.

import {
  MAX_REPLY_BYTES,
  type Question,
  type Questions,
  type Refusal,
  Reply,
  REPLY_HEADER_BYTES,
  ReplyState,
} from "../questions.ts";
import { decode } from "./engine.ts";

const { load, wait } = Atomics;
const { parse } = JSON;
const { defineProperty, setPrototypeOf } = Object;
const [Shared, Bytes, Words, RealTypeError] = [
  SharedArrayBuffer,
  Uint8Array,
  Int32Array,
  TypeError,
];

const WAIT_MILLISECONDS = 0.5;

export const post: (message: unknown) => void = (globalThis as unknown as Worker).postMessage.bind(
  globalThis,
);

export type Ask = <Name extends keyof Questions>(
  question: Name,
  ...values: Parameters<Questions[Name]>
) => ReturnType<Questions[Name]>;

/** `meanwhile` is called again and again until the answer is there. A refusal is thrown. */
export function asker(meanwhile: () => void): Ask {
  return (question, ...values) => {
    const reply = new Shared(REPLY_HEADER_BYTES, { maxByteLength: MAX_REPLY_BYTES });
    const header = new Words(reply, 0, 2);
    post({ question, values, reply } satisfies Question);
    while (load(header, Reply.state) === ReplyState.waiting) {
      wait(header, Reply.state, ReplyState.waiting, WAIT_MILLISECONDS);
      meanwhile();
    }
    const bytes = new Bytes(new Bytes(reply, REPLY_HEADER_BYTES, header[Reply.length]));
    if (header[Reply.state] === ReplyState.bytes) return bytes;
    const answer = setPrototypeOf(parse(decode(bytes)), null);
    if (answer.kind !== "refusal") return answer;
    throw errorOf(answer);
  };
}

function errorOf({ message, code }: Refusal): TypeError {
  const error = new RealTypeError(message);
  const property = { __proto__: null, value: code, writable: true, enumerable: true };
  return code === "" ? error : defineProperty(error, "code", property);
}
