// Tab completion: commands where a command can stand, and file names elsewhere.

import type { Completion } from "./line_editor.ts";
import { printable } from "./text.ts";

export interface Candidates {
  /** Built-in commands and the programs on PATH. */
  commands(): string[];
  /** The names in a folder, those of folders ending in a slash. */
  entries(folder: string): string[];
}

export function complete(beforeCursor: string, candidates: Candidates): Completion {
  const { word, openQuote, isCommand } = lastWord(beforeCursor);
  const folder = word.slice(0, word.lastIndexOf("/") + 1);
  const start = word.slice(folder.length);
  const commands = isCommand && folder === "" ? candidates.commands() : [];
  const names = [...new Set([...commands, ...candidates.entries(folder || ".")])]
    .filter((name) => name.startsWith(start) && (start !== "" || name[0] !== "."))
    .filter((name) => printable(name) === name)
    .sort();
  if (names.length === 0) return { insert: "", choices: [] };
  const common = commonStart(names[0]!, names.at(-1)!);
  const insert = escape(common.slice(start.length), openQuote);
  if (names.length > 1) return { insert, choices: names };
  return { insert: common.endsWith("/") ? insert : `${insert}${openQuote} `, choices: [] };
}

/** The word being typed, with its quoting undone. The line need not parse yet. */
function lastWord(line: string): { word: string; openQuote: string; isCommand: boolean } {
  let word = "";
  let openQuote = "";
  let isCommand = true;
  for (let at = 0; at < line.length; at++) {
    const character = line[at]!;
    if (character === openQuote) openQuote = "";
    else if (character === "\\" && openQuote !== "'") word += line[++at] ?? "";
    else if (openQuote !== "") word += character;
    else if (character === "'" || character === '"') openQuote = character;
    else if (!" ;&|<>".includes(character)) word += character;
    else {
      if (character !== " ") isCommand = !"<>".includes(character);
      else if (word !== "") isCommand &&= ["exec", "help", "time"].includes(word);
      word = "";
    }
  }
  return { word, openQuote, isCommand };
}

function commonStart(first: string, last: string): string {
  let common = "";
  for (const character of first) {
    if (!last.startsWith(common + character)) break;
    common += character;
  }
  return common;
}

function escape(text: string, openQuote: string): string {
  if (openQuote === "'") return text.replaceAll("'", `'\\''`);
  return text.replace(openQuote === '"' ? /["\\$`]/g : /[ ;&|<>'"\\$`()*?#]/g, "\\$&");
}
