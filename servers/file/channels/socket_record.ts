// What is saved of a local socket, and Linux's numbers for its parts.

import type { Credentials, Parcel } from "./inbox.ts";

export const SocketType = { stream: 1, datagram: 2, packets: 5 } as const;
export const Shut = { reading: 1, writing: 2, both: 3 } as const;

export const MessageFlag = {
  outOfBand: 0x1,
  peek: 0x2,
  controlTruncated: 0x8,
  truncated: 0x20,
  dontWait: 0x40,
  waitAll: 0x100,
  noSignal: 0x4000,
  closeOnExec: 0x40000000,
} as const;

/** The options of level SOL_SOCKET. */
export const SocketOption = {
  debug: 1,
  reuseAddress: 2,
  type: 3,
  error: 4,
  dontRoute: 5,
  broadcast: 6,
  sendBuffer: 7,
  receiveBuffer: 8,
  keepAlive: 9,
  outOfBandInline: 10,
  priority: 12,
  linger: 13,
  reusePort: 15,
  passCredentials: 16,
  peerCredentials: 17,
  receiveTimeout: 20,
  sendTimeout: 21,
  listening: 30,
  protocol: 38,
  family: 39,
} as const;

/** How much a socket may have sent that is still unread, unless SO_SNDBUF says otherwise. */
export const SOCKET_BYTES = 208 << 10;

export interface SocketRecord {
  type: number;
  /** Its path, or a zero and an abstract name, or nothing. */
  name: string;
  /** How others find it: the name if that is abstract, or else the identity of its file. */
  address?: string;
  /** Those of the process that made it listen, connect or form a pair. */
  credentials: Credentials;
  /** The socket that it is connected to, which may have closed since. */
  peer?: { id: number; name: string; credentials: Credentials };
  /** Set once it listens: the connections that wait, each of which holds a reference. */
  backlog?: { limit: number; ids: number[] };
  /** Set while it waits in a backlog. */
  unaccepted?: boolean;
  /** `Shut` bits. */
  shut: number;
  /** An error number for the next call, or 0. */
  error: number;
  parcels: Parcel[];
  /** The values of options, by their number. Timeouts are nanoseconds. */
  options: Record<number, number>;
  lingerSeconds?: number;
}
