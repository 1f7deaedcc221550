// The specialiser. It clones the kernel's functions by calling context, and removes from each clone
// the branches that its context rules out. The source stays as it is: the result is an overlay.
//
// A context is the constant arguments, the kinds of object that the arguments' types allow, and the
// rules of rules.ts whose paths lead to the call.

import { dirname, relative, sep } from "node:path";
import ts from "typescript";
import { ASSERTION } from "./bound.ts";
import type { Rule } from "./rules.ts";
import {
  bare,
  type Callable,
  declaredOn,
  descendants,
  isCallable,
  type KernelSource,
  type Overlay,
  pathOf,
  placeOf,
  rewrite,
  targetOf,
} from "./source.ts";
import { type Context, NO_CONTEXT, truthOf, Values } from "./values.ts";

export interface Options {
  rules: Rule[];
  /** If false, the rules' paths are cloned, but their tests are left in. */
  usesRules: boolean;
  /** Has each test that is removed asserted in its place. */
  checks: boolean;
}

export interface Specialised {
  overlay: Overlay;
  clones: number;
  removedTests: number;
}

/** A rule, and the index in its path of the function in hand. */
type Progress = { rule: Rule; at: number };
/** A test after specialising: its outcome, or the text that is left of it. */
type Folded = boolean | string;

const Kind = ts.SyntaxKind;
const HOLDS = `function ${ASSERTION}(holds: unknown, claim: string): asserts holds {
  if (!holds) throw new Error(\`the specialiser was wrong: \${claim}\`);
}`;

function isPure(node: ts.Node): boolean {
  return ![...descendants(node)].some((each) => ts.isCallOrNewExpression(each) || targetOf(each));
}

export function specialise(source: KernelSource, options: Options): Specialised {
  return new Specialiser(source, options).run();
}

class Specialiser {
  readonly #values: Values;
  /** The name of a function's version for each context, and for each text. */
  readonly #byContext = new Map<string, string>();
  readonly #byText = new Map<string, string>();
  readonly #plainTexts = new Map<Callable, string>();
  /** The clones and the imports to add to each file. */
  readonly #additions = new Map<ts.SourceFile, Set<string>>();
  readonly #used = new Set<Rule>();

  constructor(private readonly source: KernelSource, private readonly options: Options) {
    this.#values = new Values(source);
  }

  run(): Specialised {
    const { source, options } = this;
    const files = source.files.filter(({ fileName }) => pathOf(fileName).startsWith("kernel/"));
    const texts = files.map((file) =>
      rewrite(file, (node, inner) => {
        if (node === file) return inner();
        return isCallable(node) ? this.#plainText(node) : this.#emit(node, NO_CONTEXT, []);
      })
    );
    const stale = options.usesRules && options.rules.find((rule) => !this.#used.has(rule));
    if (stale) throw new Error(`no test \`${stale.test}\` is reached by ${stale.path.join(" > ")}`);
    const overlay = new Map(source.overlay);
    files.forEach((file, index) => {
      const added = [...this.#additions.get(file) ?? [], ...options.checks ? [HOLDS] : []];
      overlay.set(pathOf(file.fileName), [texts[index], ...added].join("\n"));
    });
    const removedTests = [...overlay.values()].join().split("/* removed */").length - 1;
    return { overlay, clones: this.#byText.size, removedTests };
  }

  #add(file: ts.SourceFile, text: string): void {
    this.#additions.set(file, (this.#additions.get(file) ?? new Set<string>()).add(text));
  }

  #starting(callable: Callable): Progress[] {
    return this.options.rules.filter(({ path }) => path[0] === callable.name?.getText())
      .map((rule) => ({ rule, at: 0 }));
  }

  /** A function as it is for callers of which nothing is known. Its own calls may go to clones. */
  #plainText(callable: Callable): string {
    if (!this.#plainTexts.has(callable)) {
      // A recursive call finds this.
      this.#plainTexts.set(callable, "");
      this.#plainTexts.set(callable, this.#emit(callable, NO_CONTEXT, this.#starting(callable)));
    }
    return this.#plainTexts.get(callable)!;
  }

  /** The name of the version of `callable` for a context. */
  #version(callable: Callable, context: Context, rules: Progress[]): string {
    const name = callable.name!.getText();
    const progress = rules.map(({ rule, at }) => `${this.options.rules.indexOf(rule)}.${at}`);
    const key = `${placeOf(callable)} ${progress} ${this.#values.keyOf(context)}`;
    if (this.#byContext.has(key)) return this.#byContext.get(key)!;
    this.#byContext.set(key, name);
    const plain = this.#plainText(callable);
    const text = this.#emit(callable, context, [...rules, ...this.#starting(callable)]);
    if (rules.length === 0 && (text === plain || plain === "")) return name;
    const identity = `${placeOf(callable)} ${progress} ${text}`;
    if (!this.#byText.has(identity)) {
      const clone = `${name}$${this.#byText.size + 1}`;
      this.#byText.set(identity, clone);
      const file = callable.getSourceFile();
      const comment = file.text.slice(callable.pos, callable.getStart());
      this.#add(
        file,
        comment + text.replace(/^(export )?function \w+/, () => `export function ${clone}`),
      );
    }
    this.#byContext.set(key, this.#byText.get(identity)!);
    return this.#byContext.get(key)!;
  }

  /** The name to call in place of `name`, which is the callee of `call` or its last part. */
  #callee(
    name: ts.Identifier,
    call: ts.CallExpression,
    context: Context,
    rules: Progress[],
  ): string {
    const callable = this.source.symbolOf(name)?.valueDeclaration;
    const canClone = callable && ts.isFunctionDeclaration(callable) && isCallable(callable) &&
      ts.isSourceFile(callable.parent) && pathOf(callable.parent.fileName).startsWith("kernel/") &&
      !callable.asteriskToken && !declaredOn(callable, "cost");
    if (!canClone) return name.text;
    const given = this.#values.argumentsOf(call, context)
      .map((value) => ({ oneOf: value?.oneOf, type: value?.type }));
    const onward = rules.filter(({ rule, at }) => rule.path[at + 1] === name.text)
      .map(({ rule, at }) => ({ rule, at: at + 1 }));
    const version = this.#version(callable, this.#values.enter(callable, given), onward);
    if (!version.includes("$")) return name.text;
    const [from, to] = [call.getSourceFile(), callable.getSourceFile()];
    if (from !== to && call.expression === name) {
      const path = relative(dirname(from.fileName), to.fileName).replaceAll(sep, "/");
      this.#add(from, `import { ${version} } from "./${path}";`);
    }
    return version;
  }

  #emit(root: ts.Node, context: Context, rules: Progress[]): string {
    const { checks, usesRules } = this.options;
    const emit = (node: ts.Node): string => rewrite(node, visit);
    const assertion = (test: ts.Expression, outcome: boolean): string => {
      const path = rules.map(({ rule }) => rule).find((rule) => test.getText().includes(rule.test))
        ?.path;
      const claim = `${test.getText()} is ${outcome} at ${placeOf(test)}${
        path ? ` by ${path.join(" > ")}` : ""
      }`;
      return `${ASSERTION}(${outcome ? "" : "!"}(${test.getText()}), ${JSON.stringify(claim)})`;
    };

    const fold = (test: ts.Expression): Folded => {
      const node = bare(test);
      if (ts.isPrefixUnaryExpression(node) && node.operator === Kind.ExclamationToken) {
        const operand = fold(node.operand);
        return typeof operand === "boolean" ? !operand : `!(${operand})`;
      }
      const kind = ts.isBinaryExpression(node) && node.operatorToken.kind;
      if (kind === Kind.AmpersandAmpersandToken || kind === Kind.BarBarToken) {
        const { left, right, operatorToken } = node as ts.BinaryExpression;
        const [first, decisive] = [fold(left), kind === Kind.BarBarToken];
        if (first === decisive) return decisive;
        const second = fold(right);
        if (typeof second === "boolean" && typeof first === "boolean") return second;
        if (second === decisive && isPure(left)) return decisive;
        // An operand whose outcome is known is left out, or else asserted.
        const kept = [[left, first], [right, second]] as const;
        const parts = kept.flatMap(([operand, folded]) => {
          if (typeof folded === "string") return `(${folded})`;
          if (checks) return `(${assertion(operand, folded)}, ${folded})`;
          return folded === decisive ? `${folded}` : [];
        });
        const mark = typeof first === typeof second ? "" : "/* removed */";
        return mark + parts.join(` ${operatorToken.getText()} `);
      }
      const { rule } =
        rules.find(({ rule, at }) => at === rule.path.length - 1 && rule.test === node.getText()) ??
          {};
      if (rule && usesRules) return this.#used.add(rule), rule.outcome;
      return (isPure(node) ? truthOf(this.#values.of(node, context)) : undefined) ?? emit(test);
    };

    const visit = (node: ts.Node, inner: () => string): string => {
      if (ts.isIfStatement(node)) {
        const { expression, thenStatement, elseStatement } = node;
        const test = fold(expression);
        if (typeof test === "string") {
          return `if (${test}) ${emit(thenStatement)}${
            elseStatement ? ` else ${emit(elseStatement)}` : ""
          }`;
        }
        const taken = test ? thenStatement : elseStatement;
        // A bound that is declared for the `if` holds for what is left of it.
        const comment = node.getFullText().slice(0, node.getLeadingTriviaWidth());
        return `{ /* removed */ ${checks ? `${assertion(expression, test)};` : ""} ${
          taken ? comment + emit(taken) : ""
        } }`;
      }
      if (ts.isConditionalExpression(node)) {
        const test = fold(node.condition);
        if (typeof test === "string") {
          return `(${test}) ? ${emit(node.whenTrue)} : ${emit(node.whenFalse)}`;
        }
        const taken = emit(test ? node.whenTrue : node.whenFalse);
        return `(/* removed */ ${checks ? `${assertion(node.condition, test)}, ` : ""}${taken})`;
      }
      if (!ts.isIdentifier(node)) return inner();
      const { parent } = node;
      const callee = ts.isPropertyAccessExpression(parent) && parent.name === node ? parent : node;
      const isCalled = ts.isCallExpression(callee.parent) && callee.parent.expression === callee;
      return isCalled
        ? this.#callee(node, callee.parent as ts.CallExpression, context, rules)
        : inner();
    };

    return emit(root);
  }
}
