/** Assembles the processor's WebAssembly modules: the interpreter's, and those of regions. */

import { Type } from "../code/value.ts";
import { MAX_REGIONS } from "../layout.ts";
import { Bytes } from "./bytes.ts";
import { type Body, Opcode } from "./function.ts";

/** The function types that every module declares, by index. All values are i32. */
export const Signature = {
  region: 0,
  procedure: 1,
  query: 2,
  function: 3,
  driver: 4,
  routine: 5,
} as const;
export type Signature = typeof Signature[keyof typeof Signature];

/** The numbers of parameters and results of each. */
const ARITIES = [[1, 2], [1, 0], [0, 1], [1, 1], [2, 2], [2, 1]] as const;

const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const Section = {
  custom: 0,
  type: 1,
  import: 2,
  function: 3,
  table: 4,
  export: 7,
  element: 9,
  code: 10,
} as const;
const External = { function: 0, table: 1, memory: 2 } as const;
const FUNCTION_TYPE = 0x60;
const NON_NULL_REFERENCE = 0x64;
const HAS_MAXIMUM = 1;
const TABLE_WITH_INITIAL_VALUE = [0x40, 0x00];
/** An active element segment with a table, a type and expressions. */
const TYPED_SEGMENT = 6;

/** The name of the one module that everything is imported from. */
export const IMPORT_MODULE = "cpu";

export interface FunctionDefinition {
  readonly signature: Signature;
  readonly body: Body;
  /** For profilers. With `exported`, also the name of the export. */
  readonly name: string;
  readonly exported?: boolean;
  /** Where it goes in the table of regions. */
  readonly slot?: number;
}

export interface ModuleDefinition {
  readonly memoryPages: number;
  /** Imported functions, which take the first indices. */
  readonly imports: Readonly<Record<string, Signature>>;
  readonly functions: readonly FunctionDefinition[];
  /**
   * Whether it makes and exports the table, filled with its first function, or imports it. The
   * table's type is that of a region, so that a call through it needs no check.
   */
  readonly ownsTable: boolean;
}

const out = new Bytes();

/** The module's bytes, valid until the next call. */
export function assemble(module: ModuleDefinition): Uint8Array<ArrayBuffer> {
  const { functions, ownsTable } = module;
  const imports = Object.entries(module.imports);
  const indexOf = (definition: FunctionDefinition) =>
    imports.length + functions.indexOf(definition);
  out.length = 0;
  out.append(HEADER);

  section(Section.type, ARITIES, (arity) => {
    out.byte(FUNCTION_TYPE);
    for (const count of arity) list(new Array(count).fill(Type.i32), (type) => out.byte(type));
  });

  out.byte(Section.import);
  out.sized(() => {
    out.unsigned(imports.length + (ownsTable ? 1 : 2));
    for (const [name, signature] of imports) {
      importOf(name, External.function);
      out.byte(signature);
    }
    importOf("memory", External.memory);
    limits(module.memoryPages);
    if (ownsTable) return;
    importOf("table", External.table);
    tableType();
  });

  section(Section.function, functions, ({ signature }) => out.byte(signature));

  if (ownsTable) {
    section(Section.table, [imports.length], (filler) => {
      out.append(TABLE_WITH_INITIAL_VALUE);
      tableType();
      reference(filler);
    });
    section(Section.export, [undefined, ...functions.filter((f) => f.exported)], (definition) => {
      out.name(definition?.name ?? "table");
      out.byte(definition ? External.function : External.table);
      out.unsigned(definition ? indexOf(definition) : 0);
    });
  }

  section(Section.element, functions.filter((f) => f.slot !== undefined), (definition) => {
    out.append([TYPED_SEGMENT, 0, Opcode.i32Const]);
    out.signed(definition.slot!);
    out.append([Opcode.end, NON_NULL_REFERENCE, Signature.region, 1]);
    reference(indexOf(definition));
  });

  customSection("metadata.code.branch_hint", () =>
    list(functions, (definition) => {
      const { hints } = definition.body;
      out.unsigned(indexOf(definition));
      out.unsigned(hints.length / 2);
      for (let index = 0; index < hints.length; index += 2) {
        out.unsigned(hints[index]!);
        out.byte(1);
        out.byte(hints[index + 1]!);
      }
    }));

  section(Section.code, functions, ({ body }) => {
    out.unsigned(body.bytes.length);
    out.append(body.bytes);
  });

  const FUNCTION_NAMES = 1;
  customSection("name", () =>
    section(FUNCTION_NAMES, functions, (definition) => {
      out.unsigned(indexOf(definition));
      out.name(definition.name);
    }));
  return out.view();
}

function list<T>(items: readonly T[], write: (item: T) => void): void {
  out.unsigned(items.length);
  for (const item of items) write(item);
}

function section<T>(id: number, items: readonly T[], write: (item: T) => void): void {
  out.byte(id);
  out.sized(() => list(items, write));
}

function customSection(name: string, write: () => void): void {
  out.byte(Section.custom);
  out.sized(() => {
    out.name(name);
    write();
  });
}

function importOf(name: string, kind: number): void {
  out.name(IMPORT_MODULE);
  out.name(name);
  out.byte(kind);
}

/** A fixed size, which lets V8 check bounds against a constant. */
function limits(size: number): void {
  out.byte(HAS_MAXIMUM);
  out.unsigned(size);
  out.unsigned(size);
}

function tableType(): void {
  out.append([NON_NULL_REFERENCE, Signature.region]);
  limits(MAX_REGIONS);
}

function reference(functionIndex: number): void {
  out.byte(Opcode.refFunc);
  out.unsigned(functionIndex);
  out.byte(Opcode.end);
}
