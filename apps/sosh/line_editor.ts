// Edits one line at a terminal, with Emacs keys, history and completion.
//
// The editor does no I/O of its own: it is fed keys and calls `write`. Typing at the end of the
// line just echoes. Any other change redraws the line, which may wrap over several rows.

import { columns, width } from "./text.ts";

export interface Completion {
  /** What to put in at the cursor. */
  insert: string;
  /** The names to choose among, if there are several. */
  choices: string[];
}

export interface EditorOptions {
  prompt: string;
  /** Earlier lines, the oldest first. */
  history: readonly string[];
  columns: number;
  write(text: string): void;
  complete(beforeCursor: string): Completion;
}

export type Outcome = { kind: "line"; line: string } | { kind: "interrupt" } | { kind: "end" };

const ESCAPE = "\x1b";
const CSI = `${ESCAPE}[`;
const control = (letter: string) => String.fromCharCode(letter.charCodeAt(0) & 0x1f);
/** An escape sequence, less its ESC, that needs more characters. */
const UNFINISHED_SEQUENCE = /^(\[[0-?]{0,16}|O)?$/;
const MAX_CHOICES_SHOWN = 200;

/** The sequences that terminals send, as the Emacs keys that mean the same. */
const SYNONYMS = new Map(
  Object.entries({
    [control("P")]: ["[A", "OA"],
    [control("N")]: ["[B", "OB"],
    [control("F")]: ["[C", "OC"],
    [control("B")]: ["[D", "OD"],
    [control("A")]: ["[H", "OH", "[1~", "[7~"],
    [control("E")]: ["[F", "OF", "[4~", "[8~"],
    [control("W")]: ["\x7f"],
    [`${ESCAPE}f`]: ["[1;5C", "[1;3C"],
    [`${ESCAPE}b`]: ["[1;5D", "[1;3D"],
  }).flatMap(([key, sequences]) => sequences.map((sequence) => [ESCAPE + sequence, key])),
);

export class LineEditor {
  #options: EditorOptions;
  #before = "";
  #after = "";
  #cut = "";
  /** The history as edited during this line, with the new line last. */
  #drafts: string[];
  #draft: number;
  #sequence = "";
  /** Cells from the start of the prompt to the terminal's cursor. */
  #cursorCell = 0;

  constructor(options: EditorOptions) {
    this.#options = options;
    this.#drafts = [...options.history, ""];
    this.#draft = options.history.length;
    this.#echo(options.prompt);
  }

  /** Takes one typed character. Gives an outcome once the line is finished. */
  feed(character: string): Outcome | undefined {
    const key = this.#sequence + character;
    const unfinished = key[0] === ESCAPE && UNFINISHED_SEQUENCE.test(key.slice(1));
    this.#sequence = unfinished ? key : "";
    if (unfinished) return undefined;
    // A stray Escape must not swallow Enter or Ctrl-C.
    return this.#press(character < " " ? character : SYNONYMS.get(key) ?? key);
  }

  resize(columns: number): void {
    this.#options.columns = columns;
  }

  #press(key: string): Outcome | undefined {
    const [before, after] = [this.#before, this.#after];
    const line = before + after;
    switch (key) {
      case "\r":
      case "\n":
        this.#leave("");
        return { kind: "line", line };
      case control("C"):
        this.#leave("^C");
        return { kind: "interrupt" };
      case control("D"):
        if (line !== "") return this.#press(`${CSI}3~`);
        this.#leave("");
        return { kind: "end" };
      case `${CSI}3~`:
        return this.#set(before, after.slice(firstCharacter(after).length));
      case "\x7f":
      case control("H"):
        return this.#set(before.slice(0, before.length - lastCharacter(before).length), after);
      case control("B"):
        return this.#moveTo(before.length - lastCharacter(before).length);
      case control("F"):
        return this.#moveTo(before.length + firstCharacter(after).length);
      case control("A"):
        return this.#moveTo(0);
      case control("E"):
        return this.#moveTo(line.length);
      case `${ESCAPE}b`:
        return this.#moveTo(wordStart(before));
      case `${ESCAPE}f`:
        return this.#moveTo(before.length + /^ *[^ ]*/.exec(after)![0].length);
      case control("K"):
        return this.#cutOut(before.length, line.length);
      case control("U"):
        return this.#cutOut(0, before.length);
      case control("W"):
        return this.#cutOut(wordStart(before), before.length);
      case control("Y"):
        return this.#insert(this.#cut);
      case control("P"):
        return this.#recall(this.#draft - 1);
      case control("N"):
        return this.#recall(this.#draft + 1);
      case control("L"):
        return this.#startAfresh(`${CSI}H${CSI}2J`);
      case "\t":
        return this.#complete();
      default:
        return key >= " " ? this.#insert(key) : undefined;
    }
  }

  #insert(text: string): undefined {
    if (this.#after !== "") return this.#set(this.#before + text, this.#after);
    this.#before += text;
    this.#echo(text);
  }

  #moveTo(index: number): undefined {
    const line = this.#before + this.#after;
    return this.#set(line.slice(0, index), line.slice(index));
  }

  #cutOut(start: number, end: number): undefined {
    const line = this.#before + this.#after;
    if (end > start) this.#cut = line.slice(start, end);
    return this.#set(line.slice(0, start), line.slice(end));
  }

  #recall(index: number): undefined {
    const line = this.#drafts[index];
    if (line === undefined) return;
    this.#drafts[this.#draft] = this.#before + this.#after;
    this.#draft = index;
    return this.#set(line, "");
  }

  #complete(): undefined {
    const { insert, choices } = this.#options.complete(this.#before);
    if (insert !== "" || choices.length === 0) return this.#insert(insert);
    const hidden = choices.length - MAX_CHOICES_SHOWN;
    const cursor = this.#before.length;
    this.#leave("");
    this.#startAfresh(
      columns(choices.slice(0, MAX_CHOICES_SHOWN), this.#options.columns) +
        (hidden > 0 ? `and ${hidden} more\n` : ""),
    );
    return this.#moveTo(cursor);
  }

  /** Moves below the line, leaving `mark` at its end. */
  #leave(mark: string): void {
    this.#moveTo(Infinity);
    this.#options.write(`${mark}\n`);
  }

  #startAfresh(above: string): undefined {
    this.#options.write(above);
    this.#cursorCell = 0;
    this.#redraw();
  }

  #set(before: string, after: string): undefined {
    if (before === this.#before && after === this.#after) return;
    [this.#before, this.#after] = [before, after];
    this.#redraw();
  }

  #redraw(): void {
    const { prompt, write } = this.#options;
    this.#moveCursor(0);
    write(`${CSI}J`);
    this.#echo(prompt + this.#before);
    const cursor = this.#cursorCell;
    this.#echo(this.#after);
    this.#moveCursor(cursor);
  }

  #echo(text: string): void {
    const { columns, write } = this.#options;
    const start = this.#cursorCell;
    for (const character of text) {
      const cells = width(character);
      // A wide character does not straddle the edge: the terminal skips the last cell.
      if (cells === 2 && this.#cursorCell % columns === columns - 1) this.#cursorCell++;
      this.#cursorCell += cells;
    }
    // Terminals wrap only when the next character comes, so send one and step back over it.
    write(this.#cursorCell > start && this.#cursorCell % columns === 0 ? `${text} \r` : text);
  }

  /** Moves back to `cell`. */
  #moveCursor(cell: number): void {
    if (cell === this.#cursorCell) return;
    const { columns, write } = this.#options;
    const up = Math.floor(this.#cursorCell / columns) - Math.floor(cell / columns);
    const right = cell % columns;
    write(`\r${up > 0 ? `${CSI}${up}A` : ""}${right > 0 ? `${CSI}${right}C` : ""}`);
    this.#cursorCell = cell;
  }
}

/** A character as the user sees it: a base and its combining marks. */
const CHARACTER = /\P{M}\p{M}*|\p{M}+/gu;
const firstCharacter = (text: string) => text.match(CHARACTER)?.[0] ?? "";
const lastCharacter = (text: string) => text.match(CHARACTER)?.at(-1) ?? "";
const wordStart = (text: string) => text.trimEnd().lastIndexOf(" ") + 1;
