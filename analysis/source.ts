// The kernel's source as TypeScript's compiler sees it: its syntax, its types and its declarations
// of bounds. The analyser and the specialiser both start from here.

import { readdirSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

export const ROOT: string = dirname(import.meta.dirname!);

/** Texts that take the place of files, by their paths from the root. */
export type Overlay = Map<string, string>;
export type Callable = ts.FunctionLikeDeclaration & { body: ts.ConciseBody };

/** What a comment declares. See "Declaring a bound" in docs/kernel-bound.md. */
export interface Declared {
  expression: string;
  reason: string;
}

const OPTIONS: ts.CompilerOptions = {
  strict: true,
  noUncheckedIndexedAccess: true,
  noEmit: true,
  allowImportingTsExtensions: true,
  target: ts.ScriptTarget.ESNext,
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  lib: ["lib.esnext.d.ts", "lib.webworker.d.ts"],
  types: [],
  // The methods of kernel objects take their types from zod's.
  paths: { "zod/mini": [fileURLToPath(import.meta.resolve("zod/mini")).replace(/js$/, "d.ts")] },
};

/** Files that no overlay changes are parsed once. */
const parsed = new Map<string, ts.SourceFile | undefined>();

/** `compute`, with its results kept. The analysis asks the same of a node in every context. */
export function cached<Key extends object, Result>(
  compute: (key: Key) => Result,
): (key: Key) => Result {
  const known = new WeakMap<Key, Result>();
  return (key) => {
    if (!known.has(key)) known.set(key, compute(key));
    return known.get(key)!;
  };
}

export function pathOf(file: string): string {
  return relative(ROOT, file).replaceAll(sep, "/");
}

export function isCallable(node: ts.Node): node is Callable {
  return ts.isFunctionLike(node) && "body" in node && node.body !== undefined;
}

export function* descendants(node: ts.Node): Generator<ts.Node> {
  const left = [node];
  for (let next; (next = left.pop());) {
    yield next;
    next.forEachChild((child) => void left.push(child));
  }
}

/** The expression inside any parentheses, casts and `!`. */
export function bare(node: ts.Expression): ts.Expression {
  const wraps = ts.isParenthesizedExpression(node) || ts.isAsExpression(node) ||
    ts.isNonNullExpression(node) || ts.isSatisfiesExpression(node);
  return wraps ? bare(node.expression) : node;
}

export function isAssignment(node: ts.Node): node is ts.BinaryExpression {
  if (!ts.isBinaryExpression(node)) return false;
  const { kind } = node.operatorToken;
  return kind >= ts.SyntaxKind.FirstAssignment && kind <= ts.SyntaxKind.LastAssignment;
}

/** What `node` assigns to, increments or decrements. */
export function targetOf(node: ts.Node): ts.Expression | undefined {
  if (isAssignment(node)) return node.left;
  if (!ts.isPrefixUnaryExpression(node) && !ts.isPostfixUnaryExpression(node)) return undefined;
  const { PlusPlusToken, MinusMinusToken } = ts.SyntaxKind;
  const steps = node.operator === PlusPlusToken || node.operator === MinusMinusToken;
  return steps ? node.operand : undefined;
}

export function placeOf(node: ts.Node): string {
  const file = node.getSourceFile();
  return `${pathOf(file.fileName)}:${file.getLineAndCharacterOfPosition(node.getStart()).line + 1}`;
}

/** A function's name for people: `enqueue`, `Kernel.spend` or `thread.reset`. */
export function nameOf(callable: ts.Node): string {
  const named = ts.findAncestor(
    callable,
    (node) =>
      ts.isFunctionDeclaration(node) || ts.isClassElement(node) ||
      (ts.isObjectLiteralElement(node) && ts.isVariableDeclaration(node.parent.parent) &&
        ts.isSourceFile(node.parent.parent.parent.parent.parent)) ||
      (ts.isVariableDeclaration(node) && ts.isSourceFile(node.parent.parent.parent)),
  ) as ts.NamedDeclaration | undefined;
  // The specialiser numbers its clones after a dollar sign.
  const name = named?.name?.getText().replace(/\$\d+$/, "") ?? "constructor";
  if (named && ts.isClassLike(named.parent)) {
    return `${(named.parent as ts.ClassDeclaration).name?.text}.${name}`;
  }
  if (!named || !ts.isObjectLiteralElement(named)) return name;
  const table = (named.parent.parent as ts.VariableDeclaration).name.getText();
  return `${table.replace(/Methods$/, "")}.${name}`;
}

/** What the comment before `node` declares with `@bound`, `@depth` or `@cost`. */
export function declaredOn(node: ts.Node, tag: "bound" | "depth" | "cost"): Declared | undefined {
  const comment = node.getSourceFile().text.slice(node.pos, node.getStart());
  if (!comment.includes(`@${tag} `)) return undefined;
  const [, expression, reason = ""] = RegExp(`@${tag} ([^:\\n]*?)(?:: (.*?))?(?: \\*/)?$`, "m")
    .exec(comment)!;
  return { expression: expression!, reason };
}

/** The same, for the statement or the member of a class or an object that `node` is part of. */
export function declaredFor(node: ts.Node, tag: "bound" | "depth" | "cost"): Declared | undefined {
  // A branch that has no braces is part of its `if`.
  const holder = ts.findAncestor(
    node,
    (each) =>
      (ts.isStatement(each) && (ts.isBlock(each) || "statements" in each.parent)) ||
      ts.isClassElement(each) ||
      (ts.isObjectLiteralElement(each) && declaredOn(each, tag) !== undefined),
  );
  return holder && declaredOn(holder, tag);
}

/** The text of `node`, with each part replaced by what `visit` makes of it. */
export function rewrite(
  node: ts.Node,
  visit: (node: ts.Node, inner: () => string) => string,
): string {
  return visit(node, () => {
    const { text } = node.getSourceFile();
    let [made, at] = ["", ts.isSourceFile(node) ? 0 : node.getStart()];
    node.forEachChild((child) => {
      made += text.slice(at, child.getStart()) + rewrite(child, visit);
      at = child.end;
    });
    return made + text.slice(at, node.end);
  });
}

export class KernelSource {
  readonly checker: ts.TypeChecker;
  /** The files whose code can run in a step: the kernel's, and those that it shares with programs. */
  readonly files: ts.SourceFile[];
  /** The project's files that the kernel imports, the hardware's too. */
  readonly imported: ts.SourceFile[];
  readonly #reassigned = new Set<ts.Symbol | undefined>();

  constructor(readonly overlay: Overlay = new Map()) {
    const host = ts.createCompilerHost(OPTIONS, true);
    const { getSourceFile } = host;
    host.getSourceFile = (file, options) => {
      const text = overlay.get(pathOf(file));
      if (text !== undefined) return ts.createSourceFile(file, text, options, true);
      if (!parsed.has(file)) parsed.set(file, getSourceFile(file, options));
      return parsed.get(file);
    };
    const roots = readdirSync(join(ROOT, "kernel"), { recursive: true }).map(String)
      .filter((file) => file.endsWith(".ts") && !file.endsWith("_test.ts"))
      .map((file) => join(ROOT, "kernel", file));
    const program = ts.createProgram(roots, OPTIONS, host);
    this.checker = program.getTypeChecker();
    const within = (folders: RegExp): ts.SourceFile[] =>
      program.getSourceFiles().filter(({ fileName }) => folders.test(pathOf(fileName)));
    this.files = within(/^(kernel|libsos\/abi)\//);
    this.imported = within(/^(kernel|libsos\/abi|hw)\//);
    for (const node of this.nodes()) {
      const target = targetOf(node);
      if (!target) continue;
      const names = ts.isArrayLiteralExpression(target) ? target.elements : [bare(target)];
      for (const name of names) {
        if (ts.isIdentifier(name)) this.#reassigned.add(this.symbolOf(name));
      }
    }
  }

  *nodes(): Generator<ts.Node> {
    for (const file of this.files) yield* descendants(file);
  }

  readonly typeOf: (node: ts.Node) => ts.Type = cached((node) =>
    this.checker.getTypeAtLocation(node)
  );

  /** Follows imports. */
  readonly symbolOf: (name: ts.Node) => ts.Symbol | undefined = cached((name) => {
    const { checker } = this;
    const symbol = ts.isShorthandPropertyAssignment(name.parent)
      ? checker.getShorthandAssignmentValueSymbol(name.parent)
      : checker.getSymbolAtLocation(name);
    const isImported = symbol && symbol.flags & ts.SymbolFlags.Alias;
    return isImported ? checker.getAliasedSymbol(symbol) : symbol;
  });

  isReassigned(symbol: ts.Symbol): boolean {
    return this.#reassigned.has(symbol);
  }

  owns(node: ts.Node): boolean {
    return this.files.includes(node.getSourceFile());
  }

  /** Those at the top level of a file. */
  functions(): Callable[] {
    return this.files.flatMap(({ statements }): readonly ts.Node[] => statements).filter(
      isCallable,
    );
  }

  functionNamed(name: string): Callable {
    const found = this.functions().find((each) => each.name?.getText() === name);
    if (!found) throw new Error(`the kernel has no function ${name}`);
    return found;
  }
}
