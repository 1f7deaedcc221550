// The console driver. Programs reach it through the file server, as /dev/console and /dev/tty.
//
// A read or write carries an `id` that stays the same when it is repeated, such as the serial
// number of the call being served. A repeat gets the same bytes, or prints nothing twice, so either
// server may crash in the middle. An `id` of 0 stands for this call's own serial number.
//
// A call that waits answers ERESTARTSYS (512) when it is cancelled, having moved nothing.

import { bool, bytes, call, lease, protocol, u32, uint } from "../abi/protocol.ts";

/** The most that one read or write moves. */
export const CONSOLE_CHUNK = 896;

/** The memory that the driver keeps across a crash: its rings, and two copies of its state. */
export const CONSOLE_RETAINED_BYTES = 512 << 10;

const chunk = bytes(CONSOLE_CHUNK);
const ioctlArgument = bytes(64);

export const Console = protocol("console.control", {
  /**
   * Up to `length` bytes, by the rules of the terminal's modes; none at the end of input. From a
   * script, never more than a line. Without `wait` it fails with EAGAIN instead of waiting.
   */
  read: call({ id: uint, length: uint, wait: bool }, { data: chunk }),
  /** Prints all of `data`, which lies at `offset` in the write `id`. `wait` is as for `read`. */
  write: call({ id: uint, offset: uint, data: chunk, wait: bool }, {}),
  /** What would not block. With `wait`, it answers once something that was asked for would not. */
  poll: call({ readable: bool, writable: bool, wait: bool }, { readable: bool, writable: bool }),
  /**
   * A Linux terminal ioctl; `TERMINAL_IOCTLS` gives the sizes of its argument and result. ENOTTY
   * for any other, and for all but FIONREAD when the input is a script.
   */
  ioctl: call({ request: u32, argument: ioctlArgument }, { result: ioctlArgument }),
  /**
   * What job control needs: the foreground process group (0 if none was set), and whether output
   * from the background stops its writer (TOSTOP). `terminal` is false for a script.
   */
  status: call({}, { terminal: bool, foreground: u32, stopsWriters: bool }),
  /**
   * Says whether the console is open for reading by name. While it is, input is handed over as it
   * is typed, without echo, and with CR as LF. The file server allows one such open at a time.
   */
  setExplicitReader: call({ open: bool }, {}),
  /** Answers once all output has left the UART. It restarts output that Ctrl-S has stopped. */
  drain: call({}, {}),
});

/** The DMA engine that moves bytes between the UART and the driver's rings. */
export const UartDma = protocol("uartDma", {
  /**
   * Sends until the count of bytes sent reaches `sendUntil`, and receives until that of characters
   * received reaches `receiveUntil`, as far as the UART allows. The counts live in `rings`.
   */
  transfer: call({ rings: lease("write"), sendUntil: u32, receiveUntil: u32 }, {}),
});

export const CONSOLE_PROGRAM_PROTOCOLS = [];
export const CONSOLE_PROTOCOLS = [Console];
