import assert from "node:assert/strict";
import * as fc from "fast-check";
import { expandToFields } from "./expand.ts";
import { parse, quote, ShellSyntaxError } from "./syntax.ts";

const VARIABLES: Record<string, string> = { "?": "3", two: " a  b", HOME: "/home" };
const FOLDERS: Record<string, string[]> = {
  ".": ["b.ts", "a.ts", ".c.ts", "é.c", "sub"],
  "sub/": ["x.ts"],
};
const around = {
  variable: (name: string) => VARIABLES[name] ?? "",
  names: (folder: string) => FOLDERS[folder] ?? [],
};

const args = (line: string) =>
  parse(line)[0]!.pipelines[0]!.commands[0]!.words.flatMap((word) => expandToFields(word, around));

Deno.test("words are quoted, expanded and split as in a POSIX shell", () => {
  const cases: [string, string[]][] = [
    ["\t a\tb  # c", ["a", "b"]],
    [`a#b '#' a"b c"'d' ''`, ["a#b", "#", "ab cd", ""]],
    [String.raw`a\ b "\$\n\"" '\'`, ["a b", '$\\n"', "\\"]],
    [`$? '$?' "$?" \${?}x $ $none "$none"`, ["3", "$?", "3", "3x", "$", ""]],
    [`x$two "$two"`, ["x", "a", "b", " a  b"]],
    ["a\\\nb \\\n c", ["ab", "c"]],
    ["~ ~/x a~ '~'", ["/home", "/home/x", "a~", "~"]],
    [`*.ts "*".ts ?.c *.zip */x.ts .*`, [
      "a.ts",
      "b.ts",
      "*.ts",
      "é.c",
      "*.zip",
      "sub/x.ts",
      ".c.ts",
    ]],
    ["A=1 a B=2 >f 2>&1 3", ["a", "B=2", "3"]],
  ];
  for (const [line, expected] of cases) assert.deepEqual(args(line), expected, line);
});

Deno.test("operators make chains, pipelines and redirections", () => {
  const [first, second] = parse("a|b 2>>log&&c||d & e <in; # f");
  assert.deepEqual([first!.source, first!.background], ["a|b 2>>log&&c||d", true]);
  assert.deepEqual(
    first!.pipelines.map(({ after, commands }) => [after, commands.length]),
    [["anything", 2], ["success", 1], ["failure", 1]],
  );
  const { descriptor, operator } = first!.pipelines[0]!.commands[1]!.redirections[0]!;
  assert.deepEqual([descriptor, operator, second!.source], [2, ">>", "e <in"]);
  assert.deepEqual(parse("  # nothing"), []);
});

Deno.test("a bad line is refused with its cause", () => {
  const cases: [string, RegExp][] = [
    ["echo 'a", /' quote is not closed/],
    ['echo "a', /" quote is not closed/],
    ["| a", /missing before '\|'/],
    ["a ; ; b", /missing before ';'/],
    ["a &&", /missing at the end/],
    ["a >", /'>' needs a file name/],
    ["a 3> f", /only descriptors 0 to 2/],
    ["a $(b)", /command substitution/],
    ["a <<E", /'<<'/],
    ["a\0", /NUL/],
  ];
  for (const [line, message] of cases) assert.throws(() => parse(line), message, line);
});

const awkward = fc.string({ unit: fc.constantFrom(..."ab1=é😀 \t\n;&|<>'\"\\$`(){}#*?!~/") });

Deno.test("any line parses or is refused, and a chain's source parses alone", async () => {
  const property = fc.property(awkward, (line) => {
    let chains;
    try {
      chains = parse(line);
    } catch (error) {
      return assert.ok(error instanceof ShellSyntaxError);
    }
    for (const { source, pipelines } of chains) {
      assert.deepEqual(parse(source)[0]!.pipelines, pipelines);
      for (const word of pipelines[0]!.commands[0]!.words) expandToFields(word, around);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 5000 });
});

Deno.test("quoting any text gives that text back", async () => {
  await fc.assert(fc.property(awkward, (text) => assert.deepEqual(args(quote(text)), [text])), {
    seed: 2,
  });
});

Deno.test("a pattern of many stars takes no time", () => {
  const word = parse("*a".repeat(200) + "b")[0]!.pipelines[0]!.commands[0]!.words[0]!;
  assert.equal(expandToFields(word, { ...around, names: () => ["a".repeat(255)] })[0]!.length, 401);
});
