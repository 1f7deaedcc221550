// Characters that a word processor or a web page puts in the place of a shell's own. They look right
// and are only text to a shell, so the error that they lead to needs explaining.

/** The characters, what they are called, and what was probably meant. */
const LOOKALIKES: [RegExp, string, string][] = [
  [/[\u00a0\u2007\u202f]/u, "a no-break space", "type a plain space"],
  [/[\u1680\u2000-\u200a\u2028\u2029\u205f\u3000]/u, "a special space", "type a plain space"],
  [/[\u00ad\u180e\u200b-\u200f\u2060\ufeff]/u, "an invisible character", "remove it"],
  [/[\u2018-\u201b]/u, "a curly quote", "type '"],
  [/[\u201c-\u201f]/u, "a curly quote", 'type "'],
  [/[\u2010-\u2015\u2212]/u, "a long dash", "type - or --"],
];

/** Names the first kind of look-alike in `text`, if it has any. */
export function explainLookalike(text: string): string | undefined {
  for (const [pattern, name, cure] of LOOKALIKES) {
    const code = pattern.exec(text)?.[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
    if (code) return `the line has ${name} (U+${code}), which sosh takes as text; ${cure}`;
  }
}

/** The same for a line that parses. What stands in quotes or in a comment was meant as it is. */
export function explainUnquotedLookalike(line: string): string | undefined {
  return explainLookalike(line.replace(/'[^']*'|"(?:\\.|[^"\\])*"|\\.|(?<![^ \t;&|])#.*/g, ""));
}
