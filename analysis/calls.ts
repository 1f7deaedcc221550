// Which functions a call or a read of a field can reach.
//
// The kernel keeps closures for later, as `Work` and the like. A call of a value whose type has such
// a name can reach every function in the kernel that was written as a value of that type.

import ts from "typescript";
import { builtIn, type Linear } from "./builtins.ts";
import {
  bare,
  cached,
  type Callable,
  isCallable,
  type KernelSource,
  nameOf,
  pathOf,
} from "./source.ts";

/** The types by which the kernel reaches code that is not its own. */
const FOREIGN = ["Host", "Worker", "Observer", "DeviceMethods", "FaultListener"];
/** A call of a `Method` reaches the members of every `Implementation`. */
const METHOD = { type: "Method", table: "Implementation" };
/** Types whose functions begin a step's work after a preemption point. */
const PIECES = ["Work", "NextPiece", "Preparation"];

export type Target =
  | { kind: "code"; callables: Callable[] }
  | { kind: "constant" }
  /** The host's code, which is no part of the step. */
  | { kind: "foreign" }
  | { kind: "linear"; linear: Linear }
  | { kind: "unknown"; name: string };

function typeNameOf(signature: ts.Node | undefined): string | undefined {
  const parent = signature?.parent;
  return parent && ts.isTypeAliasDeclaration(parent) ? parent.name.text : undefined;
}

export class Calls {
  /** The names of the methods of objects, and of the pieces of long operations. */
  readonly entries: Map<Callable, string> = new Map();
  /** Functions that the kernel gives the host, to be run between two steps. */
  readonly events: Callable[] = [];
  readonly #byType = new Map<string, Callable[]>();
  readonly #classes: ts.ClassDeclaration[] = [];

  constructor(private readonly source: KernelSource) {
    for (const node of source.nodes()) {
      if (!pathOf(node.getSourceFile().fileName).startsWith("kernel/")) continue;
      if (ts.isClassDeclaration(node)) this.#classes.push(node);
      if (!isCallable(node)) continue;
      const type = this.#typeOf(node);
      if (type) this.#byType.set(type, [...this.#byType.get(type) ?? [], node]);
      if (type === METHOD.type) this.entries.set(node, nameOf(node));
      if (PIECES.includes(type!)) this.entries.set(node, `${nameOf(node)}, a piece`);
      const { parent } = node;
      if (ts.isCallExpression(parent) && parent.expression.getText().endsWith("host.inject")) {
        this.events.push(node);
      }
    }
  }

  readonly targetOf: (call: ts.CallExpression | ts.NewExpression) => Target = cached((call) =>
    this.#target(call)
  );

  /** The getters that a read of this field can run. */
  readonly gettersOf: (field: ts.Symbol) => Callable[] = cached(({ declarations = [] }) =>
    this.#withOverrides(declarations).filter(ts.isGetAccessorDeclaration) as Callable[]
  );

  #target(call: ts.CallExpression | ts.NewExpression): Target {
    const callee = bare(call.expression);
    if (callee.kind === ts.SyntaxKind.ImportKeyword) return { kind: "constant" };
    const { declaration } = this.source.checker.getResolvedSignature(call) ?? {};
    const unknown = { kind: "unknown", name: callee.getText() } as const;
    if (!declaration) return unknown;
    const path = pathOf(declaration.getSourceFile().fileName);
    const owner = (ts.findAncestor(
      declaration,
      (node) =>
        ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node) ||
        ts.isVariableDeclaration(node),
    ) as ts.NamedDeclaration | undefined)?.name?.getText();
    // Whatever the board does is one instruction or one access to a register.
    if (path.startsWith("hw/")) return { kind: "constant" };
    if (!this.source.owns(declaration)) {
      const method = ts.isNewExpression(call)
        ? "new"
        : ts.getNameOfDeclaration(declaration)?.getText();
      const name = `${owner}.${method ?? "call"}`;
      const linear = builtIn(name);
      if (!linear) return { kind: "unknown", name };
      return linear === "constant" ? { kind: "constant" } : { kind: "linear", linear };
    }
    if (FOREIGN.includes(owner!)) return { kind: "foreign" };
    if (isCallable(declaration)) {
      const members = ts.isPropertyAccessExpression(callee) ? this.#members(callee.name) : [];
      return { kind: "code", callables: [...new Set([declaration, ...members])] };
    }
    const inTable = ts.isPropertyAccessExpression(callee) &&
      [...this.entries].find(([, name]) => name === callee.getText().replace("Methods.", "."));
    const callables = inTable ? [inTable[0]] : this.#byType.get(typeNameOf(declaration)!);
    return callables ? { kind: "code", callables } : unknown;
  }

  /** The class that `name` stands for, if it is one of the kernel's. */
  classOf(name: ts.Expression): ts.ClassDeclaration | undefined {
    const declaration = this.source.symbolOf(name)?.valueDeclaration;
    const isOwn = declaration && ts.isClassDeclaration(declaration) &&
      this.source.owns(declaration);
    return isOwn ? declaration : undefined;
  }

  baseOf({ heritageClauses }: ts.ClassDeclaration): ts.ClassDeclaration | undefined {
    const clause = heritageClauses?.find(({ token }) => token === ts.SyntaxKind.ExtendsKeyword);
    return clause && this.classOf(clause.types[0]!.expression);
  }

  #members(name: ts.MemberName): Callable[] {
    const isSuper = name.parent.getText().startsWith("super.");
    return isSuper ? [] : this.#withOverrides(this.source.symbolOf(name)?.declarations ?? []);
  }

  #withOverrides(members: ts.Declaration[]): Callable[] {
    const derives = (each: ts.ClassDeclaration | undefined, from: ts.Node): boolean =>
      each !== undefined && (each === from || derives(this.baseOf(each), from));
    return members.filter((member) => this.source.owns(member)).flatMap((member) => [
      member,
      ...this.#classes.filter((each) => each !== member.parent && derives(each, member.parent))
        .flatMap(({ members }) => [...members])
        .filter(({ name }) => name?.getText() === ts.getNameOfDeclaration(member)?.getText()),
    ]).filter(isCallable);
  }

  /** The name of the type that a function is written as a value of. */
  #typeOf(callable: Callable): string | undefined {
    const member = ts.isPropertyAssignment(callable.parent) ? callable.parent : callable;
    const table = member.parent.parent;
    const isInTable = ts.isObjectLiteralElement(member) && ts.isVariableDeclaration(table) &&
      table.type?.getText().startsWith(METHOD.table);
    if (isInTable) return METHOD.type;
    if (!ts.isExpression(callable)) return undefined;
    const type = this.source.checker.getContextualType(callable);
    const signatures = (type?.isUnion() ? type.types : [type]).flatMap((part) =>
      part?.getCallSignatures() ?? []
    );
    return typeNameOf(signatures[0]?.declaration);
  }
}
