// What is known of an expression's value without running it, given what is known of the parameters.
//
// This is how a calling context is used. A constant argument, or one whose type rules out some kinds
// of object, decides branches, and so excludes infeasible paths. A range bounds a loop. Nothing is
// ever assumed of a variable that is assigned twice, or of a field, unless a comment declares it.

import ts from "typescript";
import {
  bare,
  cached,
  type Callable,
  type Declared,
  declaredOn,
  descendants,
  isCallable,
  type KernelSource,
  placeOf,
} from "./source.ts";

type Constant = string | number | boolean | undefined;

export interface Value {
  /** It is one of these. */
  oneOf?: Constant[];
  /** The range of a number. */
  min?: number;
  max?: number;
  /** The most elements that it has. */
  length?: number;
  /** A type that it has, which may say more than the type of the parameter that holds it. */
  type?: ts.Type;
  /** The name of its class, if it is what a `catch` has caught. */
  thrown?: string;
  closure?: { callable: Callable; context: Context };
  fields?: (name: string) => Value | undefined;
}

/** What is known of each parameter. */
export type Context = ReadonlyMap<ts.Node, Value>;
export const NO_CONTEXT: Context = new Map();

const Kind = ts.SyntaxKind;
const ARITHMETIC: Partial<Record<ts.SyntaxKind, (a: number, b: number) => number>> = {
  [Kind.PlusToken]: (a, b) => a + b,
  [Kind.MinusToken]: (a, b) => a - b,
  [Kind.AsteriskToken]: (a, b) => a * b,
  [Kind.SlashToken]: (a, b) => a / b,
  [Kind.AsteriskAsteriskToken]: (a, b) => a ** b,
  [Kind.LessThanLessThanToken]: (a, b) => a << b,
  [Kind.GreaterThanGreaterThanToken]: (a, b) => a >> b,
};
/** Methods that give no more elements than they are given. */
const KEEP_LENGTH = ["map", "filter", "toReversed", "values", "keys", "splice"];

function constant(value: Constant): Value {
  return typeof value === "number"
    ? { oneOf: [value], min: value, max: value }
    : { oneOf: [value] };
}

function numberIn({ min, max }: Value): number | undefined {
  return min === max ? min : undefined;
}

/** Applies `combine` if both are known. */
function both<Part>(a: Part | undefined, b: Part | undefined, combine: (a: Part, b: Part) => Part) {
  return a === undefined || b === undefined ? undefined : combine(a, b);
}

/** The lowest of the limits that are known. */
export function least(...limits: (number | undefined)[]): number | undefined {
  const known = limits.filter((limit) => limit !== undefined);
  return known.length > 0 ? Math.min(...known) : undefined;
}

function either(a: Value, b: Value): Value {
  return {
    oneOf: both(a.oneOf, b.oneOf, (a, b) => [...new Set([...a, ...b])]),
    min: both(a.min, b.min, Math.min),
    max: both(a.max, b.max, Math.max),
    length: both(a.length, b.length, Math.max),
  };
}

/** Whether the value counts as true, if that is known. */
export function truthOf({ oneOf }: Value): boolean | undefined {
  if (oneOf?.every(Boolean)) return true;
  return oneOf && !oneOf.some(Boolean) ? false : undefined;
}

export function equality({ oneOf: a }: Value, { oneOf: b }: Value): boolean | undefined {
  if (!a || !b) return undefined;
  if (!a.some((each) => b.includes(each))) return false;
  return a.length === 1 && b.length === 1 ? true : undefined;
}

function truth(known: boolean | undefined): Value {
  return known === undefined ? {} : constant(known);
}

const onlyResultOf = cached((callable: Callable): ts.Expression | undefined => {
  const { body } = callable;
  if (!ts.isBlock(body)) return body;
  const last = body.statements.at(-1);
  if (!last || !ts.isReturnStatement(last)) return undefined;
  const returns = [...descendants(body)].filter(ts.isReturnStatement)
    .filter((each) => ts.findAncestor(each, isCallable) === callable);
  return returns.length === 1 ? last.expression : undefined;
});

const constantsOf = cached(({ statements }: ts.SourceFile) =>
  new Map(
    statements.filter(ts.isVariableStatement)
      .flatMap(({ declarationList }) => [...declarationList.declarations])
      .map(({ name, initializer }) => [name.getText(), initializer]),
  )
);

export class Values {
  readonly #known = new WeakMap<Context, Map<ts.Node, Value>>();
  readonly #numbers = new Map<unknown, number>();
  #calls = 0;

  /** `absent` names fields that are taken to be undefined. */
  constructor(private readonly source: KernelSource, private readonly absent: string[] = []) {}

  of(expression: ts.Expression, context: Context): Value {
    if (!this.#known.has(context)) this.#known.set(context, new Map());
    const known = this.#known.get(context)!;
    if (!known.has(expression)) {
      // A constant that is defined by itself is unknown.
      known.set(expression, {});
      known.set(expression, this.#evaluate(bare(expression), context));
    }
    return known.get(expression)!;
  }

  /** The context in which `callable` runs, when it is called with `given`. */
  enter(callable: Callable, given: (Value | undefined)[], outer: Context = NO_CONTEXT): Context {
    const context = new Map(outer);
    callable.parameters.forEach((parameter, index) => {
      const { initializer, dotDotDotToken } = parameter;
      if (dotDotDotToken) return void context.set(parameter, { length: given.length - index });
      const absent = initializer ? this.of(initializer, NO_CONTEXT) : constant(undefined);
      const value = index < given.length ? given[index] ?? {} : absent;
      const mayBeAbsent = initializer && (value.oneOf?.includes(undefined) ?? false);
      context.set(parameter, mayBeAbsent ? {} : value);
    });
    return context;
  }

  /** The values of a call's arguments, with their types. */
  argumentsOf(call: ts.CallExpression | ts.NewExpression, context: Context): (Value | undefined)[] {
    return (call.arguments ?? [] as readonly ts.Expression[]).flatMap((argument) => {
      const type = this.source.typeOf(argument);
      // A spread of unknown length leaves every later parameter unknown.
      if (ts.isSpreadElement(argument)) return Array(8).fill(undefined);
      const value = this.of(argument, context);
      return [{ ...value, type: this.#narrower(value.type, type) }];
    });
  }

  /** Two contexts with the same key give the same results. */
  keyOf(context: Context): string {
    return [...context].map(([parameter, value]) => {
      const { oneOf, min, max, length, type, closure, fields, thrown } = value;
      const inner = closure && `${this.#number(closure.callable)}(${this.keyOf(closure.context)})`;
      const parts = [oneOf?.map(String), min, max, length, this.#kindsWithin(type), inner, thrown];
      return JSON.stringify([this.#number(parameter), ...parts, fields && this.#number(fields)]);
    }).join();
  }

  /** The number that a comment declares: a sum of products of numbers and constants. */
  declared({ expression }: Declared, at: ts.Node): number {
    const factor = (word: string): number => {
      const files = [at.getSourceFile(), ...this.source.imported];
      const found = files.map(constantsOf).find((constants) => constants.has(word))?.get(word);
      const value = found ? this.of(found, NO_CONTEXT).max : Number(word);
      if (value! >= 0) return value!;
      throw new Error(`${placeOf(at)}: "${word}" is neither a number nor a constant`);
    };
    return expression.split(" + ")
      .map((term) => term.split(" * ").reduce((product, word) => product * factor(word), 1))
      .reduce((sum, term) => sum + term);
  }

  /** The most elements between two indexes. */
  span(start: ts.Expression, end: ts.Expression, context: Context): number | undefined {
    const last = bare(end);
    const isOffset = ts.isBinaryExpression(last) && last.operatorToken.kind === Kind.PlusToken &&
      last.left.getText() === start.getText();
    if (isOffset) return this.of(last.right, context).max;
    return both(this.of(end, context).max, this.of(start, context).min, (a, b) => a - b);
  }

  #number(thing: unknown): number {
    if (!this.#numbers.has(thing)) this.#numbers.set(thing, this.#numbers.size);
    return this.#numbers.get(thing)!;
  }

  #fieldType(type: ts.Type | undefined, name: string): ts.Type | undefined {
    const field = type?.getNonNullableType().getProperty(name);
    return field && this.source.checker.getTypeOfSymbol(field);
  }

  /** The values that the `type` field of such an object can have. */
  #kinds(type: ts.Type | undefined): string[] | undefined {
    return type && this.#kindsOf(type);
  }

  readonly #kindsOf = cached((type: ts.Type) => {
    const field = this.#fieldType(type, "type");
    const parts = field?.isUnion() ? field.types : field && [field];
    if (!parts?.every((part) => part.isStringLiteral())) return undefined;
    return parts.map((part) => (part as ts.StringLiteralType).value);
  });

  /** The same for an object, or for the object of a capability. */
  #kindsWithin(type: ts.Type | undefined): string[] | undefined {
    return this.#kinds(type) ?? this.#kinds(this.#fieldType(type, "object"));
  }

  #narrower(a: ts.Type | undefined, b: ts.Type | undefined): ts.Type | undefined {
    const [first, second] = [a, b].map((type) => this.#kindsWithin(type)?.length ?? Infinity);
    return second! < first! ? b : first! < Infinity ? a : undefined;
  }

  #evaluate(node: ts.Expression, context: Context): Value {
    if (ts.isNumericLiteral(node)) return constant(Number(node.text));
    if (ts.isStringLiteral(node)) return { ...constant(node.text), length: node.text.length };
    if (node.kind === Kind.TrueKeyword) return constant(true);
    if (node.kind === Kind.FalseKeyword) return constant(false);
    if (isCallable(node)) return { closure: { callable: node, context } };
    if (ts.isIdentifier(node)) return this.#variable(node, context);
    if (ts.isBinaryExpression(node)) return this.#binary(node, context);
    if (ts.isCallExpression(node)) return this.#result(node, context);
    if (ts.isPropertyAccessExpression(node)) {
      const symbol = this.source.symbolOf(node.name);
      if (symbol && symbol.flags & ts.SymbolFlags.Variable) {
        return this.#variable(node.name, context);
      }
      return this.#field(this.of(node.expression, context), node.expression, node.name.text);
    }
    if (ts.isPrefixUnaryExpression(node)) {
      const operand = this.of(node.operand, context);
      const [known, number] = [truthOf(operand), numberIn(operand)];
      if (node.operator === Kind.ExclamationToken && known !== undefined) return constant(!known);
      return node.operator === Kind.MinusToken && number !== undefined ? constant(-number) : {};
    }
    if (ts.isConditionalExpression(node)) {
      const known = truthOf(this.of(node.condition, context));
      const [yes, no] = [this.of(node.whenTrue, context), this.of(node.whenFalse, context)];
      return known === undefined ? either(yes, no) : known ? yes : no;
    }
    if (ts.isArrayLiteralExpression(node)) {
      const lengths = node.elements.map((each) =>
        ts.isSpreadElement(each) ? this.of(each.expression, context).length ?? Infinity : 1
      );
      const length = lengths.reduce((sum, each) => sum + each, 0);
      // An empty array that is given a name is there to be filled.
      const isFilled = length === 0 && !ts.isBinaryExpression(node.parent);
      return length < Infinity && !isFilled ? { length } : {};
    }
    const isFrozen = ts.isAsExpression(node.parent) && node.parent.type.getText() === "const";
    if (!ts.isObjectLiteralExpression(node)) return {};
    return {
      length: node.properties.some(ts.isSpreadAssignment) ? undefined : node.properties.length,
      fields: !isFrozen ? undefined : (name) => {
        const found = node.properties.find((each) => each.name?.getText() === name);
        return found && ts.isPropertyAssignment(found) ? this.of(found.initializer, context) : {};
      },
    };
  }

  #variable(name: ts.MemberName, context: Context): Value {
    if (name.text === "undefined") return constant(undefined);
    const symbol = this.source.symbolOf(name);
    const declaration = symbol?.valueDeclaration;
    if (!declaration) return {};
    if (isCallable(declaration)) return { closure: { callable: declaration, context } };
    const value = this.source.isReassigned(symbol) ? {} : this.#bound(declaration, context);
    return this.#limited(value, declaration);
  }

  /** The value with which a variable, a parameter or a part of a pattern starts. */
  #bound(declaration: ts.Node, context: Context): Value {
    if (context.has(declaration)) return context.get(declaration)!;
    if (ts.isVariableDeclaration(declaration) && declaration.initializer) {
      const isGlobal = ts.isSourceFile(declaration.parent.parent.parent);
      return this.of(declaration.initializer, isGlobal ? NO_CONTEXT : context);
    }
    if (!ts.isBindingElement(declaration) || declaration.initializer) return {};
    const { parent: pattern, propertyName = declaration.name } = declaration;
    if (!ts.isObjectBindingPattern(pattern)) return {};
    return this.#field(this.#bound(pattern.parent, context), pattern, propertyName.getText());
  }

  #limited(value: Value, declaration: ts.Node): Value {
    const holder = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
    const declared = !ts.isIterationStatement(holder, false) && declaredOn(holder, "bound");
    if (!declared) return value;
    const limit = this.declared(declared, declaration);
    return { ...value, max: least(value.max, limit), length: least(value.length, limit) };
  }

  #field(owner: Value, at: ts.Node, name: string): Value {
    if (this.absent.includes(name)) return constant(undefined);
    if (owner.fields) return owner.fields(name) ?? {};
    if ((name === "length" || name === "size") && owner.length !== undefined) {
      return { min: 0, max: owner.length };
    }
    const own = this.source.typeOf(at);
    const type = this.#narrower(owner.type, own);
    // Where the object may be missing, so may its `type`.
    const isThere = own.getNonNullableType() === own;
    const kinds = name === "type" ? this.#kinds(type) : undefined;
    if (kinds) return { oneOf: isThere ? kinds : [...kinds, undefined] };
    const [declaration] = own.getNonNullableType().getProperty(name)?.declarations ?? [];
    const value = { type: name === "object" ? this.#fieldType(type, name) : undefined };
    return declaration ? this.#limited(value, declaration) : value;
  }

  #binary(node: ts.BinaryExpression, context: Context): Value {
    const { kind } = node.operatorToken;
    const [a, b] = [this.of(node.left, context), this.of(node.right, context)];
    if (kind === Kind.CommaToken) return b;
    if (kind === Kind.InstanceOfKeyword && a.thrown) {
      return constant(a.thrown === node.right.getText());
    }
    if (kind === Kind.EqualsEqualsEqualsToken) return truth(equality(a, b));
    if (kind === Kind.ExclamationEqualsEqualsToken) {
      const equal = equality(a, b);
      return truth(equal === undefined ? undefined : !equal);
    }
    if (kind === Kind.QuestionQuestionToken) return { length: either(a, b).length };
    if (kind === Kind.AmpersandAmpersandToken || kind === Kind.BarBarToken) {
      const decisive = kind === Kind.BarBarToken;
      if (truthOf(a) !== undefined) return truthOf(a) === decisive ? a : b;
      const isBoolean = this.source.typeOf(node).flags &
        ts.TypeFlags.BooleanLike;
      return isBoolean && truthOf(b) === decisive ? b : {};
    }
    const apply = ARITHMETIC[kind];
    const [left, right] = [numberIn(a), numberIn(b)];
    if (!apply) return {};
    if (left !== undefined && right !== undefined) return constant(apply(left, right));
    if (kind === Kind.PlusToken) {
      return { min: both(a.min, b.min, apply), max: both(a.max, b.max, apply) };
    }
    if (kind === Kind.MinusToken) return { max: both(a.max, b.min, apply) };
    if (kind === Kind.AsteriskToken && left! > 0) return { max: both(left, b.max, apply) };
    const scales = kind === Kind.AsteriskToken || kind === Kind.SlashToken;
    return scales && right! > 0 ? { max: both(a.max, right, apply) } : {};
  }

  #result(call: ts.CallExpression, context: Context): Value {
    const callee = bare(call.expression);
    const given = (): Value[] => call.arguments.map((each) => this.of(each, context));
    if (ts.isPropertyAccessExpression(callee)) {
      const [name, text] = [callee.name.text, callee.getText()];
      if (text === "Math.min") return { max: least(...given().map(({ max }) => max)) };
      if (text === "Math.max") return { max: given().reduce(either).max };
      if (/^Math\.(ceil|floor)$/.test(text)) return { max: both(given()[0]!.max, 0, Math.ceil) };
      if (/^Object\.(keys|values|entries)$/.test(text)) return { length: given()[0]!.length };
      const { length } = this.of(callee.expression, context);
      if (KEEP_LENGTH.includes(name)) return { length };
      if (name === "slice" || name === "subarray") {
        const [start, end] = call.arguments;
        return { length: least(length, start && end && this.span(start, end, context)) };
      }
    }
    // A function that returns in one place, at its end, is looked into.
    const { closure } = this.of(callee, context);
    const returned = closure && this.#calls < 4 && onlyResultOf(closure.callable);
    if (!returned) return {};
    this.#calls++;
    const value = this.of(returned, this.enter(closure.callable, this.argumentsOf(call, context)));
    this.#calls--;
    return value;
  }
}
