// The tables in which the network server keeps its state across a crash.

export const Table = {
  /** A `SocketRecord`. */
  socket: 0,
  /** The two ends of a socket's `Ring`. */
  ring: 1,
  /** How many bytes a socket has written to the outside. */
  written: 2,
  /** The serial number and the result of a recent change, and its step unless that is 0. */
  result: 3,
  step: 4,
} as const;
