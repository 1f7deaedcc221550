// Parses JavaScript with acorn, and shows each node to a visitor as soon as it is complete.
//
// The tree is not kept: a function's statements are dropped once it has been visited. So a file of
// many megabytes is parsed in little memory.

import { type AnyNode, type Options, Parser } from "acorn";
import { RESERVED_PREFIX } from "../../worker/metered_text.ts";

/** A fault in the text, at an offset from its start. */
export class SourceFault extends Error {
  constructor(message: string, readonly offset: number) {
    super(message);
  }
}

/** The members of acorn's parser that its plugins use, and that its types leave out. */
interface Internals {
  scopeStack: { var: string[]; lexical: string[]; functions: string[] }[];
  finishNode(node: AnyNode, type: string): AnyNode;
  parse(): AnyNode;
}

const Base = Parser as unknown as new (options: Options, input: string) => Internals;

class VisitingParser extends Base {
  constructor(
    options: Options,
    private readonly code: string,
    private readonly visit: (node: AnyNode) => void,
  ) {
    super(options, code);
  }

  override finishNode(unfinished: AnyNode, type: string): AnyNode {
    const node = super.finishNode(unfinished, type);
    if (node.type === "Identifier") {
      if (!node.name.startsWith(RESERVED_PREFIX)) return node;
      throw new SourceFault(`names that start with ${RESERVED_PREFIX} are reserved`, node.start);
    }
    this.visit(node);
    if (
      (node.type === "FunctionDeclaration" || node.type === "FunctionExpression" ||
        node.type === "ArrowFunctionExpression") && node.body.type === "BlockStatement"
    ) node.body.body = [];
    return node;
  }

  raise(offset: number, message: string): never {
    const isVague = message === "Unexpected token";
    throw new SourceFault(isVague ? unexpectedAt(this.code, offset) : message, offset);
  }

  raiseRecoverable(offset: number, message: string): never {
    this.raise(offset, message);
  }

  /** V8 checks regular expressions itself, and knows of more flags and scripts. */
  validateRegExpFlags(): void {}
  validateRegExpPattern(): void {}
}

export function unexpectedAt(code: string, offset: number): string {
  const token = /^[\w$]+|^\S/u.exec(code.slice(offset, offset + 40))?.[0];
  return token === undefined ? "Unexpected end of file" : `Unexpected "${token}"`;
}

/** Gives the names that the top level declares. Throws a SourceFault. */
export function parse(
  code: string,
  sourceType: "module" | "commonjs" | "script",
  visit: (node: AnyNode) => void,
): string[] {
  const parser = new VisitingParser({ ecmaVersion: "latest", sourceType }, code, visit);
  const [top] = parser.scopeStack;
  parser.parse();
  return [...top!.var, ...top!.lexical, ...top!.functions];
}
