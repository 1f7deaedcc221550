// The memory of a channel, which two servers share, and the host's bell for a receiver that sleeps.

import { call, protocol } from "../abi/protocol.ts";

/**
 * Indices of 32-bit halves, each in a cache line of its own. The counts are of halves, and wrap. In
 * the ring, a message is its label, its length in words, and those words.
 */
export const At = { sent: 0, received: 16, asleep: 32, ring: 48 } as const;
export const HEADER_HALVES = 2;

export const BellSender = protocol("channelSender", {
  /** Wakes the receiver. */
  ring: call({}, {}),
});

export const BellReceiver = protocol("channelReceiver", {
  /** Answers once the channel holds a message. */
  wait: call({}, {}),
});

/** What a server calls its end: both the memory and the capability to the bell. */
export function endName(end: "to" | "from", channel: string): string {
  return `channel.${end}.${channel}`;
}
