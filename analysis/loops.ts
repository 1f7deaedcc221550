// Derives how often a loop can go round, for the three shapes that most of the kernel's loops have.

import ts from "typescript";
import { bare, descendants, targetOf } from "./source.ts";
import { type Context, least, type Values } from "./values.ts";

const Kind = ts.SyntaxKind;

/** The operands of a chain of one operator, such as `a && b && c`. */
function operands(node: ts.Expression | undefined, operator: ts.SyntaxKind): ts.Expression[] {
  if (!node) return [];
  const inner = bare(node);
  if (!ts.isBinaryExpression(inner) || inner.operatorToken.kind !== operator) return [inner];
  return [...operands(inner.left, operator), ...operands(inner.right, operator)];
}

export function derivedBound(
  loop: ts.IterationStatement,
  values: Values,
  context: Context,
): number | undefined {
  // for (const core of cores)
  if (ts.isForOfStatement(loop) || ts.isForInStatement(loop)) {
    return values.of(loop.expression, context).length;
  }
  if (!ts.isForStatement(loop)) return undefined;
  const { initializer, condition, incrementor, statement } = loop;
  const tests = operands(condition, Kind.AmpersandAmpersandToken);
  const changedInBody = [...descendants(statement)].map((node) => targetOf(node)?.getText());
  return least(
    ...operands(incrementor, Kind.CommaToken).map((step) => {
      const name = targetOf(step)?.getText();
      if (!name || changedInBody.includes(name)) return undefined;

      // for (level = context; level; level = level.parent), where `parent` declares a bound
      if (ts.isBinaryExpression(step) && step.right.getText().startsWith(`${name}.`)) {
        const ends = tests.some((test) => [name, step.right.getText()].includes(test.getText()));
        return ends ? values.of(step.right, context).max : undefined;
      }

      // for (let index = 0; index < limit; index++)
      const start = initializer && ts.isVariableDeclarationList(initializer)
        ? initializer.declarations.find((each) => each.name.getText() === name)?.initializer
        : undefined;
      const first = start && values.of(start, context).min;
      if (step.getText() !== `${name}++` || first === undefined) return undefined;
      return least(
        ...tests.filter(ts.isBinaryExpression).map(({ left, operatorToken, right }) => {
          const { max } = values.of(right, context);
          if (left.getText() !== name || max === undefined) return undefined;
          if (operatorToken.kind === Kind.LessThanToken) return Math.max(0, Math.ceil(max - first));
          return operatorToken.kind === Kind.LessThanEqualsToken ? max - first + 1 : undefined;
        }),
      );
    }),
  );
}
