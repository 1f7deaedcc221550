// The cable between the UART and whatever is at its far end.
//
// The UART pulls input a character at a time, and only while it has room, so the far end queues
// what is typed and nothing is lost. Output is pushed.

import type { Host } from "../host.ts";

/** From `receive`: nothing is waiting. */
export const SILENCE = -1;
/** From `receive`: a break on the line, which is how the end of input arrives. */
export const BREAK = -2;

export interface WindowSize {
  rows: number;
  columns: number;
}

/** Why a wire can take no more output. */
export interface WireFailure {
  /** The reader went away, as `head` does, or the terminal hung up. */
  hungUp: boolean;
  message: string;
}

/** All that the UART sees of its far end. */
export interface UartWire {
  /** Whether someone reads prompts and answers them (DSR). False for a script. */
  readonly interactive: boolean;
  /** The screen, if the far end is a terminal that leaves echo and editing to the machine. */
  readonly window: WindowSize | undefined;
  /** Whether the far end takes output now (CTS). */
  readonly clearToSend: boolean;

  /** The UART calls this once. `changed` reports new input, or a change in the fields above. */
  connect(changed: () => void): void;
  /** The UART has raised RTS: the driver wants input. */
  request(): void;
  /** The next byte, `BREAK` or `SILENCE`. */
  receive(): number;
  transmit(byte: number): void;
}

/** A far end on the host. */
export interface SerialWire extends UartWire {
  /** Settles if output can no longer be delivered. The machine should then power off. */
  readonly failed: Promise<WireFailure>;

  /** The board calls this once, before the machine runs. */
  open(host: Host): void;
  /** Flushes output and gives the host's resources back. It may be called again. */
  close(): void;
}
