// Guesses what a mistyped word was meant to be.

function distance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min(next[j]! + 1, row[j + 1]! + 1, row[j]! + (a[i] === b[j] ? 0 : 1)));
    }
    row = next;
  }
  return row[b.length]!;
}

/** "; did you mean X?" if one of `known` is close to `word`. */
export function suggest(word: string, known: string[]): string {
  const [best] = known.map((name) => ({ name, edits: distance(word, name) }))
    .sort((a, b) => a.edits - b.edits);
  // Two edits turn a very short word into any other.
  const guess = known.find((name) => name.startsWith(word)) ??
    (best && best.edits <= Math.min(2, word.length - 1) && best.name);
  return guess ? `; did you mean ${guess}?` : "";
}
