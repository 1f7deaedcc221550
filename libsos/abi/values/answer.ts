// Writing and reading the answer to a call, for a server and for each kind of client.

import { Label } from "../buffer.ts";
import type { Values } from "../codec.ts";
import { DeclaredError } from "../declared_error.ts";
import { Errno, Failure } from "../errno.ts";
import type { Message } from "../message.ts";
import type { Wire } from "../protocol.ts";

/** Puts a handler's failure in `message`, with its fields if the method declares it. */
export function putFailure(message: Message, wire: Wire | undefined, failure: Failure): void {
  message.putFailure(failure);
  if (failure instanceof DeclaredError) {
    wire?.errors.get(failure.kind)?.encode(message, failure.data);
  }
}

/** The failure that an answer is, if it is one. */
export function takeFailure(message: Message, wire: Wire): Failure | undefined {
  if (message.label !== Label.failure) return undefined;
  const failure = message.failure()!;
  const { code, detail } = failure;
  const codec = code === Errno.EREMOTEIO && wire.errors.get(detail);
  if (!codec) return failure;
  try {
    return new DeclaredError(wire.method, detail, codec.decode(message));
  } catch (error) {
    return badAnswer(`error ${detail} of ${wire.name}`, error);
  }
}

/** The values of an answer that is no failure. It throws if the client's own check refuses them. */
export function takeReply(message: Message, wire: Wire): Values {
  try {
    return wire.reply.decode(message);
  } catch (error) {
    throw badAnswer(`reply of ${wire.name}`, error);
  }
}

function badAnswer(title: string, error: unknown): Failure {
  if (!(error instanceof Failure)) throw error;
  return new Failure(Errno.EPROTO, `${title}: ${error.message}`);
}

/** Puts the method's name before a failure of its request, as the kernel does. */
export function inRequest(wire: Wire, error: unknown): unknown {
  return error instanceof Failure
    ? new Failure(error.code, `${wire.name}: ${error.message}`)
    : error;
}
