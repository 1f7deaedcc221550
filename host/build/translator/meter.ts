// Makes JavaScript count its steps, so that it can be preempted.
//
// A step is counted wherever code can run again: on entry to a function, at each turn of a loop,
// and in the initialisers of parameters and fields, which can recurse without entering any body.
// The meter only inserts text, and never a line break. So lines and names stay as they were
// written, and host/worker/metered_text.ts can take the insertions out again.

import type { AnyNode, Class, Expression, Function, Pattern, Statement } from "acorn";
import { MARK, RESERVED_PREFIX, STEP, STEP_IN_WITH } from "../../worker/metered_text.ts";

interface Insertion {
  position: number;
  text: string;
  /** Where several meet, the inner ones close first and open last. */
  order: number;
}

/** A function or a class takes its name from what it initialises, but only if it stays bare. */
function isAnonymousClass(node: Expression): boolean {
  return node.type === "ClassExpression" && !node.id;
}

/** Whether evaluating `node` runs nothing. */
function isInert({ type }: Expression): boolean {
  return type === "Literal" || type === "ArrowFunctionExpression" || type === "FunctionExpression";
}

export class Meter {
  readonly #insertions: Insertion[] = [];
  /** Whether some step is written as `STEP_IN_WITH`. */
  usesWith = false;

  constructor(private readonly code: string) {}

  /** To be called with each node of the syntax tree, after its children. */
  visit(node: AnyNode): void {
    switch (node.type) {
      case "FunctionDeclaration":
      case "FunctionExpression":
      case "ArrowFunctionExpression":
        return this.#function(node);
      case "ForStatement":
      case "ForInStatement":
      case "ForOfStatement":
      case "WhileStatement":
      case "DoWhileStatement":
        return this.#loopBody(node.body);
      case "PropertyDefinition":
        return node.value ? this.#initialiser(node.value) : undefined;
      case "StaticBlock":
        return node.body[0] && this.insert(node.body[0].start, `${STEP};`);
      case "WithStatement":
        return this.#with(node.body);
      case "ImportExpression":
        return this.insert(node.start, RESERVED_PREFIX);
    }
  }

  insert(position: number, text: string): void {
    this.#insertions.push({ position, text, order: 1 / (this.#insertions.length + 1) });
  }

  /** The code with its steps. */
  result(): string {
    this.#insertions.sort((a, b) => a.position - b.position || a.order - b.order);
    const pieces: string[] = [];
    let copied = 0;
    for (const { position, text } of this.#insertions) {
      pieces.push(this.code.slice(copied, position), text);
      copied = position;
    }
    pieces.push(this.code.slice(copied));
    return pieces.join("");
  }

  #close(position: number, text: string): void {
    this.#insertions.push({ position, text, order: -1 / (this.#insertions.length + 1) });
  }

  #function({ params, body }: Function): void {
    for (const parameter of params) this.#parameter(parameter);
    if (body.type !== "BlockStatement") return this.#expression(body);
    // "use strict" counts only at the very start of a body.
    const directive = body.body.findLast((statement) => "directive" in statement);
    if (directive) this.#close(directive.end, `${MARK};${STEP};`);
    else this.insert(body.start + 1, `${STEP};`);
  }

  #loopBody(body: Statement): void {
    if (body.type === "BlockStatement") return this.insert(body.start + 1, `${STEP};`);
    this.insert(body.start, `${MARK}{${STEP};`);
    this.#close(body.end, `${MARK}}`);
  }

  #expression({ start, end }: Expression): void {
    this.insert(start, `${MARK}(${STEP},`);
    this.#close(end, `${MARK})`);
  }

  #initialiser(node: Expression): void {
    if (isAnonymousClass(node)) this.#classHead(node as Class);
    else if (!isInert(node)) this.#expression(node);
  }

  /** The parts of a class that run when it is defined, and that have no step of their own. */
  #classHead({ superClass, body }: Class): void {
    if (superClass) this.#expression(superClass);
    for (const member of body.body) {
      if ("computed" in member && member.computed) this.#expression(member.key as Expression);
    }
  }

  #parameter(pattern: Pattern | null): void {
    switch (pattern?.type) {
      case "AssignmentPattern":
        this.#initialiser(pattern.right);
        return this.#parameter(pattern.left);
      case "RestElement":
        return this.#parameter(pattern.argument);
      case "ArrayPattern":
        return pattern.elements.forEach((element) => this.#parameter(element));
      case "ObjectPattern":
        for (const property of pattern.properties) {
          if (property.type === "RestElement") continue;
          if (property.computed) this.#expression(property.key);
          this.#parameter(property.value);
        }
    }
  }

  /** The object of a `with` could answer for the meter's names, so its body must not use them. */
  #with(body: Statement): void {
    for (let index = this.#insertions.length - 1; index >= 0; index--) {
      const insertion = this.#insertions[index]!;
      if (insertion.position < body.start) break;
      insertion.text = insertion.text.replace(STEP, STEP_IN_WITH);
    }
    this.usesWith = true;
  }
}
