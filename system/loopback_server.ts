// An HTTP server of the host's on its loopback, for an option that names a port.

import { UsageError } from "./units.ts";

export interface LoopbackServer {
  readonly port: number;
  close(): Promise<void>;
}

export function serveOnLoopback(
  option: string,
  port: number,
  handle: (request: Request) => Promise<Response>,
): LoopbackServer {
  const closing = new AbortController();
  try {
    const { signal } = closing;
    const server = Deno.serve({ hostname: "127.0.0.1", port, signal, onListen() {} }, handle);
    return { port: server.addr.port, close: () => (closing.abort(), server.finished) };
  } catch (error) {
    const cause = (error as Error).message.replace(/ \(os error \d+\)/, "").toLowerCase();
    throw new UsageError(`${option}: port ${port} cannot be used: ${cause}`);
  }
}
