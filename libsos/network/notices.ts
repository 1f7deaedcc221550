// A notice gives the state of a socket to whoever waits for it. The outside device sends notices to
// the network server, and that sends them to the file server, many to a message.

import { addressOf, bytesOf, type Endpoint } from "./address.ts";

/** What a socket can hold of what it has received. */
export const BUFFER_BYTES: number = 256 << 10;
/** A reader reports what it has read once that is this much, as TCP updates its window. */
export const WINDOW_UPDATE_BYTES: number = 32 << 10;
/** The most bytes that travel with one notice. */
export const MAX_LATEST_BYTES: number = 4 << 10;
/** The size of a buffer for a batch of notices. */
export const BATCH_BYTES: number = 64 << 10;
/** Beside the `Poll` bits: a stream socket has no connection to read from. */
export const NOT_CONNECTED: number = 1 << 16;

export interface Notice {
  /** The socket or connection. */
  subject: number;
  /** Notices can overtake each other. The one with the higher version is newer. */
  version: number;
  /** How many bytes it has ever received. For a listener, it changes with each connection. */
  arrived: number;
  /** `Poll` bits. Unread bytes do not count, since only the reader knows how far it has read. */
  events: number;
  /** An error number that waits to be reported, or 0. */
  error: number;
  /** The last of the bytes that have arrived, or none. They save the reader a call. */
  latest: Uint8Array;
}

const At = { subject: 0, version: 8, arrived: 16, events: 24, error: 28, length: 30 } as const;
const HEADER_BYTES = 32;
export const NO_BYTES: Uint8Array = new Uint8Array();

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Takes as many of `changed` as fit into `buffer`, and returns the length of their notices. */
export function writeNotices<Subject>(
  buffer: Uint8Array,
  changed: Set<Subject>,
  noticeOf: (subject: Subject) => Notice,
): number {
  const view = viewOf(buffer);
  let at = 0;
  for (const subject of changed) {
    const room = buffer.length - at - HEADER_BYTES;
    if (room < 0) break;
    changed.delete(subject);
    const notice = noticeOf(subject);
    const latest = notice.latest.length <= room ? notice.latest : NO_BYTES;
    view.setFloat64(at + At.subject, notice.subject);
    view.setFloat64(at + At.version, notice.version);
    view.setFloat64(at + At.arrived, notice.arrived);
    view.setUint32(at + At.events, notice.events);
    view.setUint16(at + At.error, notice.error);
    view.setUint16(at + At.length, latest.length);
    buffer.set(latest, at + HEADER_BYTES);
    at += HEADER_BYTES + latest.length;
  }
  return at;
}

/** The notices' bytes are views of `buffer`. */
export function readNotices(buffer: Uint8Array): Notice[] {
  const notices: Notice[] = [];
  const view = viewOf(buffer);
  for (let at = 0; at < buffer.length;) {
    const start = at + HEADER_BYTES;
    const end = start + view.getUint16(at + At.length);
    notices.push({
      subject: view.getFloat64(at + At.subject),
      version: view.getFloat64(at + At.version),
      arrived: view.getFloat64(at + At.arrived),
      events: view.getUint32(at + At.events),
      error: view.getUint16(at + At.error),
      latest: end === start ? NO_BYTES : buffer.subarray(start, end),
    });
    at = end;
  }
  return notices;
}

/** In the bytes that a UDP socket receives, each datagram follows its length and its sender. */
export const DATAGRAM_HEADER_BYTES = 20;

export function datagramHeader(length: number, { address, port }: Endpoint): Uint8Array {
  return Uint8Array.of(length >> 8, length, port >> 8, port, ...bytesOf(address));
}

export function readDatagramHeader(bytes: Uint8Array): { length: number; from: Endpoint } {
  const view = viewOf(bytes);
  const address = addressOf(bytes.subarray(4, DATAGRAM_HEADER_BYTES));
  return { length: view.getUint16(0), from: { address, port: view.getUint16(2) } };
}
