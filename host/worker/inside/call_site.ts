// What a program's own `Error.prepareStackTrace` is given for each frame: V8's stack trace API,
// with places in the source.

export interface V8CallSite {
  getFileName(): string | null | undefined;
  getLineNumber(): number | null;
  getColumnNumber(): number | null;
  getFunctionName(): string | null;
  getMethodName(): string | null;
  getTypeName(): string | null;
  isToplevel(): boolean;
  isEval(): boolean;
  isConstructor(): boolean;
  isAsync(): boolean;
}

/** The line and the column count from 1. */
export interface Place {
  file: string;
  line: number;
  column: number;
}

export class CallSite {
  readonly #site: V8CallSite;
  readonly #place: Place;

  constructor(site: V8CallSite, place: Place) {
    this.#site = site;
    this.#place = place;
  }

  static isCopy(site: object): site is CallSite {
    return #site in site;
  }

  getFileName(): string | undefined {
    return this.isEval() ? undefined : this.#place.file;
  }

  getScriptNameOrSourceURL(): string | undefined {
    return this.getFileName();
  }

  getLineNumber(): number {
    return this.#place.line;
  }

  getColumnNumber(): number {
    return this.#place.column;
  }

  getFunctionName(): string | null {
    return this.#site.getFunctionName();
  }

  getMethodName(): string | null {
    return this.#site.getMethodName();
  }

  getTypeName(): string | null {
    return this.#site.getTypeName();
  }

  /** As for a frame of strict code, these two are never given. */
  getThis(): undefined {}
  getFunction(): undefined {}

  getEvalOrigin(): undefined {}

  getPromiseIndex(): null {
    return null;
  }

  isToplevel(): boolean {
    return this.#site.isToplevel();
  }

  isEval(): boolean {
    return this.#site.isEval();
  }

  isConstructor(): boolean {
    return this.#site.isConstructor();
  }

  isAsync(): boolean {
    return this.#site.isAsync();
  }

  isNative(): boolean {
    return false;
  }

  isPromiseAll(): boolean {
    return false;
  }

  toString(): string {
    const { file, line, column } = this.#place;
    const name = this.getFunctionName();
    return name ? `${name} (${file}:${line}:${column})` : `${file}:${line}:${column}`;
  }
}

// The bootstrap calls `isCopy` with V8's own call sites, so a program must not replace it.
Object.freeze(CallSite);
