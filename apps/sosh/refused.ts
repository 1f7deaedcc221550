// Follows a construct of a POSIX shell that sosh has refused, to its end. What stands inside a
// conditional, a loop, a function or a here-document must not run as commands of its own.

const QUOTED_OR_COMMENT = /'[^']*'|"(?:\\.|[^"\\])*"|\\.|(?<!\S)#.*/g;
const HERE_DOCUMENT = /(?<!<)<<-?[ \t]*["'\\]?([A-Za-z_][\w.-]*)/;
const OPENS = new Set(["if", "for", "while", "until", "case", "{"]);
const CLOSES = new Set(["fi", "done", "esac", "}"]);
/** The word after one of these starts a command too. */
const LEADS = new Set(["if", "then", "elif", "else", "while", "until", "do", "{", "!"]);

/** How many more constructs a line opens than it closes. */
function nesting(line: string): number {
  const bare = line.replace(QUOTED_OR_COMMENT, "_").replace(/\bfunction[ \t]+\w+/g, ";");
  let change = 0;
  for (const command of bare.split(/[;&|()\n]/)) {
    for (const word of command.trim().split(/\s+/)) {
      change += Number(OPENS.has(word)) - Number(CLOSES.has(word));
      if (!LEADS.has(word)) break;
    }
  }
  return change;
}

export class Refused {
  #depth = 0;
  #delimiter: string | undefined;

  /** Whether the next line still belongs to it. */
  get goesOn(): boolean {
    return this.#depth > 0 || this.#delimiter !== undefined;
  }

  /** Takes the line that was refused, or one that belongs to it. */
  take(line: string): void {
    if (this.#delimiter === undefined) {
      this.#depth = Math.max(0, this.#depth + nesting(line));
      const hasOne = line.replace(QUOTED_OR_COMMENT, "_").includes("<<");
      if (hasOne) this.#delimiter = HERE_DOCUMENT.exec(line)?.[1];
    } else if (line.trim() === this.#delimiter) this.#delimiter = undefined;
  }
}
