// Translates POSIX's regular expressions, with GNU's additions, into JavaScript's.

import { UsageError } from "../builtin.ts";

const CLASSES: Record<string, string> = {
  alpha: "\\p{L}",
  digit: "0-9",
  alnum: "\\p{L}0-9",
  upper: "\\p{Lu}",
  lower: "\\p{Ll}",
  space: "\\s",
  blank: " \\t",
  punct: "\\p{P}\\p{S}",
  xdigit: "0-9A-Fa-f",
  cntrl: "\\p{Cc}",
  print: "\\P{C}",
  graph: "\\p{L}\\p{M}\\p{N}\\p{P}\\p{S}",
};
export const WORD_CHARACTER = "[\\p{L}\\p{N}_]";
const ESCAPES: Record<string, string> = { "<": "\\b(?=\\w)", ">": "\\b(?<=\\w)" };
/** A bracket expression, an escaped character, or any other character. */
const TOKEN = /\[\^?\]?(?:\[:\w+:\]|[^\]])*\]|\\.|./gsu;
/** An extended expression uses these bare, and a basic one after a backslash. */
const OPERATORS = "(){}|+?";

export function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");
}

function bracket(token: string): string {
  const members = token.slice(1, -1).replace(/\[:(\w+):\]|[\\[\]]/g, (special, name) => {
    if (name === undefined) return `\\${special}`;
    if (!Object.hasOwn(CLASSES, name)) {
      throw new UsageError(`'${special}' is not a character class`);
    }
    return CLASSES[name]!;
  });
  return `[${members}]`;
}

export function translate(pattern: string, extended: boolean): string {
  const tokens = pattern.match(TOKEN) ?? [];
  const operator = (character: string): string => extended ? character : `\\${character}`;
  let source = "";
  let inInterval = false;
  tokens.forEach((token, index) => {
    const character = token.replace(/^\\/, "");
    const startsBranch = [undefined, operator("("), operator("|")].includes(tokens[index - 1]);
    const endsBranch = [undefined, operator(")"), operator("|")].includes(tokens[index + 1]);
    const followsAnchor = tokens[index - 1] === "^" && source.at(-2) !== "\\";
    if (token === "\\" || token === "[") source += token; // JavaScript refuses these too.
    else if (token[0] === "[") source += bracket(token);
    else if (token === operator("{")) {
      inInterval = !extended || /[\d,]/.test(tokens[index + 1] ?? "");
      source += !inInterval ? "\\{" : tokens[index + 1] === "," ? "{0" : "{";
    } else if (token === operator("}")) {
      source += inInterval ? "}" : "\\}";
      inInterval = false;
    } else if (OPERATORS.includes(character) && token === operator(character)) source += character;
    else if (/^\\[wWsSbB1-9<>]/.test(token)) source += ESCAPES[character] ?? token;
    else if (token === "*" && !startsBranch && !followsAnchor) source += token;
    else if (token === "^" && (extended || startsBranch)) source += token;
    else if (token === "$" && (extended || endsBranch)) source += token;
    else source += token === "." ? token : literal(character);
  });
  return source;
}
