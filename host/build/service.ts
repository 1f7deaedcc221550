// Answers the questions of a worker that is loading code (host/worker/questions.ts).

import type { WorkerImage } from "../worker/image.ts";
import type { Inspection } from "../worker/inspection.ts";
import {
  type Question,
  type Refusal,
  Reply,
  REPLY_HEADER_BYTES,
  ReplyState,
  type UserScript,
} from "../worker/questions.ts";

const encoder = new TextEncoder();

function write(reply: SharedArrayBuffer, value: unknown): void {
  const isBytes = value instanceof Uint8Array;
  const bytes = isBytes ? value : encoder.encode(JSON.stringify(value));
  reply.grow(REPLY_HEADER_BYTES + bytes.length);
  new Uint8Array(reply, REPLY_HEADER_BYTES, bytes.length).set(bytes);
  const header = new Int32Array(reply, 0, 2);
  header[Reply.length] = bytes.length;
  Atomics.store(header, Reply.state, isBytes ? ReplyState.bytes : ReplyState.json);
  Atomics.notify(header, Reply.state);
}

/** A boot that runs only SOS's own code asks nothing, and so never loads this. */
let answers: typeof import("./answers.ts") | undefined;

/** `image` is what the worker runs, if it runs anything yet. */
export async function answer(
  { question, values, reply }: Question,
  image: WorkerImage | undefined,
  inspection?: Inspection,
): Promise<void> {
  try {
    if (question === "compiling") {
      const code = await inspection!.compiling(values[0] as UserScript);
      return write(reply, { kind: "ready", code });
    }
    answers ??= await import("./answers.ts");
    const host = new answers.Answers(image?.project);
    write(reply, await Reflect.apply(host[question], host, values));
  } catch (error) {
    const { message, code = "" } = error as { message: string; code?: string };
    write(reply, { kind: "refusal", message, code } satisfies Refusal);
  }
}
