/**
 * Channels between TypeScript servers: one-way messages of a protocol, through shared memory.
 * docs/multicore.md is the manual.
 *
 * The kernel does not see these messages, so the receiver copies each one and checks it with zod. It
 * trusts nothing in the memory.
 *
 * @module
 */

import * as z from "zod/mini";
import { MAX_WORDS } from "../abi/buffer.ts";
import { recordCodec, type Values } from "../abi/codec.ts";
import { Errno, Failure } from "../abi/errno.ts";
import { describeShape } from "../abi/fields.ts";
import { Message } from "../abi/message.ts";
import { type Methods, type Protocol, type Received, type Sent, wireOf } from "../abi/protocol.ts";
import { connectAsync } from "../ipc/async_client.ts";
import { boot, capability } from "../ipc/boot.ts";
import { connect } from "../ipc/client.ts";
import { port } from "../worker/port.ts";
import { At, BellReceiver, BellSender, endName, HEADER_HALVES } from "./ring.ts";

/** Each method gives false, and sends nothing, if the channel is full. */
export type ChannelSender<Declared extends Methods> = {
  [Name in keyof Declared]: (message: Sent<Declared[Name]["request"]>) => boolean;
};

export type ChannelHandlers<Declared extends Methods> = {
  [Name in keyof Declared]: (message: Received<Declared[Name]["request"]>) => void;
};

export interface ChannelReceiver {
  /** Handles the messages that are there, without entering the kernel. Gives their number. */
  poll(): number;
  /** From now on handles messages as they come, between the server's calls. It sleeps meanwhile. */
  listen(): void;
}

function memoryOf(end: "to" | "from", channel: string): { halves: Int32Array; size: number } {
  const memory = port.shared(endName(end, channel));
  if (!memory) {
    const role = end === "to" ? "sender" : "receiver";
    throw new Failure(Errno.ENOENT, `${boot.name} is not the ${role} of a channel "${channel}"`);
  }
  const halves = new Int32Array(memory);
  return { halves, size: halves.length - At.ring };
}

/** The sending end of the channel that the system's description calls `channel`. */
export function channelSender<Declared extends Methods>(
  declared: Protocol<Declared>,
  channel: string,
): ChannelSender<Declared> {
  const { halves, size } = memoryOf("to", channel);
  const bell = connect(BellSender, capability(endName("to", channel)));
  const message = new Message();

  function post(): boolean {
    const sent = halves[At.sent]!;
    const count = 2 * message.length;
    if ((sent - halves[At.received]! | 0) + HEADER_HALVES + count > size) return false;
    let next = sent;
    const put = (half: number): void => void (halves[At.ring + (next++ & size - 1)] = half);
    put(message.label);
    put(message.length);
    for (let index = 0; index < count; index++) put(message.halves[index]!);
    port.fence();
    halves[At.sent] = next;
    port.fence();
    if (halves[At.asleep] !== 0) bell.ring();
    return true;
  }

  return Object.fromEntries(
    Object.keys(declared.methods).map((name) => {
      const { label, request } = wireOf(declared, name);
      return [name, (values: Values) => (request.encode(message.begin(label), values), post())];
    }),
  ) as ChannelSender<Declared>;
}

/** The receiving end. A message outside the protocol goes to `onRefused`, and to no handler. */
export function channelReceiver<Declared extends Methods>(
  declared: Protocol<Declared>,
  channel: string,
  handlers: NoInfer<ChannelHandlers<Declared>>,
  onRefused: (why: string) => void = (why) => console.error(`channel ${channel}: ${why}`),
): ChannelReceiver {
  const { halves, size } = memoryOf("from", channel);
  const message = new Message();
  const methods = new Map(
    Object.entries(declared.methods).map(([name, { request, wholes }]) => {
      const words = recordCodec(describeShape(request));
      const schema = wholes?.request ?? z.object(request);
      return [wireOf(declared, name).label | 0, { name, words, schema }];
    }),
  );

  function deliver(): void {
    const method = methods.get(message.label);
    if (!method) return onRefused(`${declared.name} has no such method`);
    let values: unknown;
    try {
      values = z.parse(method.schema, method.words.decode(message));
    } catch (error) {
      const why = error instanceof z.core.$ZodError ? z.prettifyError(error) : error;
      return onRefused(`${declared.name}.${method.name}: ${why}`);
    }
    handlers[method.name]!(values as never);
  }

  function poll(): number {
    const sent = halves[At.sent]!;
    port.fence();
    for (let count = 0;; count++) {
      let next = halves[At.received]!;
      const left = sent - next | 0;
      if (left === 0) return count;
      const take = (): number => halves[At.ring + (next++ & size - 1)]!;
      message.begin(take()).length = take();
      message.cursor = 0;
      const length = 2 * message.length;
      const fits = length >= 0 && length <= 2 * MAX_WORDS && HEADER_HALVES + length <= left;
      if (!fits || left > size || count > size) {
        halves[At.received] = sent;
        onRefused("its memory is damaged, and what it held is dropped");
        return count;
      }
      for (let index = 0; index < length; index++) message.halves[index] = take();
      port.fence();
      halves[At.received] = next;
      deliver();
    }
  }

  async function listen(): Promise<never> {
    const bell = connectAsync(BellReceiver, capability(endName("from", channel)));
    for (;; poll()) await bell.wait();
  }

  return { poll, listen: () => void listen() };
}
