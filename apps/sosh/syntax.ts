// Parses a line of sosh into jobs. The grammar is a small part of the POSIX shell's:
//
//   line     = { chain (";" | "&") } [ chain ] [ "#" comment ]
//   chain    = pipeline { ("&&" | "||") pipeline }
//   pipeline = command { "|" command }
//   command  = { NAME=word } { word | [digit] ("<" | ">" | ">>" | ">&") word }
//
// What a POSIX shell would read differently, such as `$(...)`, is refused, never taken as text.

export type WordPart =
  | { kind: "text"; text: string; quoted: boolean }
  | { kind: "variable"; name: string; quoted: boolean };
export type Word = WordPart[];

export interface Redirection {
  descriptor: number;
  operator: "<" | ">" | ">>" | ">&";
  target: Word;
}

export interface Command {
  assignments: { name: string; value: Word }[];
  words: Word[];
  redirections: Redirection[];
}

export interface Pipeline {
  /** What the status before it must be, for it to run. */
  after: "anything" | "success" | "failure";
  commands: Command[];
}

export interface Chain {
  pipelines: Pipeline[];
  background: boolean;
  /** As it was typed, without the final `&` or `;`. */
  source: string;
}

export class ShellSyntaxError extends Error {
  /** `continued`: the line ends in a backslash, so it goes on in the next. */
  constructor(message: string, readonly continued = false) {
    super(message);
  }
}

const BLANK = /[ \t]+/y;
const COMMENT = /#[^\n]*/y;
const REDIRECTION = /(\d*)(>>|>&|<<|>|<)/y;
const ASSIGNMENT = /([A-Za-z_]\w*)=/y;
const VARIABLE = /\$(?:([A-Za-z_]\w*|[?!$#@*\d])|\{([A-Za-z_]\w*|[?!$#@*]|\d+)\})/y;
/** The words with which a POSIX shell's loops and conditionals start, go on and end. */
const KEYWORD =
  /(if|then|elif|else|fi|for|while|until|do|done|case|esac|function)(?![^ \t\n;&|<>])/y;
const BARE_TEXT = /[^ \t\n;&|<>'"\\$`()]+/y;
const QUOTED_TEXT = /[^"\\$`]+/y;
const WORD_END = " \t\n;&|<>";
const OPERATOR = /&&|\|\||>>|[^]/y;

export function parse(line: string): Chain[] {
  return new Parser(line).line();
}

/** `text` as one word that means just that. */
export function quote(text: string): string {
  return /^[\w./:,+@%-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

class Parser {
  #at = 0;
  #lastWordEnd = 0;

  constructor(readonly text: string) {}

  line(): Chain[] {
    if (this.text.includes("\0")) throw new ShellSyntaxError("the line holds a NUL byte");
    const chains: Chain[] = [];
    for (this.#skipLines(); !this.#ended; this.#skipLines()) chains.push(this.#chain());
    return chains;
  }

  get #ended(): boolean {
    return this.#at >= this.text.length;
  }

  #chain(): Chain {
    const start = this.#at;
    const pipelines = [this.#pipeline("anything")];
    for (;;) {
      const after = this.#take("&&") ? "success" : this.#take("||") ? "failure" : undefined;
      if (!after) break;
      this.#skipLines();
      pipelines.push(this.#pipeline(after));
    }
    const source = this.text.slice(start, this.#lastWordEnd);
    const background = this.#take("&");
    if (!background) this.#take(";");
    return { pipelines, background, source };
  }

  #pipeline(after: Pipeline["after"]): Pipeline {
    const commands = [this.#command()];
    while (!this.text.startsWith("||", this.#at) && this.#take("|")) {
      this.#skipLines();
      commands.push(this.#command());
    }
    return { after, commands };
  }

  #command(): Command {
    const command: Command = { assignments: [], words: [], redirections: [] };
    this.#skipBlanks();
    const keyword = this.#match(KEYWORD)?.[0];
    if (keyword) {
      const cure = "for loops and conditionals, run a Linux shell with --root";
      throw new ShellSyntaxError(`sosh does not support '${keyword}'; ${cure}`);
    }
    for (; !this.#ended; this.#skipBlanks()) {
      const redirection = this.#match(REDIRECTION);
      if (redirection) {
        command.redirections.push(this.#redirection(redirection[1]!, redirection[2]!));
        continue;
      }
      if (!this.#atWord) break;
      const name = command.words.length === 0 ? this.#match(ASSIGNMENT)?.[1] : undefined;
      if (name) command.assignments.push({ name, value: this.#word() });
      else command.words.push(this.#word());
    }
    if (Object.values(command).some((parts) => parts.length > 0)) return command;
    if (this.#ended) throw new ShellSyntaxError("a command is missing at the end");
    throw new ShellSyntaxError(`a command is missing before '${this.#match(OPERATOR)![0]}'`);
  }

  #redirection(digits: string, operator: string): Redirection {
    if (operator === "<<") throw unsupported("'<<'");
    const descriptor = digits === "" ? (operator === "<" ? 0 : 1) : Number(digits);
    if (descriptor > 2) throw new ShellSyntaxError("only descriptors 0 to 2 can be redirected");
    this.#skipBlanks();
    if (!this.#atWord) throw new ShellSyntaxError(`'${operator}' needs a file name after it`);
    return { descriptor, operator: operator as Redirection["operator"], target: this.#word() };
  }

  get #atWord(): boolean {
    return !this.#ended && !WORD_END.includes(this.text[this.#at]!);
  }

  #word(): Word {
    const word: Word = [];
    while (this.#atWord) {
      if (this.#take("'")) {
        const end = this.text.indexOf("'", this.#at);
        if (end < 0) throw new ShellSyntaxError("a ' quote is not closed");
        word.push({ kind: "text", text: this.text.slice(this.#at, end), quoted: true });
        this.#at = end + 1;
      } else if (this.#take('"')) {
        word.push({ kind: "text", text: "", quoted: true });
        while (!this.#take('"')) {
          if (this.#ended) throw new ShellSyntaxError('a " quote is not closed');
          this.#part(word, true);
        }
      } else this.#part(word, false);
    }
    this.#lastWordEnd = this.#at;
    return word;
  }

  #part(word: Word, quoted: boolean): void {
    const text = this.#match(quoted ? QUOTED_TEXT : BARE_TEXT);
    if (text) return void word.push({ kind: "text", text: text[0], quoted });
    const variable = this.#match(VARIABLE);
    if (variable) {
      return void word.push({ kind: "variable", name: variable[1] ?? variable[2]!, quoted });
    }
    if (this.#take("\\")) {
      if (this.#ended) throw new ShellSyntaxError("a backslash ends the input", true);
      const next = String.fromCodePoint(this.text.codePointAt(this.#at)!);
      this.#at += next.length;
      if (next === "\n") return;
      const escapes = !quoted || '"\\$`'.includes(next);
      return void word.push({ kind: "text", text: escapes ? next : `\\${next}`, quoted: true });
    }
    if (this.#take("$(") || this.#take("`")) throw unsupported("command substitution");
    if (this.#take("${")) throw unsupported("'${' around anything but a name");
    if (this.#take("$")) return void word.push({ kind: "text", text: "$", quoted });
    throw unsupported(`a bare '${this.text[this.#at]}'`);
  }

  #skipBlanks(): void {
    do this.#match(BLANK); while (this.#take("\\\n"));
    this.#match(COMMENT);
  }

  #skipLines(): void {
    do this.#skipBlanks(); while (this.#take("\n"));
  }

  #take(token: string): boolean {
    if (!this.text.startsWith(token, this.#at)) return false;
    this.#at += token.length;
    return true;
  }

  #match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.text);
    if (match) this.#at = pattern.lastIndex;
    return match;
  }
}

function unsupported(what: string): ShellSyntaxError {
  return new ShellSyntaxError(`sosh does not support ${what}; quote it to use it as text`);
}
