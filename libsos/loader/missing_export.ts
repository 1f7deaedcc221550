// Says which import names an export that is not there. V8 finds that too, but gives no position.

import type { Import } from "./contract.ts";

/** How many letters must be added, removed or changed to make `a` into `b`. */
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

/** `exports` are those of the module called `target`, which the file `importer` imports. */
export function findMissingExport(
  importer: string,
  { names }: Import,
  target: string,
  exports: readonly string[],
): SyntaxError | undefined {
  const missing = names.find(([name]) => !exports.includes(name));
  if (missing === undefined) return undefined;
  const [name, at] = missing;
  const near = exports.find((other) => name.length > 2 && distance(name, other) <= 1);
  return new SyntaxError(
    `${importer}:${at.join(":")}: No matching export in "${target}" for import "${name}"` +
      (near ? `; did you mean ${near}?` : ""),
  );
}
