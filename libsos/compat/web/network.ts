// The web's ways to reach a network, which SOS does not have.

import { absence, absent, NO_NETWORK } from "../support.ts";

export function fetch(): Promise<never> {
  return Promise.reject(absence("fetch", NO_NETWORK));
}

export const WebSocket = absent("WebSocket", NO_NETWORK);
export const EventSource = absent("EventSource", NO_NETWORK);
