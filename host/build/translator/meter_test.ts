import assert from "node:assert/strict";
import { REFILL_NAME, STEPS_NAME, withoutMeter } from "../../worker/metered_text.ts";
import { translate } from "./translate.ts";

function meter(text: string): string {
  const outcome = translate(text, { goal: "script" });
  assert.equal(outcome.kind, "translation");
  assert.equal(withoutMeter(outcome.code), text);
  return outcome.code;
}

/** Runs a function body as it is and metered, checks that both agree, and counts the steps. */
function steps(body: string): number {
  const run = (code: string, count: number[]) =>
    new Function(STEPS_NAME, REFILL_NAME, `"use strict"; ${code}; return result;`)(count, () => {});
  const count = [0];
  assert.deepEqual(run(meter(body), count), run(body, []));
  return 0 - count[0]!;
}

Deno.test("each turn of every kind of loop is one step", () => {
  assert.equal(steps("let result = 0; for (let i = 0; i < 5; i++) result += i;"), 5);
  assert.equal(steps("let result = 0; while (result < 3) { result++; continue; }"), 3);
  assert.equal(steps("let result = 0; do result++; while (result < 4);"), 4);
  assert.equal(steps("let result = ''; for (const k in { a: 1, b: 2 }) for (result of k);"), 4);
  assert.equal(steps("let result = 0; for (const n of [0, 1]) if (n) result++; else result--;"), 2);
});

Deno.test("each entry to every kind of function is one step", () => {
  assert.equal(
    steps("const result = [1, 2].map((n) => ({ n })).map(function (o) { return o; });"),
    4,
  );
  assert.equal(steps("const result = ((a) => (b) => a + b)(1)(2);"), 2);
  assert.equal(
    steps(`class A { constructor() {} get x() { return 1; } set x(v) {} static m() {} }
      class B extends A { constructor() { super(); } }
      const b = new B(); b.x = b.x; A.m(); const result = b.x;`),
    6,
  );
  assert.equal(steps("function* g() { yield 1; } const result = [...g()];"), 1);
});

Deno.test("initialisers count where they may call, and leave functions their names", () => {
  assert.equal(steps("function f(a = [], b = 1) { return [a, b]; } const result = f();"), 2);
  assert.equal(steps("class A { a = {}; b = () => {}; } const result = new A().b.name;"), 1);
  assert.equal(
    steps("const { ['a' + 1]: a = [], f = function () {} } = {}; const result = f.name;"),
    0,
  );
});

Deno.test("only a real namespace or decorator sends a file to esbuild", () => {
  const kindOf = (text: string) => translate(text, { goal: "module", typescript: true }).kind;
  for (const text of ["export namespace É.B { }", "class A { @d m() {} }"]) {
    assert.equal(kindOf(text), "needs lowering");
  }
  for (const text of ["`no namespace ${1}`", "declare namespace A {}", "/** {@link a} */"]) {
    assert.equal(kindOf(text), "translation");
  }
});

Deno.test("the meter's names cannot be shadowed or used, however they are spelled", () => {
  for (const text of ["let __sos_steps;", "(\\u005f_sos_refill) => {};", "({ __sos_steps });"]) {
    assert.match(JSON.stringify(translate(text, { goal: "module" })), /are reserved/);
  }
});
