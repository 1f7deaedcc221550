// What JavaScript's built-in functions cost. The analyser refuses one that is not listed here.

const CONSTANT = RegExp(
  "^(" + [
    "Math\\..*",
    "(Number|BigInt|Boolean|Symbol)(Constructor)?\\..*",
    "DataView\\.[gs]et.*",
    "(Readonly|Weak)?(Map|Set)\\.(get|set|has|add|delete|clear|keys|values)",
    "Iterator\\.next",
    "(Readonly)?Array\\.(push|pop|at|keys|values)",
    "\\w+\\d+Array\\.subarray",
    // V8 neither copies a string to slice it, nor to join it to another.
    "String\\.(slice|charCodeAt)",
    "StringConstructor\\.call",
    "ArrayConstructor\\.isArray",
    "ObjectConstructor\\.hasOwn",
    "Promise\\.then",
    // The host gives out zeroed memory without touching it.
    "(\\w+\\d+Array|(Shared)?ArrayBuffer|Map|Set|WeakMap|DataView|Error)Constructor\\.new",
    "(TextEncoder|DataView)\\.new",
  ].join("|") + ")$",
);

/** A built-in whose work grows with the number of elements in something. */
export interface Linear {
  /** `range` is that between its last two arguments, if it is given them. */
  over: "receiver" | "argument" | "range";
  /** How many elements make one operation. */
  perOperation: number;
}

/** Copying goes at this many bytes an operation, as in the kernel's model of costs. */
const BYTES = 16;

const LINEAR: [RegExp, Linear][] = [
  [/^\w+\d+Array\.set$/, { over: "argument", perOperation: BYTES }],
  [/^\w+\d+Array\.(fill|slice)$/, { over: "range", perOperation: BYTES }],
  [/^(\w+\d+Array\.indexOf|String\.(isWellFormed|includes))$/, {
    over: "receiver",
    perOperation: BYTES,
  }],
  [/^Text(En|De)coder\.(encode|encodeInto|decode)$/, { over: "argument", perOperation: BYTES }],
  [/^(Readonly)?Array\.slice$/, { over: "range", perOperation: 1 }],
  [/^(Readonly)?Array\.(?!sort|toSorted|flat|concat)/, { over: "receiver", perOperation: 1 }],
  [/^ObjectConstructor\.(keys|values|entries)$/, { over: "argument", perOperation: 1 }],
];

/** `name` is an interface of TypeScript's library and one of its methods, such as `Array.find`. */
export function builtIn(name: string): "constant" | Linear | undefined {
  return CONSTANT.test(name) ? "constant" : LINEAR.find(([names]) => names.test(name))?.[1];
}
