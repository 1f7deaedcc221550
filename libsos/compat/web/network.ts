// The web's ways to reach a network that SOS does not have.

import { absent } from "../support.ts";

export const WebSocket = absent("WebSocket", "use the package ws, which runs on node:http");
export const EventSource = absent("EventSource", "read the body that fetch gives");
