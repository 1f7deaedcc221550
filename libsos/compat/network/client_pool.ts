// The connections that `fetch` keeps open between requests.

import { setTimeout, type Timeout } from "../../program/loop/timeouts.ts";
import { ClientConnection } from "./http/client_connection.ts";
import { StreamSocket } from "./sockets/stream.ts";

const MAX_IDLE_CONNECTIONS = 32;
/** Just under the five seconds after which Node's servers close theirs. */
const IDLE_MILLISECONDS = 4000;

/** The oldest come first. */
const idle: { host: string; connection: ClientConnection; expiry: Timeout }[] = [];

function remove(index: number): ClientConnection {
  const { connection, expiry } = idle.splice(index, 1)[0]!;
  expiry.close();
  return connection;
}

export function takeIdle({ host }: URL): ClientConnection | undefined {
  for (let index = idle.length - 1; index >= 0; index--) {
    if (idle[index]!.host !== host) continue;
    const connection = remove(index);
    if (connection.isOpen) return connection;
  }
  return undefined;
}

export function keepIdle({ host }: URL, connection: ClientConnection): void {
  // All wait equally long, so the one that expires is the oldest.
  const closeOldest = (): void => remove(0).destroy();
  if (idle.length === MAX_IDLE_CONNECTIONS) closeOldest();
  idle.push({ host, connection, expiry: setTimeout(closeOldest, IDLE_MILLISECONDS).unref() });
}

/** The connection does not keep the program from ending. Whoever waits for it must. */
export async function openConnection(
  url: URL,
  attempting: (socket: StreamSocket) => void,
): Promise<ClientConnection> {
  const socket = await StreamSocket.connect(
    { host: url.hostname, port: Number(url.port || 80) },
    attempting,
  );
  socket.referenced = false;
  return socket.receiver = new ClientConnection(socket);
}
