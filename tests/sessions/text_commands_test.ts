// sosh's text commands, against the host's GNU grep and coreutils.

import assert from "node:assert/strict";
import { scratch } from "../c/support.ts";
import { command, sos } from "../support/cli.ts";

const FILES = {
  a: "one two\nThree (3)\n\n\tfoo_bar a+b\nfoo bar\nnaïve aa\n*star\nx{2}\n9\n10\n11\nlast",
  b: "foo\nbar\n",
  empty: "",
  big: Array.from({ length: 90_000 }, (_, line) => `line ${line}\n`).join(""),
};

const LINES = String.raw`
head a; head -3 a b; head -n -2 a; head -c 5 a; head -c -4 a; head -qn1 a b; head -n 0 a; head -v empty
tail a; tail -2 a; tail -n2 a b; tail -n +11 a; tail -c 6 a; tail -c +3 b; tail -n 0 a; tail -n 3 big; tail -n +89999 big
wc a; wc -l a; wc a b empty; wc -wc < a; wc -m a; wc big
head -n 50000 big | tail -n 40000 | wc
grep foo a b; grep -n -i three a; grep -vc o a b; grep -l foo a b empty; grep -L foo a empty; grep -w foo a
grep -x foo a b; grep 'a+b' a; grep -E 'a+$' a; grep '(3)' a; grep -E 'o{2}|^9' a; grep 'o\{2\}\|^9' a
grep '\(a\)\1' a; grep '^*' a; grep 'x{2}' a; grep -F '*s' a; grep -o '[[:digit:]]\+' a; grep '\<bar' a
grep -e last -e one a; grep -m1 -h foo a b; grep -n -A1 -B1 -e foo -e 11 a; grep 'na.ve' a; grep '[^]a-z ]$' a
grep -c 99 big; grep '^$' a; grep -r bar d; grep -Eo '[a-z]+_' a
grep -q foo a; echo $?; grep nothing a; echo $?; grep x missing 2>/dev/null; echo $?
touch new b; touch -c never; wc -c new b; cat never 2>/dev/null; echo $?
`;

Deno.test("grep, head, tail, wc and touch print what GNU's do", async () => {
  await using folder = await scratch();
  const cwd = folder.path;
  Deno.mkdirSync(`${cwd}/d`);
  for (const [name, text] of Object.entries({ ...FILES, "d/c": FILES.b })) {
    Deno.writeTextFileSync(`${cwd}/${name}`, text);
  }
  Deno.utimeSync(`${cwd}/b`, 1000, 1000);
  const ours = await sos(["boot", "--share", "."], { cwd, stdin: LINES });
  assert.ok(Deno.statSync(`${cwd}/b`).mtime!.getFullYear() > 2000);
  const theirs = await command(["env", "LC_ALL=C.UTF-8", "sh", "-c", LINES], { cwd });
  assert.equal(ours.stdout, theirs.stdout);
});

Deno.test("a look-alike character is named when its line fails, and only then", async () => {
  const stdin =
    "echo\u00a0a\nls \u2013l\ncat \u201cx y\u201d\n\u200bpwd\necho \u2018ok\u2019\ncat 'a\u00a0b'\n";
  const { stdout, stderr } = await sos(["boot"], { stdin });
  assert.deepEqual((stdout + stderr).match(/line \d: the line has .*?\)/g), [
    "line 1: the line has a no-break space (U+00A0)",
    "line 2: the line has a long dash (U+2013)",
    "line 3: the line has a curly quote (U+201C)",
    "line 4: the line has an invisible character (U+200B)",
  ]);
});

Deno.test("budget, caps and maps take a server's name", async () => {
  const stdin =
    "budget timer\nbudget timer 3ms/10ms\nbudget timer\ncaps timer\nmaps timer\ncaps nobody\n";
  const { stdout, stderr } = await sos(["boot"], { stdin });
  assert.match(stdout, /^9ms\/10ms\n3ms\/10ms\nSLOT[^]* irqHandler [^]*retained +32M\n/);
  assert.match(
    stdout + stderr,
    /'nobody' is not a process id or a server; the servers are .*timer/,
  );
});
