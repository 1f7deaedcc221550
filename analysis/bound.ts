// Computes an upper bound on one step of the kernel, from its source. docs/kernel-bound.md has the
// method.
//
// Each call is analysed in its own context, as if it were inlined. A path ends where the step ends,
// which is the next preemption point.

import ts from "typescript";
import type { Linear } from "./builtins.ts";
import { Calls } from "./calls.ts";
import { derivedBound } from "./loops.ts";
import {
  after,
  andThen,
  costing,
  eitherWay,
  type Ending,
  FREE,
  join,
  longer,
  mapPaths,
  oneOf,
  type Path,
  type Paths,
  redirect,
  repeat,
} from "./paths.ts";
import {
  bare,
  type Callable,
  declaredFor,
  descendants,
  isCallable,
  type KernelSource,
  nameOf,
  placeOf,
} from "./source.ts";
import {
  type Context,
  equality,
  least,
  NO_CONTEXT,
  truthOf,
  type Value,
  Values,
} from "./values.ts";

/** The functions by which the host has the kernel take a step. */
export const STEPS = ["step", "finishWorkerStep"];
/** The ways into the kernel, besides the methods of objects and the pieces of long operations. */
const ENTRIES = [
  "takeInterrupt",
  "handleFault",
  "handleTrap",
  "handleCall",
  "handleSend",
  "handleReply",
  "handleReplyReceive",
  "handleSendReceive",
  "handleTryReceive",
  "handleYield",
  "handleCallAsync",
  "receive",
  "forward",
  "writeDelivery",
];
/** The specialiser's checking build calls this where a build for use has no code. */
export const ASSERTION = "$holds";

/** An operation is a statement, a call, a turn of a loop or an element of a built-in's work. */
export type Unit = "operations" | "nanoseconds";

const Kind = ts.SyntaxKind;
const SHORT_CIRCUITS = [
  Kind.AmpersandAmpersandToken,
  Kind.BarBarToken,
  Kind.QuestionQuestionToken,
  Kind.AmpersandAmpersandEqualsToken,
  Kind.BarBarEqualsToken,
  Kind.QuestionQuestionEqualsToken,
];

/** The classes that a `throw` of unknown type may be of, and that the kernel catches. */
const THROWN = ["Failure", "OwnFault", "Unfinished"];

function isLogical(node: ts.BinaryExpression): boolean {
  const { kind } = node.operatorToken;
  return kind === Kind.AmpersandAmpersandToken || kind === Kind.BarBarToken;
}

/** Whether a statement counts as an operation. Blocks and declarations of functions do nothing. */
export function isOperation(node: ts.Node): boolean {
  return ts.isStatement(node) && !ts.isBlock(node) && !ts.isFunctionDeclaration(node) &&
    !node.getText().startsWith(ASSERTION);
}

export class Analysis {
  /** The longest step. It is not a bound unless there are no `problems`. */
  readonly longest: Path;
  /** What has no bound, each with its place. */
  readonly problems: Set<string> = new Set();
  /** The largest bound that was used for each loop, built-in, charge and recursive function. */
  readonly limits: Map<ts.Node, { limit: number; derived: boolean }> = new Map();
  /** The functions that were not looked into, with their declared costs. Some are outside the bound. */
  readonly summaries: Map<Callable, number | "outside"> = new Map();
  readonly reached: Set<Callable> = new Set();
  /** Branches that a context ruled out. */
  readonly excluded: Set<ts.Node> = new Set();
  readonly calls: Calls;
  readonly #values: Values;
  readonly #known = new Map<Callable, Map<string, Paths>>();
  readonly #stack: Callable[] = [];

  constructor(readonly source: KernelSource, readonly unit: Unit = "operations") {
    // The bound is for a machine that nobody traces or debugs.
    this.#values = new Values(source, ["observer", "withStacks"]);
    this.calls = new Calls(source);
    for (const each of source.functions()) {
      if (ENTRIES.includes(nameOf(each))) this.calls.entries.set(each, nameOf(each));
    }
    const starts = [...STEPS.map((name) => source.functionNamed(name)), ...this.calls.events];
    this.longest = eitherWay(oneOf(...starts.map((start) => this.#run(start, NO_CONTEXT)))).next!;
    this.#checkGenerators();
    this.#checkClosures();
  }

  #operations(count: number): Paths {
    return this.unit === "operations" ? costing(count) : FREE;
  }

  /** The lower of a derived bound and the one that the statement declares. */
  #limit(node: ts.Node, derived: number | undefined, what: string): number {
    const declared = declaredFor(node, "bound");
    const limit = least(derived, declared && this.#values.declared(declared, node));
    if (limit === undefined) {
      this.problems.add(`${placeOf(node)}: ${what} in ${nameOf(node)} has no bound`);
      return 1;
    }
    if (limit >= (this.limits.get(node)?.limit ?? 0)) {
      this.limits.set(node, { limit, derived: limit === derived });
    }
    return limit;
  }

  /** A generator runs under a declared cost, which can only hold if its loops can pause. */
  #checkGenerators(): void {
    for (const node of this.source.nodes()) {
      if (!ts.isIterationStatement(node, false)) continue;
      const isInGenerator = (ts.findAncestor(node, isCallable) as Callable)?.asteriskToken;
      if (!isInGenerator || [...descendants(node)].some(ts.isYieldExpression)) continue;
      this.#limit(node, derivedBound(node, this.#values, NO_CONTEXT), "a loop that never yields");
    }
  }

  /** A closure that is made in a step is run in some step, so the analysis must have met it. */
  #checkClosures(): void {
    for (const node of this.source.nodes()) {
      if (!isCallable(node) || this.reached.has(node) || this.summaries.has(node)) continue;
      const maker = ts.findAncestor(node.parent, isCallable);
      // The host runs what waits for a promise, and what gives it an event.
      const isHosts = ts.isCallExpression(node.parent) &&
        node.parent.expression.getText().endsWith(".then");
      const injects = this.calls.events.some((event) =>
        ts.findAncestor(event.parent, isCallable) === node
      );
      if (!maker || !this.reached.has(maker) || isHosts || injects) continue;
      this.problems.add(
        `${placeOf(node)}: nothing is seen to call this closure; give its type a name`,
      );
    }
  }

  // Functions.

  #run(callable: Callable, context: Context): Paths {
    // A generator does its work in `next`, which has no cost unless its caller declares one.
    if (callable.asteriskToken) return FREE;
    const cost = declaredFor(callable, "cost");
    if (cost) {
      const limit = cost.expression === "outside" ? 0 : this.#values.declared(cost, callable);
      this.summaries.set(callable, cost.expression === "outside" ? "outside" : limit);
      const path = this.#named(callable, this.#operations(limit).next!);
      return { next: path, "throw Failure": path };
    }
    const depth = declaredFor(callable, "depth");
    const running = this.#stack.filter((each) => each === callable).length;
    if (depth) {
      const limit = this.#values.declared(depth, callable);
      this.limits.set(callable, { limit, derived: false });
      if (running >= limit) return {};
    }
    // A function may be entered again only on a cycle that has a declared depth.
    const cycle = this.#stack.slice(this.#stack.lastIndexOf(callable));
    if (running > 0 && !cycle.some((each) => declaredFor(each, "depth"))) {
      this.problems.add(`${placeOf(callable)}: the recursion of ${nameOf(callable)} has no bound`);
      return FREE;
    }
    const depths = this.#stack.filter((each) => this.limits.has(each)).map(({ pos }) => pos);
    const key = `${depths} ${this.#values.keyOf(context)}`;
    if (!this.#known.has(callable)) this.#known.set(callable, new Map());
    const known = this.#known.get(callable)!;
    if (!known.has(key)) {
      this.reached.add(callable);
      this.#stack.push(callable);
      const start = andThen(this.#operations(1), () => this.#inTurn(callable.parameters, context));
      const body = andThen(
        start,
        () =>
          ts.isBlock(callable.body)
            ? this.#of(callable.body, context)
            : this.#return(callable.body, context),
      );
      this.#stack.pop();
      const results = redirect(redirect(body, "return true", "true"), "return false", "false");
      const all = redirect(results, "return", "next");
      known.set(key, mapPaths(all, (path) => this.#named(callable, path)));
    }
    return known.get(key)!;
  }

  #named(callable: Callable, path: Path): Path {
    const entry = this.calls.entries.get(callable);
    const through = entry ? new Map([...path.through, [entry, path.cost]]) : path.through;
    return {
      cost: path.cost,
      through,
      calls: [{ name: entry ?? nameOf(callable), path, times: 1 }],
    };
  }

  #construct(made: ts.ClassDeclaration, given: (Value | undefined)[]): Paths {
    const fields = made.members.filter(ts.isPropertyDeclaration);
    const own = made.members.find(ts.isConstructorDeclaration) as Callable | undefined;
    const base = this.calls.baseOf(made);
    return andThen(this.#inTurn(fields, NO_CONTEXT), () => {
      if (own) return this.#run(own, this.#values.enter(own, given));
      return base ? this.#construct(base, given) : FREE;
    });
  }

  #call(call: ts.CallExpression | ts.NewExpression, context: Context): Paths {
    const values = this.#values;
    const callee = bare(call.expression);
    const given = values.argumentsOf(call, context);
    const made = callee.kind === Kind.SuperKeyword
      ? this.calls.baseOf(ts.findAncestor(call, ts.isClassDeclaration)!)
      : ts.isNewExpression(call) && this.calls.classOf(callee);
    if (made) return this.#construct(made, given);
    const { closure } = values.of(callee, context);
    if (closure && this.source.owns(closure.callable)) return this.#runClosure(closure, given);

    const target = this.calls.targetOf(call);
    if (target.kind === "linear") {
      return this.#linear(call as ts.CallExpression, target.linear, context);
    }
    if (target.kind === "unknown") {
      this.problems.add(`${placeOf(call)}: the cost of ${target.name} is not known`);
    }
    if (target.kind !== "code") return FREE;
    if (this.unit === "nanoseconds" && nameOf(target.callables[0]!) === "Kernel.spend") {
      return costing(this.#limit(call, given[0]!.max, "a charge"));
    }
    return oneOf(...target.callables.map((each) => this.#run(each, values.enter(each, given))));
  }

  #runClosure(
    { callable, context }: NonNullable<Value["closure"]>,
    given: (Value | undefined)[],
  ): Paths {
    const outer = ts.isSourceFile(callable.parent) ? NO_CONTEXT : context;
    return this.#run(callable, this.#values.enter(callable, given, outer));
  }

  #linear(call: ts.CallExpression, { over, perOperation }: Linear, context: Context): Paths {
    const values = this.#values;
    const callee = bare(call.expression) as ts.PropertyAccessExpression;
    const [start, end] = call.arguments.slice(-2);
    const { length } = values.of(
      over === "argument" ? call.arguments[0]! : callee.expression,
      context,
    );
    const span = over === "range" && start && end ? values.span(start, end, context) : undefined;
    const count = this.#limit(call, least(length, span), `\`${callee.name.text}\``);
    const closure = call.arguments[0] && values.of(call.arguments[0], context).closure;
    const each = closure ? eitherWay(this.#runClosure(closure, Array(4).fill(undefined))) : FREE;
    const own = this.#operations(Math.ceil(count / perOperation)).next;
    return andThen({ next: join(own, repeat(each.next, count - 1)) }, () => oneOf(FREE, each));
  }

  #read(field: ts.Symbol | undefined): Paths {
    const getters = field ? this.calls.gettersOf(field) : [];
    if (getters.length === 0) return FREE;
    return eitherWay(oneOf(FREE, ...getters.map((getter) => this.#run(getter, NO_CONTEXT))));
  }

  // Statements and expressions.

  #inTurn(nodes: readonly (ts.Node | undefined)[], context: Context): Paths {
    return nodes.reduce((paths, node) => andThen(paths, () => this.#of(node, context)), FREE);
  }

  #of(node: ts.Node | undefined, context: Context): Paths {
    if (!node || isCallable(node) || (ts.isTypeNode(node) && !ts.isExpression(node))) return FREE;
    if (!isOperation(node)) return this.#inside(node, context);
    return andThen(this.#operations(1), () => this.#inside(node, context));
  }

  #inside(node: ts.Node, context: Context): Paths {
    const parts = (): Paths => {
      const children: ts.Node[] = [];
      node.forEachChild((child) => void children.push(child));
      return this.#inTurn(children, context);
    };
    if (ts.isIfStatement(node)) {
      return this.#branch(node.expression, node.thenStatement, node.elseStatement, context);
    }
    if (ts.isConditionalExpression(node)) {
      return this.#branch(node.condition, node.whenTrue, node.whenFalse, context);
    }
    if (ts.isBinaryExpression(node) && SHORT_CIRCUITS.includes(node.operatorToken.kind)) {
      if (isLogical(node)) return eitherWay(this.#test(node, context));
      return andThen(
        this.#of(node.left, context),
        () => oneOf(FREE, this.#of(node.right, context)),
      );
    }
    if (ts.isSwitchStatement(node)) return this.#switch(node, context);
    if (ts.isIterationStatement(node, false)) return this.#loop(node, context);
    if (ts.isTryStatement(node)) return this.#try(node, context);
    if (ts.isReturnStatement(node)) return this.#return(node.expression, context);
    if (ts.isThrowStatement(node)) {
      const { thrown } = this.#values.of(node.expression, context);
      const type = this.source.typeOf(node.expression);
      const classes = thrown ?? type.getSymbol()?.name;
      return redirect(
        parts(),
        "next",
        ...(classes ? [classes] : THROWN).map((name) => `throw ${name}` as const),
      );
    }
    if (ts.isBreakOrContinueStatement(node)) {
      if (node.label) this.problems.add(`${placeOf(node)}: labels are not analysed`);
      return redirect(FREE, "next", ts.isBreakStatement(node) ? "break" : "continue");
    }
    if (ts.isCallExpression(node) || ts.isNewExpression(node)) {
      return eitherWay(this.#invoke(node, context));
    }
    if (ts.isPropertyAccessExpression(node)) {
      return andThen(parts(), () => this.#read(this.source.symbolOf(node.name)));
    }
    if (ts.isBindingElement(node) && ts.isObjectBindingPattern(node.parent)) {
      const owner = this.source.typeOf(node.parent);
      const field = owner.getProperty((node.propertyName ?? node.name).getText());
      return andThen(this.#read(field), parts);
    }
    if (ts.isSpreadElement(node) || ts.isSpreadAssignment(node)) {
      const { length } = this.#values.of(node.expression, context);
      return andThen(parts(), () => this.#operations(this.#limit(node, length, "a spread")));
    }
    return parts();
  }

  /** Whether a chain such as `a?.b(c)` ends early, because `a` is known to be missing. */
  #isSkipped(node: ts.Expression, context: Context): boolean {
    if (!ts.isOptionalChain(node)) return false;
    const { oneOf } = this.#values.of(node.expression, context);
    return oneOf?.every((each) => each === undefined) || this.#isSkipped(node.expression, context);
  }

  #invoke(call: ts.CallExpression | ts.NewExpression, context: Context): Paths {
    if (call.expression.getText() === ASSERTION || this.#isSkipped(call, context)) return FREE;
    const operands = this.#inTurn([call.expression, ...call.arguments ?? []], context);
    const made = andThen(operands, () => this.#call(call, context));
    return ts.isOptionalChain(call) ? oneOf(made, this.#of(call.expression, context)) : made;
  }

  /** The paths on which a test is true, and those on which it is false. */
  #test(expression: ts.Expression, context: Context): Paths {
    const node = bare(expression);
    if (ts.isPrefixUnaryExpression(node) && node.operator === Kind.ExclamationToken) {
      const operand = this.#test(node.operand, context);
      return { ...operand, true: operand.false, false: operand.true };
    }
    if (ts.isBinaryExpression(node) && isLogical(node)) {
      const goesOn = node.operatorToken.kind === Kind.BarBarToken ? "false" : "true";
      return after(this.#test(node.left, context), goesOn, () => this.#test(node.right, context));
    }
    const paths = ts.isCallExpression(node) ? this.#invoke(node, context) : this.#of(node, context);
    const known = truthOf(this.#values.of(node, context));
    if (known === undefined) return redirect(paths, "next", "true", "false");
    if (node.kind !== Kind.TrueKeyword && node.kind !== Kind.FalseKeyword) this.excluded.add(node);
    return redirect(eitherWay(paths), "next", `${known}`);
  }

  #return(result: ts.Expression | undefined, context: Context): Paths {
    if (!result) return redirect(FREE, "next", "return");
    return redirect(
      redirect(this.#test(result, context), "true", "return true"),
      "false",
      "return false",
    );
  }

  #branch(test: ts.Expression, yes: ts.Node, no: ts.Node | undefined, context: Context): Paths {
    const taken = after(this.#test(test, context), "true", () => this.#of(yes, context));
    return after(taken, "false", () => this.#of(no, context));
  }

  #switch({ expression, caseBlock: { clauses } }: ts.SwitchStatement, context: Context): Paths {
    const subject = this.#values.of(expression, context);
    const choices = clauses.map((clause, index) => {
      const label = ts.isCaseClause(clause) ? this.#values.of(clause.expression, context) : {};
      if (equality(subject, label) === false) return this.excluded.add(clause), {};
      return this.#inTurn(
        clauses.slice(index).flatMap(({ statements }) => [...statements]),
        context,
      );
    });
    const chosen = oneOf(clauses.some(ts.isDefaultClause) ? {} : FREE, ...choices);
    return andThen(this.#of(expression, context), () => redirect(chosen, "break", "next"));
  }

  #loop(loop: ts.IterationStatement, context: Context): Paths {
    const count = this.#limit(loop, derivedBound(loop, this.#values, context), "a loop");
    const { initializer, condition, incrementor, expression } = loop as
      & ts.IterationStatement
      & Partial<Record<"initializer" | "condition" | "incrementor" | "expression", ts.Node>>;
    const walks = ts.isForOfStatement(loop) || ts.isForInStatement(loop);
    const test = this.#of(walks ? initializer : condition ?? expression, context);
    const body = andThen(this.#operations(1), () => this.#of(loop.statement, context));
    const turn = andThen(
      andThen(test, () => redirect(body, "continue", "next")),
      () => this.#of(incrementor, context),
    );
    // Every turn but the last goes round. After the last, the test is made once more.
    const last = redirect(oneOf(test, andThen(turn, () => test)), "break", "next");
    const turns = andThen({ next: repeat(turn.next, count - 1) }, () => last);
    return andThen(this.#of(walks ? expression : initializer, context), () => turns);
  }

  #try({ tryBlock, catchClause, finallyBlock }: ts.TryStatement, context: Context): Paths {
    const tried = this.#of(tryBlock, context);
    const all = oneOf(...(Object.keys(tried) as Ending[]).map((ending) => {
      if (!catchClause || !ending.startsWith("throw ")) return { [ending]: tried[ending] };
      const caught = new Map(context);
      caught.set(catchClause.variableDeclaration ?? catchClause, {
        thrown: ending.slice("throw ".length),
      });
      return andThen({ next: tried[ending] }, () => this.#of(catchClause.block, caught));
    }));
    const last = Object.values(this.#of(finallyBlock, context)).reduce(longer);
    return mapPaths(all, (path) => join(path, last));
  }
}
