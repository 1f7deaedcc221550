// TypeScript declares a constructor's `public x` as the first field of its class, which decides the
// order of an instance's keys. sucrase only assigns it, so the declarations are added here.

import type { AnyNode, Statement } from "acorn";
import { marked } from "../../worker/metered_text.ts";
import type { Meter } from "./meter.ts";

/** sucrase writes each straight after a semicolon, and no person does. */
const ASSIGNMENT = /^;this\.([\w$]+) = \1;$/;

/** Gives a visitor for the nodes of `code`, which is what sucrase made. */
export function parameterFields(code: string, meter: Meter): (node: AnyNode) => void {
  const declarations = new WeakMap<AnyNode, string>();
  const declarationFor = ({ type, start, end }: Statement): string => {
    const match = type === "ExpressionStatement" && ASSIGNMENT.exec(code.slice(start - 1, end));
    return match ? `${match[1]};` : "";
  };
  return (node) => {
    if (node.type === "FunctionExpression" && node.params.length > 0) {
      declarations.set(node, node.body.body.map(declarationFor).join(""));
    }
    if (node.type !== "ClassBody") return;
    const constructor = node.body.find((it) => "kind" in it && it.kind === "constructor");
    const fields = constructor?.type === "MethodDefinition" && declarations.get(constructor.value);
    // Without other fields, the assignments alone give the right order.
    if (fields && node.body.some(({ type }) => type === "PropertyDefinition")) {
      meter.insert(node.start + 1, marked(fields));
    }
  };
}
