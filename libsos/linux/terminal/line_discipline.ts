// Input processing as termios(3) describes it: translation, signal keys, editing and echo.
//
// Typed bytes wait in one queue, and its lines are found only when it is read. So input that was
// typed ahead keeps its meaning when a shell switches between raw and canonical mode.

import { InputMode, Key, LocalMode } from "../termios.ts";
import { Ascii, continues, isControl, type Output, TAB_WIDTH } from "./output.ts";
import { ReadRule } from "./read_rule.ts";
import type { TerminalState } from "./state.ts";
import { Signal } from "../signals.ts";

/** When the queue holds this much, further input waits and a longer line is handed over in parts. */
export const INPUT_LIMIT = 4096;
/** Added to a queued byte that was typed after Ctrl-V, and so ends no line. */
const LITERAL = 0x100;
const BYTE = 0xff;
/** The unit of VTIME, in nanoseconds. */
const DECISECOND = 1e8;
const RUB_OUT = [Ascii.backspace, Ascii.space, Ascii.backspace];

export class LineDiscipline {
  constructor(
    private readonly state: TerminalState,
    private readonly output: Output,
    private readonly raise: (signal: number) => void,
  ) {}

  get canonical(): boolean {
    return this.#has(LocalMode.ICANON) && !this.state.explicitReader;
  }

  get full(): boolean {
    return this.state.input.length >= INPUT_LIMIT;
  }

  /** How much of the queue a reader may have: in canonical mode, the finished lines. */
  get available(): number {
    const { input, inputEnded } = this.state;
    if (!this.canonical || inputEnded) return input.length;
    return this.#lineStart() || (this.full ? input.length : 0);
  }

  get readRule(): ReadRule {
    const { explicitReader, termios: { keys } } = this.state;
    if (explicitReader || this.canonical) return ReadRule.ANY;
    return new ReadRule(keys[Key.VMIN]!, keys[Key.VTIME]! * DECISECOND);
  }

  /** The signal that `byte` raises, if any. */
  signalFor(byte: number): number | undefined {
    if (!this.#has(LocalMode.ISIG)) return undefined;
    if (this.#is(byte, Key.VINTR)) return Signal.SIGINT;
    if (this.#is(byte, Key.VQUIT)) return Signal.SIGQUIT;
    return this.#is(byte, Key.VSUSP) ? Signal.SIGTSTP : undefined;
  }

  receive(typed: number): void {
    const { state } = this;
    const modes = state.termios.input;
    let byte = modes & InputMode.ISTRIP ? typed & 0x7f : typed;
    if (state.literalNext) {
      state.literalNext = false;
      return this.#append(byte | LITERAL);
    }
    if (modes & InputMode.IXON) {
      const stop = this.#is(byte, Key.VSTOP);
      if (stop || this.#is(byte, Key.VSTART)) return void (state.outputStopped = stop);
      if (modes & InputMode.IXANY) state.outputStopped = false;
    }
    const signal = this.signalFor(byte);
    if (signal !== undefined) {
      if (!this.#has(LocalMode.NOFLSH)) state.input = "";
      state.outputStopped = false;
      this.#echo(byte);
      return this.raise(signal);
    }
    if (byte === Ascii.carriageReturn) {
      if (modes & InputMode.IGNCR) return;
      if (modes & InputMode.ICRNL || state.explicitReader) byte = Ascii.lineFeed;
    } else if (byte === Ascii.lineFeed && modes & InputMode.INLCR) byte = Ascii.carriageReturn;
    if (!this.canonical || !this.#edit(byte)) this.#append(byte);
  }

  /** Takes up to `length` available bytes; in canonical mode, of one line. */
  take(length: number): string {
    const { data, taken } = this.peek(length);
    this.state.input = this.state.input.slice(taken);
    return data;
  }

  /** What `take` would give, and how much of the queue that would use. */
  peek(length: number): { data: string; taken: number } {
    const { state, canonical, available } = this;
    let data = "";
    let taken = 0;
    while (taken < available) {
      const code = state.input.charCodeAt(taken);
      const endOfFile = canonical && this.#is(code, Key.VEOF);
      // Ctrl-D after text goes with that text, or the next read would take it for the end.
      if (!endOfFile && data.length === length) break;
      taken++;
      if (!endOfFile) data += String.fromCharCode(code & BYTE);
      if (canonical && this.#endsLine(code)) break;
    }
    return { data, taken };
  }

  #has(mode: number): boolean {
    return (this.state.termios.local & mode) !== 0;
  }

  #is(code: number, key: number): boolean {
    return code !== 0 && code === this.state.termios.keys[key];
  }

  get #echoing(): boolean {
    return this.#has(LocalMode.ECHO) && !this.state.explicitReader;
  }

  #endsLine(code: number): boolean {
    return code === Ascii.lineFeed || this.#is(code, Key.VEOF) || this.#is(code, Key.VEOL) ||
      this.#is(code, Key.VEOL2);
  }

  /** Where in the queue the unfinished line begins. */
  #lineStart(): number {
    const { input } = this.state;
    let start = input.length;
    while (start > 0 && !this.#endsLine(input.charCodeAt(start - 1))) start--;
    return start;
  }

  #append(code: number): void {
    const { state } = this;
    if (state.input === "" || this.#endsLine(state.input.charCodeAt(state.input.length - 1))) {
      state.lineColumn = state.column;
    }
    state.input += String.fromCharCode(code);
    if (this.canonical && this.#is(code, Key.VEOF)) return;
    if (code !== Ascii.lineFeed) return this.#echo(code & BYTE);
    if (this.#echoing || (this.canonical && this.#has(LocalMode.ECHONL))) this.output.print(code);
  }

  #echo(byte: number): void {
    if (!this.#echoing) return;
    const spelled = this.#spelled(byte);
    if (spelled) this.output.print(Ascii.caret);
    this.output.print(spelled ? byte ^ 0x40 : byte);
  }

  /** Whether `byte` is echoed as a caret and a letter. */
  #spelled(byte: number): boolean {
    return this.#has(LocalMode.ECHOCTL) && isControl(byte) && byte !== Ascii.tab;
  }

  /** Acts on an editing key, and says whether `byte` was one. */
  #edit(byte: number): boolean {
    const extended = this.#has(LocalMode.IEXTEN);
    if (this.#is(byte, Key.VERASE)) {
      const visibly = this.#has(LocalMode.ECHOE);
      if (this.#erase(this.#line().length - 1, visibly) && !visibly) this.#echo(byte);
    } else if (this.#is(byte, Key.VKILL)) {
      const visibly = [LocalMode.ECHOE, LocalMode.ECHOK, LocalMode.ECHOKE].every(this.#has, this);
      if (this.#erase(0, visibly) && !visibly) {
        this.#echo(byte);
        if (this.#echoing && this.#has(LocalMode.ECHOK)) this.output.print(Ascii.lineFeed);
      }
    } else if (extended && this.#is(byte, Key.VWERASE)) {
      const line = this.#line();
      let start = line.length;
      while (start > 0 && !inWord(line[start - 1]!)) start--;
      while (start > 0 && inWord(line[start - 1]!)) start--;
      this.#erase(start, true);
    } else if (extended && this.#is(byte, Key.VLNEXT)) {
      this.state.literalNext = true;
      if (this.#has(LocalMode.ECHOCTL)) this.#show([Ascii.caret, Ascii.backspace]);
    } else if (extended && this.#echoing && this.#is(byte, Key.VREPRINT)) {
      this.#echo(byte);
      this.output.print(Ascii.lineFeed);
      for (const typed of this.#line()) this.#echo(typed);
    } else return false;
    return true;
  }

  /** The bytes of the unfinished line. */
  #line(): number[] {
    return [...this.state.input.slice(this.#lineStart())].map((code) => code.charCodeAt(0) & BYTE);
  }

  /** Removes the unfinished line from the character at `start` on, and says if there was any. */
  #erase(start: number, visibly: boolean): boolean {
    const { state } = this;
    const line = this.#line();
    if (line.length === 0) return false;
    while (start > 0 && continues(state, line[start]!)) start--;
    state.input = state.input.slice(0, state.input.length - (line.length - start));
    if (!visibly) return true;
    let column = state.lineColumn;
    const widths = line.map((byte) => {
      const width = this.#echoWidth(byte, column);
      column += width;
      return width;
    });
    for (let index = line.length - 1; index >= start; index--) {
      const step = line[index] === Ascii.tab ? [Ascii.backspace] : RUB_OUT;
      for (let cell = 0; cell < widths[index]!; cell++) this.#show(step);
    }
    return true;
  }

  #echoWidth(byte: number, column: number): number {
    if (byte === Ascii.tab) return TAB_WIDTH - column % TAB_WIDTH;
    if (this.#spelled(byte)) return 2;
    return isControl(byte) || continues(this.state, byte) ? 0 : 1;
  }

  #show(bytes: number[]): void {
    if (this.#echoing) bytes.forEach((byte) => this.output.print(byte));
  }
}

function inWord(byte: number): boolean {
  return byte > Ascii.delete || /\w/.test(String.fromCharCode(byte));
}
