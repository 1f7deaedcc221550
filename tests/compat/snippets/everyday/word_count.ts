import { readFileSync } from "node:fs";

const words = readFileSync(new URL(import.meta.url), "utf8").toLowerCase().match(/[a-z]+/g)!;
const counts = Object.entries(Object.groupBy(words, (word) => word)).map(([word, all]) => ({ word, count: all!.length }));
console.table(counts.sort((a, b) => b.count - a.count).slice(0, 3));
