// Makes the counting build: a copy of the kernel that counts its operations as the analysis does,
// and asserts every bound that the analysis derived or was told. counter.ts is its other half.

import { fileURLToPath } from "node:url";
import ts from "typescript";
import { Analysis, isOperation, STEPS } from "./bound.ts";
import type { Counter, Site } from "./counter.ts";
import { type Edit, loadWith, overlayOf } from "./load.ts";
import {
  bare,
  type Callable,
  isCallable,
  KernelSource,
  nameOf,
  type Overlay,
  pathOf,
  placeOf,
  rewrite,
} from "./source.ts";

const COUNTER = new URL("counter.ts", import.meta.url);

export interface Analyses {
  operations: Analysis;
  nanoseconds: Analysis;
}

let unchanged: Analyses | undefined;

/** The analyses of the kernel, with `edits` made to its source. */
export function analyse(edits: Edit[] = []): Analyses {
  if (edits.length === 0 && unchanged) return unchanged;
  const source = new KernelSource(overlayOf(edits));
  const made = {
    operations: new Analysis(source),
    nanoseconds: new Analysis(source, "nanoseconds"),
  };
  return edits.length === 0 ? unchanged = made : made;
}

/** Loads `modules`, such that the kernel that they import is the counting build. */
export function loadCounting<Exports>(
  modules: URL[],
  analyses: Analyses = analyse(),
): Promise<Exports & { counter: Counter }> {
  const sites: Site[] = [];
  const { source } = analyses.operations;
  const overlay: Overlay = new Map(source.overlay);
  const header = `import { counter as $counter } from ${JSON.stringify(fileURLToPath(COUNTER))};`;
  for (const file of source.files) {
    overlay.set(pathOf(file.fileName), header + instrument(file, analyses, sites));
  }
  const filled = `${Deno.readTextFileSync(COUNTER)}\ncounter.sites = ${JSON.stringify(sites)};`;
  return loadWith(overlay.set(pathOf(fileURLToPath(COUNTER)), filled), COUNTER, ...modules);
}

function roleOf(callable: Callable, analysis: Analysis): Pick<Site, "role" | "limit"> {
  const summary = analysis.summaries.get(callable);
  if (summary === "outside") return { role: "outside" };
  if (summary !== undefined) return { role: "summary", limit: summary };
  if (analysis.limits.has(callable)) return { role: "recursive" };
  const isStep = STEPS.includes(callable.name?.getText()!) ||
    analysis.calls.events.includes(callable);
  return isStep ? { role: "step" } : analysis.reached.has(callable) ? {} : { role: "unreached" };
}

function instrument(
  file: ts.SourceFile,
  { operations, nanoseconds }: Analyses,
  sites: Site[],
): string {
  const { calls } = operations;
  const site = (node: ts.Node, more: Partial<Site> = {}): number =>
    sites.push({ place: placeOf(node), limit: operations.limits.get(node)?.limit, ...more }) - 1;
  const turns = (loop: ts.Node): string => `$turns${loop.pos}`;
  const text = (node: ts.Node): string => rewrite(node, visit);

  function functionBody(callable: Callable, body: string): string {
    const role = roleOf(callable, operations);
    const index = site(callable, { ...role, entry: calls.entries.get(callable) });
    const statements = ts.isBlock(callable.body) ? body.slice(1, -1) : `return ${body};`;
    if (!role.role || role.role === "unreached") {
      return `{ $counter.enter(${index}); ${statements} }`;
    }
    return `{ const $leave = $counter.open(${index}); try { ${statements} } finally { $leave(); } }`;
  }

  function call(node: ts.CallExpression, inner: () => string): string {
    const callee = bare(node.expression);
    const target = calls.targetOf(node);
    if (target.kind === "foreign") return `$counter.foreign(() => ${inner()})`;
    if (target.kind === "code" && nameOf(target.callables[0]!) === "Kernel.spend") {
      const index = site(node, { limit: nanoseconds.limits.get(node)?.limit });
      return `${text(callee)}($counter.charge(${index}, ${text(node.arguments[0]!)}))`;
    }
    if (target.kind !== "linear" || !ts.isPropertyAccessExpression(callee)) return inner();
    const [index, given] = [site(node, { linear: target.linear }), node.arguments.map(text)];
    return `$counter.builtIn(${index}, ${
      text(callee.expression)
    }, "${callee.name.text}", [${given}])`;
  }

  function visit(node: ts.Node, inner: () => string): string {
    // What runs when a module is loaded is in no step.
    if (
      !node.parent ||
      !ts.findAncestor(node.parent, (each) => isCallable(each) || ts.isClassLike(each))
    ) {
      return inner();
    }
    const { parent } = node;
    let made: string;
    if (ts.isCallExpression(node)) made = call(node, inner);
    else if (ts.isSpreadElement(node) || ts.isSpreadAssignment(node)) {
      made = `...$counter.spread(${site(node)}, ${text(node.expression)})`;
    } else made = inner();
    if (ts.isIterationStatement(node, false)) made = `{ let ${turns(node)} = 0; ${made} }`;
    if (isOperation(node)) {
      made = `$counter.count(); ${made}`;
      if (!("statements" in parent)) made = `{ ${made} }`;
    }
    if (ts.isIterationStatement(parent, false) && parent.statement === node) {
      return `{ $counter.turn(${site(parent)}, ++${turns(parent)}); ${made} }`;
    }
    return isCallable(parent) && parent.body === node ? functionBody(parent, made) : made;
  }

  return text(file);
}
