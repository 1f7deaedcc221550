// The two ways from the receive ring to a reader: straight, for a script, or through the line
// discipline, for someone who types.

import type { LineDiscipline } from "../../../libsos/linux/terminal/line_discipline.ts";
import { Ascii } from "../../../libsos/linux/terminal/output.ts";
import type { State } from "../recovery/state.ts";
import { BREAK, type Uart } from "./uart.ts";

export interface Input {
  processReceived(): void;
  /** How many bytes a reader could have now. */
  readonly available: number;
  take(length: number): string;
}

/** No byte of a script is special, and a read ends at a line's end so that readers can share it. */
export class ScriptInput implements Input {
  constructor(private readonly state: State, private readonly uart: Uart) {}

  processReceived(): void {
    if (this.uart.unread > 0 && this.uart.peek(0) & BREAK) this.state.inputEnded = true;
  }

  get available(): number {
    const { unread } = this.uart;
    if (this.state.inputEnded) return 0;
    return unread > 0 && this.uart.peek(unread - 1) & BREAK ? unread - 1 : unread;
  }

  take(length: number): string {
    const codes: number[] = [];
    const limit = Math.min(length, this.available);
    while (codes.length < limit && codes[codes.length - 1] !== Ascii.lineFeed) {
      const character = this.uart.peek(codes.length);
      if (character & BREAK) break;
      codes.push(character);
    }
    this.uart.consume(codes.length);
    this.processReceived();
    return String.fromCharCode(...codes);
  }
}

export class TypedInput implements Input {
  /** How many of the waiting characters are known not to be signal keys. */
  #searched = 0;

  constructor(
    private readonly state: State,
    private readonly uart: Uart,
    private readonly discipline: LineDiscipline,
  ) {}

  processReceived(): void {
    const { uart, discipline } = this;
    while (uart.unread > 0 && (!discipline.full || this.#skipToSignalKey())) {
      const character = uart.peek(0);
      uart.consume(1);
      this.#searched = Math.max(0, this.#searched - 1);
      if (character & BREAK) this.state.inputEnded = true;
      else discipline.receive(character);
    }
  }

  get available(): number {
    return this.discipline.available;
  }

  take(length: number): string {
    const data = this.discipline.take(length);
    this.processReceived();
    return data;
  }

  /** Ctrl-C must work behind a full queue too. It discards what was typed before it anyway. */
  #skipToSignalKey(): boolean {
    for (; this.#searched < this.uart.unread; this.#searched++) {
      if (this.discipline.signalFor(this.uart.peek(this.#searched)) === undefined) continue;
      this.uart.consume(this.#searched);
      this.#searched = 0;
      return true;
    }
    return false;
  }
}
