// Turns parsed words into arguments: variables, then splitting at blanks, then `*` and `?`.

import type { Word, WordPart } from "./syntax.ts";

export interface ExpansionContext {
  variable(name: string): string;
  /** What `"$@"` stands for. */
  readonly scriptArguments?: readonly string[];
  /** The names in a folder; none if it cannot be listed. */
  names(folder: string): string[];
}

/** A character of a pattern, or one of the two wildcards. */
type Atom = string | typeof ANY_RUN | typeof ANY_ONE;
const ANY_RUN = 0;
const ANY_ONE = 1;

/** `word` as exactly one string, as an assignment or a redirection takes it. */
export function expandToText(word: Word, context: ExpansionContext): string {
  return withHome(word).map((part) =>
    part.kind === "text" ? part.text : context.variable(part.name)
  )
    .join("");
}

function isEveryArgument(part: WordPart): boolean {
  return part.kind === "variable" && part.name === "@" && part.quoted;
}

/** A new field starts between each two. */
function piecesOf(part: WordPart, context: ExpansionContext): readonly string[] {
  if (part.kind === "text") return [part.text];
  if (isEveryArgument(part)) return context.scriptArguments ?? [];
  const text = context.variable(part.name);
  return part.quoted ? [text] : text.split(/[ \t\n]+/);
}

export function expandToFields(word: Word, context: ExpansionContext): string[] {
  // Unlike "", a "$@" of no arguments is no field at all.
  if (word.length === 2 && isEveryArgument(word[1]!) && expandToText([word[0]!], context) === "") {
    return [...context.scriptArguments ?? []];
  }
  const fields: { text: string; quoted: boolean }[][] = [[]];
  for (const part of withHome(word)) {
    piecesOf(part, context).forEach((piece, index) => {
      if (index > 0) fields.push([]);
      if (piece !== "" || part.quoted) fields.at(-1)!.push({ text: piece, quoted: part.quoted });
    });
  }
  return fields.filter((field) => field.length > 0).flatMap((field) => {
    const wild = field.some(({ text, quoted }) => !quoted && /[*?]/.test(text));
    const paths = wild ? matchPaths(field.flatMap(toAtoms), context) : [];
    return paths.length > 0 ? paths : [field.map(({ text }) => text).join("")];
  });
}

function withHome(word: Word): Word {
  const first = word[0];
  if (first?.kind !== "text" || first.quoted) return word;
  if (!first.text.startsWith("~/") && (first.text !== "~" || word.length > 1)) return word;
  const rest = { ...first, text: first.text.slice(1) };
  return [{ kind: "variable", name: "HOME", quoted: true }, rest, ...word.slice(1)];
}

function toAtoms({ text, quoted }: { text: string; quoted: boolean }): Atom[] {
  if (quoted) return [...text];
  return [...text].map((atom) => atom === "*" ? ANY_RUN : atom === "?" ? ANY_ONE : atom);
}

function matchPaths(pattern: Atom[], context: ExpansionContext): string[] {
  const components: Atom[][] = [[]];
  for (const atom of pattern) atom === "/" ? components.push([]) : components.at(-1)!.push(atom);
  let paths = [""];
  let guessing = false;
  components.forEach((component, index) => {
    const separator = index < components.length - 1 ? "/" : "";
    guessing ||= component.some((atom) => typeof atom !== "string");
    const literal = component.join("");
    paths = paths.flatMap((folder) => {
      if (!guessing || literal === "" || literal === "." || literal === "..") {
        return [folder + literal + separator];
      }
      return context.names(folder || ".")
        .filter((name) => (name[0] !== "." || component[0] === ".") && fits(component, [...name]))
        .sort().map((name) => folder + name + separator);
    });
  });
  return paths;
}

/** Backtracks to the last star only, so it takes at most pattern times name steps. */
function fits(pattern: Atom[], name: string[]): boolean {
  let atom = 0;
  let star = -1;
  let afterStar = 0;
  for (let at = 0; at < name.length;) {
    if (pattern[atom] === ANY_RUN) [star, afterStar] = [atom++, at];
    else if (pattern[atom] === ANY_ONE || pattern[atom] === name[at]) {
      [atom, at] = [atom + 1, at + 1];
    } else if (star < 0) return false;
    else [atom, at] = [star + 1, ++afterStar];
  }
  return pattern.slice(atom).every((rest) => rest === ANY_RUN);
}
