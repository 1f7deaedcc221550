// What the loader asks of its worker's bootstrap, and what it learns about a file.
//
// The loader is the program's own code and is not trusted. It hands over source text and gets back
// code that is already metered and compiled, so it has no way to run text unmetered.

/** Whether a module is asked for by `import` or by `require`. Packages may answer each apart. */
export type RequestKind = "import" | "require";

/** How a file's text is to be read. */
export interface Dialect {
  /**
   * `module-first` and `commonjs-first` let the text decide, and differ when it would do as either.
   * `json` leaves the text as it is. A `library` file is one of SOS's own, and `script` is the text of an `eval`.
   */
  goal: "module" | "commonjs" | "module-first" | "commonjs-first" | "json" | "library" | "script";
  typescript?: boolean;
  jsx?: JsxOptions;
  /** TypeScript's decorators from before the standard ones. */
  experimentalDecorators?: boolean;
}

/** These mean what they mean in the `compilerOptions` of deno.json. */
export interface JsxOptions {
  jsx?: string;
  jsxFactory?: string;
  jsxFragmentFactory?: string;
  jsxImportSource?: string;
}

/** `converted` is a library's ES module whose imports and exports were rewritten as CommonJS. */
export type Format = "module" | "commonjs" | "converted" | "json" | "script";

/** Follows the name of a file on the host, to ask for its text rather than its code. */
export const AS_TEXT = "\0text";

/** A line and a column of the source, both from 1. */
export type Position = readonly [line: number, column: number];

/** One `import` or `export ... from` declaration. */
export interface Import {
  specifier: string;
  at: Position;
  /** That of its `with { type }`. */
  type?: string;
  /** The exports that it asks for by name. */
  names: [name: string, at: Position][];
}

/** What a file imports and exports. For CommonJS it is what the text shows without being run. */
export interface Outline {
  format: Format;
  imports: Import[];
  /** The calls of `import()` and `require()` whose argument is a plain string. */
  calls: [specifier: string, kind: RequestKind][];
  exports: string[];
  /** The specifiers of the modules whose exports are all passed on. */
  reexports: string[];
}

/** One of V8's own ES modules. */
export interface NativeModule {
  /** What it imports. `type` is that of `with { type }`. */
  readonly requests: readonly { specifier: string; type: string | undefined }[];
  /** Gives it one module for each request. */
  link(modules: readonly NativeModule[]): void;
  /** Binds the imports of all that it reaches. Throws a SyntaxError if an export is missing. */
  instantiate(): void;
  /**
   * Runs what has not yet run of it and its imports. Throws what they throw at once. If one of
   * them awaits, the result is a promise for the end.
   */
  evaluate(): Promise<unknown> | undefined;
  namespace(): Record<string, unknown>;
}

export type CommonJsFunction = (
  this: unknown,
  exports: unknown,
  require: unknown,
  module: unknown,
  filename: string,
  dirname: string,
) => void;

/** A compiled file. Its format tells the type of `body`: for `json` it is the file's text. */
export interface Compiled {
  outline: Outline;
  body: NativeModule | CommonJsFunction | string;
}

export interface CompileOptions {
  /** What the importer is told when the file calls `import()`. */
  key: string;
  /** What messages and stack traces call the file. */
  name: string;
  /** Fills in `import.meta` at its first use. */
  fillMeta(meta: object): void;
}

/** `key` is undefined for text that was compiled by `eval` or `new Function`. */
export type Importer = (specifier: unknown, options: unknown, key?: string) => Promise<unknown>;

/** The module that a worker was started to run. */
export interface Main {
  /** Whether it is a file of the machine, or of a description's project on the host. */
  origin: "machine" | "host";
  path: string;
  /** If it was copied into the machine alone, its path on the host as the user typed it. */
  typedPath?: string;
}

export interface Compiler {
  main(): Main | undefined;
  /** Throws a SyntaxError that says `name:line:column: cause`. `cache` lets the host keep it. */
  compile(text: string, dialect: Dialect, options: CompileOptions, cache: boolean): Compiled;
  /**
   * The name of a file on the host: an absolute path in the description's project, or a relative
   * one in SOS's library. `importer` is such a name, or "" to ask the library from outside.
   */
  findOnHost(specifier: string, importer: string, kind: RequestKind): string;
  /** Compiles the file whose name `findOnHost` gave. */
  compileFromHost(options: CompileOptions): Compiled;
  /** A module with these exports. `evaluate` gives their values, in the same order. */
  synthesize(names: readonly string[], evaluate: () => readonly unknown[]): NativeModule;
  evaluateScript(text: string, name: string): unknown;
  setImporter(importer: Importer): void;
}
