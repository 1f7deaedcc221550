// Makes JavaScript count its steps, so that it can be preempted.
//
// A step is counted wherever code can run again: on entry to a function, at each turn of a loop,
// and in the initialisers of parameters and fields, which can recurse without entering any body.
// The TypeScript parser finds those places; the text is then spliced, which is ten times quicker
// than having the compiler print a transformed tree.

import ts from "typescript";
import { REFILL_NAME, RESERVED_PREFIX, STEPS_NAME } from "../worker/image.ts";
import { decodeMappings, encodeMappings } from "../worker/source_map.ts";
import { BuildError, keepName, locate, META_NAME, type Module } from "./module.ts";

const STEP = `--${STEPS_NAME}[0]<0&&${REFILL_NAME}()`;

const NO_IMPORT = `(async()=>{throw new TypeError("SOS has no import(): use a static import")})`;

/** Puts `text` in the place of `length` characters. */
interface Edit {
  position: number;
  length: number;
  text: string;
}

function isLoopBody(node: ts.Node, parent: ts.Node): boolean {
  return ts.isIterationStatement(parent, false) && parent.statement === node;
}

function isFunctionBody(node: ts.Node, parent: ts.Node): boolean {
  return ts.isFunctionLike(parent) && "body" in parent && parent.body === node;
}

/** Whether `node` is evaluated for a call or a `new`, outside any function's body. */
function runsBeforeBody(node: ts.Node, parent: ts.Node, grandparent: ts.Node): boolean {
  if (ts.isComputedPropertyName(parent)) return ts.isBindingElement(grandparent);
  return (ts.isParameter(parent) || ts.isBindingElement(parent) ||
    ts.isPropertyDeclaration(parent)) && parent.initializer === node;
}

/** Whether evaluating `node` calls nothing. A function must stay bare to be given its name. */
function isInert(node: ts.Node): boolean {
  return ts.isLiteralExpression(node) || ts.isArrowFunction(node) || ts.isFunctionExpression(node);
}

function isStaticName(member: ts.ClassElement): boolean {
  const isStatic = (ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Static) !== 0;
  return isStatic && member.name !== undefined && "text" in member.name &&
    member.name.text === "name";
}

/** The edits, in order of position. `refuse` reports code that cannot be metered. */
function findEdits(file: ts.SourceFile, refuse: (at: number, why: string) => never): Edit[] {
  const edits: Edit[] = [];
  const insert = (position: number, text: string) => edits.push({ position, length: 0, text });
  const substitute = (node: ts.Node, text: string) =>
    edits.push({ position: node.getStart(file), length: node.getWidth(file), text });

  function visit(node: ts.Node, parent: ts.Node, grandparent: ts.Node): void {
    let closer = "";
    const isBody = isLoopBody(node, parent) || isFunctionBody(node, parent);
    if (isBody && ts.isBlock(node)) {
      insert(node.getStart(file) + 1, `${STEP};`);
    } else if (isLoopBody(node, parent)) {
      insert(node.getStart(file), `{${STEP};`);
      closer = "}";
    } else if (isBody || (runsBeforeBody(node, parent, grandparent) && !isInert(node))) {
      insert(node.getStart(file), `(${STEP},`);
      closer = ")";
    }

    if (ts.isClassDeclaration(node) && node.name && !node.members.some(isStaticName)) {
      insert(node.members.pos, `static{${keepName("this", node.name.text)}}`);
    }

    if (ts.isIdentifier(node) && node.text.startsWith(RESERVED_PREFIX)) {
      refuse(node.getStart(file), `names that start with ${RESERVED_PREFIX} are reserved`);
    } else if (node.kind === ts.SyntaxKind.ImportKeyword) {
      substitute(node, NO_IMPORT);
    } else if (ts.isMetaProperty(node) && node.keywordToken === ts.SyntaxKind.ImportKeyword) {
      substitute(node, node.name.text === "meta" ? `(${META_NAME}())` : NO_IMPORT);
    } else {
      ts.forEachChild(node, (child) => visit(child, node, parent));
    }
    if (closer !== "") insert(node.end, closer);
  }

  ts.forEachChild(file, (child) => visit(child, file, file));
  return edits.sort((a, b) => a.position - b.position);
}

function splice(code: string, edits: readonly Edit[]): string {
  let result = "", copied = 0;
  for (const { position, length, text } of edits) {
    result += code.slice(copied, position) + text;
    copied = position + length;
  }
  return result + code.slice(copied);
}

/** No edit adds a line, so only columns move. */
function shiftMappings(file: ts.SourceFile, mappings: string, edits: readonly Edit[]): string {
  const lines = decodeMappings(mappings);
  for (const { position, length, text } of edits.toReversed()) {
    const { line, character } = file.getLineAndCharacterOfPosition(position);
    for (const segment of lines[line] ?? []) {
      if (segment.column >= character + length) segment.column += text.length - length;
    }
  }
  return encodeMappings(lines);
}

/** Meters `code`, a module in plain JavaScript whose `mappings` lead to the file called `name`. */
export function meter(name: string, code: string, mappings: string): Module {
  const file = ts.createSourceFile("module.js", code, {
    languageVersion: ts.ScriptTarget.Latest,
    jsDocParsingMode: ts.JSDocParsingMode.ParseNone,
  });
  const refuse = (position: number, why: string): never => {
    const { line, character } = file.getLineAndCharacterOfPosition(position);
    throw new BuildError(`${locate(name, mappings, line, character)}: ${why}`);
  };
  // A loop could hide in text that the parser skipped.
  const [doubt] = (file as { parseDiagnostics?: ts.DiagnosticWithLocation[] }).parseDiagnostics!;
  if (doubt) refuse(doubt.start, ts.flattenDiagnosticMessageText(doubt.messageText, " "));

  const edits = findEdits(file, refuse);
  const { statements } = file;
  return {
    code: splice(code, edits),
    mappings: shiftMappings(file, mappings, edits),
    functions: statements.filter(ts.isFunctionDeclaration).flatMap(({ name }) => name?.text ?? []),
    imports: statements.filter((node) =>
      ts.isImportDeclaration(node) || ts.isExportDeclaration(node)
    ).flatMap(({ moduleSpecifier: from }) => from && ts.isStringLiteral(from) ? [from.text] : []),
  };
}
