// The network server, the host's device through which it reaches the outside, and host names.
//
// Programs make Linux's socket calls, and the file server, which has their descriptors, turns those
// into the calls below. Addresses and notices are described in libsos/network/.

import {
  array,
  bool,
  bytes,
  call,
  i32,
  int,
  lease,
  object,
  optional,
  protocol,
  range,
  string,
  u32,
  uint,
} from "../abi/protocol.ts";
import { BATCH_BYTES } from "../network/notices.ts";
import { MAX_PARCELS } from "../network/parcels.ts";

/** The most data that `send` takes, and the most notices that an answer carries. */
export const MAX_INLINE_BYTES = 768;

export const MAX_SOCKETS = 4096;

export interface NetworkConfig {
  /** The most sockets of each program of the description that has a limit, by its number. */
  socketLimits: Record<number, number>;
}

const port = range(0, 65535);
const endpoint = object({ address: string(32), port });
const name = string(253);
/** Whose socket it is: a sandbox's namespace, and a program of the description. 0 stands for none. */
const owner = object({ namespace: uint, program: u32 });

const socket = uint;
/**
 * Names a change: the serial number of the program's call, and how far that call has come. A change
 * that is asked for again, after either server has crashed, gives its first result.
 */
const change = { socket, serial: uint, step: uint };
/** `result` is an error number, negated, if the call failed. Even then there may be notices. */
const outcome = { result: int, notices: bytes(MAX_INLINE_BYTES) };
const option = { level: i32, name: i32 };

export const Names = protocol("network.names", {
  /** The addresses of a host, as text. ENOENT unless it is `localhost`, an address, or allowed. */
  resolve: call({ name }, { addresses: array(string(45), 2) }),
  /** Where the host listens for the caller's `port`, if that is published. */
  published: call({ port }, { at: array(endpoint, 1) }),
});

export const Network = protocol("network", {
  /** Makes a TCP or a UDP socket. The result is its number. */
  open: call({ owner, uid: u32, ipv6: bool, stream: bool }, outcome),
  /** Gives a socket its own address. */
  bind: call({ ...change, to: endpoint, privileged: bool }, outcome),
  /** Lets a socket take connections. */
  listen: call({ ...change, backlog: i32 }, outcome),
  /** Takes a connection. The result is its socket. */
  accept: call(change, { ...outcome, from: optional(endpoint) }),
  /** As `connect(2)` on a socket that does not block. Without `to` it disconnects. */
  connect: call({ ...change, to: optional(endpoint) }, outcome),
  /** Sends what there is room for, and gives the count. */
  send: call({ ...change, to: optional(endpoint), data: bytes(MAX_INLINE_BYTES) }, outcome),
  /** As `send`, for more than fits in a message. */
  sendLent: call({ ...change, to: optional(endpoint), data: lease("read") }, outcome),
  /** As `send`, for each parcel of a batch. Its subject is the socket. */
  sendBatch: call(
    { serial: uint, batch: bytes(BATCH_BYTES) },
    { ...outcome, results: array(i32, MAX_PARCELS) },
  ),
  /** Fills `into` with the bytes that have arrived, from `position` on. They stay there. */
  receive: call({ socket, position: uint, into: lease("write") }, {}),
  /** Frees the bytes before `position`, which makes room for the sender. */
  consume: call({ socket, position: uint }, outcome),
  /** As `shutdown(2)`. */
  shutdown: call({ ...change, how: range(0, 2) }, outcome),
  /** Closes a socket that was read up to `position`, unless it is closed already. */
  close: call({ socket, position: uint }, outcome),
  /** The result is the socket's waiting error, which is cleared, or 0. */
  takeError: call(change, outcome),
  /** Sets an option. Only SO_LINGER has two values. */
  setOption: call({ socket, ...option, values: array(i32, 2) }, {}),
  /** Reads an option. */
  getOption: call({ socket, ...option }, { values: array(i32, 2) }),
  /** A socket's own address, and its peer's if it has one. */
  addresses: call({ socket }, { local: endpoint, remote: optional(endpoint) }),
  /** Asks for a socket's notice again. */
  status: call({ socket }, outcome),
  /** Waits for notices that no other answer has carried. */
  wait: call({}, { ...outcome, notices: bytes(BATCH_BYTES) }),
  /** As `Names.resolve`, for that owner. */
  resolve: call({ owner, name }, Names.methods.resolve.reply),
  /** As `Names.published`, for that owner. */
  published: call({ owner, port }, Names.methods.published.reply),
});

/** The device's user chooses the number, so that a call that is repeated finds its connection. */
const connection = uint;

export const Outside = protocol("outside", {
  /** Says that `socket` listens on `port` for those versions of IP, and tells how many connections wait for it. */
  listen: call({ socket, owner, port, ipv4: bool, ipv6: bool }, { waiting: u32 }),
  /** Says that `socket` no longer listens. */
  unlisten: call({ socket }, {}),
  /** Takes a connection to a published port; EAGAIN if none waits. */
  accept: call({ socket, connection }, { from: endpoint, waiting: u32 }),
  /** Starts to connect. EACCES if that is not allowed, or ENETUNREACH if nothing is. */
  connect: call({ owner, to: endpoint, connection }, {}),
  /** The address that stands for a name in `connect`; ENOENT if the name is not allowed. */
  resolve: call({ owner, name }, { address: string(32) }),
  /** As `Network.published`. */
  hostAddress: Network.methods.published,
  /** Queues what there is room for. `position` counts the bytes that were written before. */
  write: call({ connection, position: uint, data: lease("read") }, { count: u32, full: bool }),
  /**
   * As `write`, for each parcel. Its subject is the connection, and its detail the position.
   * Each result is twice the count, plus 1 if the connection is full.
   */
  writeBatch: call({ batch: lease("read") }, { results: array(u32, MAX_PARCELS) }),
  /** As `Network.receive`. */
  read: call({ connection, position: uint, into: lease("write") }, {}),
  /** As `Network.consume`. */
  consume: call({ connection, position: uint }, {}),
  /** Ends the output, once what is queued has left. */
  shutdown: call({ connection }, {}),
  /** Closes a connection, once what is queued has left. */
  close: call({ connection }, {}),
  /** Waits until `notices` has something to give. */
  wait: call({}, {}),
  /** Takes notices; with `all`, of every connection. Subject 0 says to ask `listen` again. */
  notices: call({ all: bool, into: lease("write") }, { length: u32 }),
});
