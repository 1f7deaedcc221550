// The text that the meter inserts into code, and how to see the code without it.

/** Names that start so belong to the meter. It refuses code that uses one. */
export const RESERVED_PREFIX = "__sos_";
/** An Int32Array whose first element is the number of steps left before the next check. */
export const STEPS_NAME = `${RESERVED_PREFIX}steps`;
/** The function that metered code calls when that number falls below zero. */
export const REFILL_NAME = `${RESERVED_PREFIX}refill`;
/** What `import(` becomes. Each module has its own, and the global one is for `eval`. */
export const IMPORT_NAME = `${RESERVED_PREFIX}import`;
/** A fixed method of numbers that counts a step. No variable can be put in its way. */
export const STEP_METHOD = `${RESERVED_PREFIX}step`;

/** These have no value, since a loop's last statement may be the result of an `eval`. */
export const STEP = `void(--${STEPS_NAME}[0]<0&&${REFILL_NAME}())`;
export const STEP_IN_WITH = `0..${STEP_METHOD}()`;

/** Comes before an inserted bracket or semicolon, to tell it from one of the source. */
export const MARK = `/*${RESERVED_PREFIX}*/`;

/** Marks any other inserted code, which holds no comment. */
export function marked(code: string): string {
  return `${MARK} ${code}${MARK}`;
}

const [mark, step, stepInWith] = [MARK, STEP, STEP_IN_WITH].map(RegExp.escape);
const anyStep = `(?:${step}|${stepInWith})`;
const INSERTED = [
  `${mark}[;{(]${anyStep}[;,]`,
  `${mark}[})]`,
  `${mark} [^/\\n]*${mark}`,
  `${anyStep};`,
  `${RESERVED_PREFIX}(?=import)`,
].join("|");
const RealRegExp = RegExp;

/** A new one each time, since a program's patched methods are given it. See inside/reuse.ts. */
const inserted = (): RegExp => new RealRegExp(INSERTED, "g");

export function withoutMeter(code: string): string {
  return code.includes(RESERVED_PREFIX) ? code.replace(inserted(), "") : code;
}

/** The columns of a metered line that the meter has put there. */
export function insertionsIn(line: string): { start: number; end: number }[] {
  const matches = [...line.matchAll(inserted())];
  return matches.map(({ index, 0: text }) => ({ start: index, end: index + text.length }));
}

/** The column that a place in a metered line had before. Both count from 0. */
export function columnWithoutMeter(line: string, column: number): number {
  let removed = 0;
  for (const { index, 0: text } of line.matchAll(inserted())) {
    if (index >= column) break;
    removed += Math.min(text.length, column - index);
  }
  return column - removed;
}
