// Notes what a file imports and exports, while it is parsed.
//
// A CommonJS file's exports must be known before it runs, if an ES module is to import them by
// name. As in Node, they are read from the usual ways of writing them.

import type {
  AnyNode,
  AssignmentExpression,
  CallExpression,
  Identifier,
  ImportDeclaration,
  Literal,
  Pattern,
} from "acorn";
import type { Format, Import, Outline, Position } from "../../../libsos/loader/contract.ts";

type Node = AnyNode | null | undefined;

const isName = (node: Node, name: string): boolean =>
  node?.type === "Identifier" && node.name === name;

function stringOf(node: Node): string | undefined {
  if (node?.type === "TemplateLiteral" && node.expressions.length === 0) {
    return node.quasis[0]!.value.cooked ?? undefined;
  }
  return node?.type === "Literal" && typeof node.value === "string" ? node.value : undefined;
}

/** The name in `.name` or `["name"]`, and likewise of a key in an object literal. */
function keyOf(key: Node, computed: boolean): string | undefined {
  return key?.type === "Identifier" && !computed ? key.name : stringOf(key);
}

function memberOf(node: Node): string | undefined {
  return node?.type === "MemberExpression" ? keyOf(node.property, node.computed) : undefined;
}

function isModuleExports(node: Node): boolean {
  return node?.type === "MemberExpression" && isName(node.object, "module") &&
    memberOf(node) === "exports";
}

const isExports = (node: Node): boolean => isName(node, "exports") || isModuleExports(node);

/** The specifier, if `node` is `require("specifier")`. */
function requiredBy(node: Node): string | undefined {
  const isRequire = node?.type === "CallExpression" && isName(node.callee, "require");
  return isRequire ? stringOf(node.arguments[0]) : undefined;
}

const nameOf = (node: Identifier | Literal): string => keyOf(node, false)!;

function boundNames(pattern: Pattern | null): string[] {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern.name];
    case "AssignmentPattern":
      return boundNames(pattern.left);
    case "RestElement":
      return boundNames(pattern.argument);
    case "ArrayPattern":
      return pattern.elements.flatMap(boundNames);
    case "ObjectPattern":
      return pattern.properties.flatMap((it) => boundNames("value" in it ? it.value : it));
    default:
      return [];
  }
}

export class Outliner {
  /** Whether it has a declaration that only an ES module may have, or `import.meta`. */
  hasModuleSyntax = false;
  /** Whether it calls `require` or sets `exports`. */
  looksLikeCommonJs = false;
  usesMeta = false;
  readonly #imports: Import[] = [];
  readonly #calls: Outline["calls"] = [];
  readonly #module = { exports: new Set<string>(), reexports: new Set<string>() };
  readonly #commonJs = { exports: new Set<string>(), reexports: new Set<string>() };
  /** The variables that hold what a `require` gave, with its specifier. */
  readonly #required = new Map<string, string>();

  constructor(private readonly positionOf: (offset: number) => Position) {}

  outline(format: Format): Outline {
    const { exports, reexports } = format === "module" ? this.#module : this.#commonJs;
    const [imports, calls] = [this.#imports, this.#calls];
    return { format, imports, calls, exports: [...exports], reexports: [...reexports] };
  }

  visit(node: AnyNode): void {
    const { exports, reexports } = this.#module;
    switch (node.type) {
      case "CallExpression":
        return this.#call(node);
      case "AssignmentExpression":
        return this.#assignment(node);
      case "VariableDeclarator": {
        const specifier = requiredBy(node.init);
        if (specifier && node.id.type === "Identifier") this.#required.set(node.id.name, specifier);
        return;
      }
      case "ImportExpression": {
        const specifier = stringOf(node.source);
        if (specifier) this.#calls.push([specifier, "import"]);
        return;
      }
      case "MetaProperty":
        if (node.meta.name === "import") this.usesMeta = this.hasModuleSyntax = true;
        return;
      case "ImportDeclaration":
        this.#import(
          node,
          node.specifiers.flatMap((it) =>
            it.type === "ImportNamespaceSpecifier"
              ? []
              : [[it.type === "ImportSpecifier" ? nameOf(it.imported) : "default", it.start]]
          ),
        );
        break;
      case "ExportAllDeclaration":
        this.#import(node, []);
        if (node.exported) exports.add(nameOf(node.exported));
        else reexports.add(nameOf(node.source));
        break;
      case "ExportDefaultDeclaration":
        exports.add("default");
        break;
      case "ExportNamedDeclaration": {
        const { source, specifiers, declaration: it } = node;
        if (source) {
          this.#import({ ...node, source }, specifiers.map((it) => [nameOf(it.local), it.start]));
        }
        for (const { exported } of specifiers) exports.add(nameOf(exported));
        const declared = it?.type === "VariableDeclaration" ? it.declarations : it ? [it] : [];
        for (const name of declared.flatMap(({ id }) => boundNames(id))) exports.add(name);
        break;
      }
      default:
        return;
    }
    this.hasModuleSyntax = true;
  }

  #import(
    { source, attributes }: Pick<ImportDeclaration, "source" | "attributes">,
    names: [name: string, offset: number][],
  ): void {
    this.#imports.push({
      specifier: nameOf(source),
      at: this.positionOf(source.start),
      type: stringOf(attributes.find(({ key }) => nameOf(key) === "type")?.value),
      names: names.map(([name, offset]) => [name, this.positionOf(offset)]),
    });
  }

  #export(name: string | undefined): void {
    if (name?.isWellFormed()) this.#commonJs.exports.add(name);
  }

  #reexport(node: Node): void {
    const specifier = node?.type === "Identifier"
      ? this.#required.get(node.name)
      : requiredBy(node);
    if (specifier) this.#commonJs.reexports.add(specifier);
  }

  #assignment({ left, right }: AssignmentExpression): void {
    if (left.type !== "MemberExpression") return;
    if (isExports(left.object)) this.#export(memberOf(left));
    else if (!isModuleExports(left)) return;
    else if (right.type !== "ObjectExpression") this.#reexport(right);
    else {
      for (const it of right.properties) {
        if (it.type === "SpreadElement") this.#reexport(it.argument);
        else this.#export(keyOf(it.key, it.computed));
      }
    }
    this.looksLikeCommonJs = true;
  }

  #call(node: CallExpression): void {
    const { callee, arguments: [first, second] } = node;
    const name = callee.type === "Identifier" ? callee.name : memberOf(callee);
    if (isName(callee, "require")) {
      this.looksLikeCommonJs = true;
      const specifier = stringOf(first);
      if (specifier) this.#calls.push([specifier, "require"]);
    } else if (name === "defineProperty" && isExports(first)) this.#export(stringOf(second));
    // What TypeScript and Babel make of `export *`.
    else if (name === "__exportStar" || name === "__export") this.#reexport(first);
    else if (name === "forEach" && callee.type === "MemberExpression") {
      const { object } = callee;
      if (object.type !== "CallExpression" || memberOf(object.callee) !== "keys") return;
      this.#reexport(object.arguments[0]);
    }
  }
}
