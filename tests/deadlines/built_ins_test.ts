import assert from "node:assert/strict";
import { run } from "../../mod.ts";
import { scratch } from "../c/support.ts";

/** Each makes its data, and gives the call that is timed. */
const WORK = `{
  sort: (n) => { const a = new Float64Array(n).fill(1); return () => a.sort(); },
  sortArray: (n) => { const a = Array(n).fill("a"); return () => a.sort(); },
  fill: (n) => { const a = new Uint8Array(n); return () => a.fill(1); },
  copy: (n) => { const a = new Uint8Array(n); return () => new Uint8Array(a); },
  from: (n) => { const a = new Uint8Array(n); return () => Array.from(a); },
  search: (n) => { const a = Array(n).fill(0); return () => a.indexOf(1); },
  join: (n) => { const a = Array(n).fill(0); return () => a.join(); },
  stringify: (n) => { const a = Array(n).fill(0); return () => JSON.stringify(a); },
  parse: (n) => { const a = JSON.stringify(Array(n).fill(0)); return () => JSON.parse(a); },
  badParse: (n) => { const a = "1".repeat(n) + "x"; return () => { try { JSON.parse(a); } catch {} }; },
  match: (n) => { const a = "a".repeat(n); return () => /b/.test(a); },
  split: (n) => { const a = "a,".repeat(n); return () => a.split(","); },
  set: (n) => { const a = Array.from(Array(n).keys()); return () => new Set(a); },
  encode: (n) => { const a = "a".repeat(n); return () => new TextEncoder().encode(a); },
}`;

const PROGRAM = `
const time = (work) => { const start = performance.now(); work(); return performance.now() - start; };
const times = Object.entries(${WORK}).map(([name, make]) => [name, time(make(1e4)), time(make(1e5))]);
const large = "a".repeat(1e6);
const early = time(() => large.indexOf("a") + /a/.exec(large).index);
let asked = 0;
const like = { get length() { asked++; return 1; } };
Array.prototype.indexOf.call(like, 1);
new Proxy([], { get: (array, key) => (asked += key === "length", array[key]) }).slice();
class Tally extends Map {}
const same = new Tally([[1, 2]]) instanceof Tally && new Map().constructor === Map &&
  "a1b".replace(/\\d/g, "-") === "a-b" && [].sort.name === "sort";
console.log(JSON.stringify({ times, early, asked, same }));
`;

Deno.test("a built-in costs virtual time by the size of its work", async () => {
  await using folder = await scratch();
  Deno.writeTextFileSync(`${folder.path}/work.js`, PROGRAM);
  const { stdout, stderr } = await run(`${folder.path}/work.js`, [], { clock: "virtual" });
  assert.equal(stderr, "");
  const { times, early, asked, same } = JSON.parse(stdout);
  for (const [name, small, large] of times) {
    assert.ok(large > 5 * small && large < 15 * small, `${name}: ${small} ms, then ${large} ms`);
  }
  assert.ok(early < 0.001, `a search that ends at once took ${early} ms`);
  // The language reads each of the two lengths once.
  assert.equal(asked, 2);
  assert.ok(same);
});
