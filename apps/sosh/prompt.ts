// Asks the user for a line: with the line editor on a screen, and plainly where there is none.

import { cwd, read, readDirectory, stat, STDERR, STDIN, write } from "libsos";
import { unlessFailed } from "./builtin.ts";
import { complete } from "./completion.ts";
import { LineEditor, type Outcome } from "./line_editor.ts";
import { type Line, LineReader } from "./line_reader.ts";
import type { Shell } from "./shell.ts";
import { type Terminal, withRawKeys } from "./terminal.ts";
import { printable } from "./text.ts";

const HISTORY_LENGTH = 1000;
const CLEAR_LINE = "\x1b[K";

export class Prompt {
  #history: string[] = [];
  #plain = new LineReader((into) => read(STDIN, into));

  constructor(private readonly shell: Shell, private readonly terminal: Terminal) {}

  /** The next line; "interrupt" after Ctrl-C, and undefined after Ctrl-D. */
  next(continuing: boolean): Line | "interrupt" | undefined {
    const prompt = continuing ? "> " : `sosh:${printable(unlessFailed(cwd) ?? "?")}$ `;
    const { columns } = this.terminal;
    if (columns === 0) {
      write(STDERR, prompt);
      const line = this.#plain.next();
      this.terminal.takeInterrupt(); // It came before this line, and must not end it.
      return line;
    }
    // A row of spaces wraps only if the last output ended in the middle of a line.
    const above = `${" ".repeat(columns)}\r${CLEAR_LINE}`;
    const outcome = withRawKeys(() => this.#edit(above, prompt, columns));
    if (outcome.kind !== "line") return outcome.kind === "interrupt" ? "interrupt" : undefined;
    const { line } = outcome;
    if (line.trim() !== "" && line !== this.#history.at(-1)) this.#history.push(line);
    if (this.#history.length > HISTORY_LENGTH) this.#history.shift();
    return { text: line };
  }

  #edit(output: string, prompt: string, columns: number): Outcome {
    this.terminal.takeInterrupt(); // It came too late for the last line.
    const editor = new LineEditor({
      prompt,
      columns,
      history: this.#history,
      write: (text) => output += text,
      complete: (line) => complete(line, { commands: () => this.#commands(), entries }),
    });
    const decoder = new TextDecoder();
    // A byte at a time, so that what is typed after Enter is left for the command.
    const byte = new Uint8Array(1);
    for (let outcome: Outcome | undefined;;) {
      if (output !== "") write(STDERR, output);
      output = "";
      if (outcome) return outcome;
      if (read(STDIN, byte) === 0) return { kind: "end" };
      for (const character of decoder.decode(byte, { stream: true })) {
        if (character < " " || character === "\x7f") {
          editor.resize(this.terminal.columns || columns);
        }
        outcome ??= editor.feed(character);
      }
    }
  }

  #commands(): string[] {
    const { shell } = this;
    return [...shell.builtins.keys(), ...shell.searchPath.flatMap((folder) => shell.names(folder))];
  }
}

function entries(folder: string): string[] {
  return (unlessFailed(() => readDirectory(folder)) ?? []).map(({ name, kind }) => {
    const target = kind === "link" ? unlessFailed(() => stat(`${folder}/${name}`))?.kind : kind;
    return target === "directory" ? `${name}/` : name;
  });
}
