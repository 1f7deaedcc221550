// The only way from text to code in a worker. It serves the loader, `eval` and `new Function`.
//
// A program gives it source text. The metered code comes from the translator or from the host, and
// goes straight to V8 without passing through the program's hands.

import type {
  CommonJsFunction,
  Compiled,
  CompileOptions,
  Compiler,
  Dialect,
  Importer,
} from "../../../libsos/loader/contract.ts";
import { HEADER_LINES, requestKey, type Translation, type WorkerImage } from "../image.ts";
import { IMPORT_NAME, RESERVED_PREFIX, STEP_METHOD } from "../metered_text.ts";
import type { Core } from "./core.ts";
import { evaluate } from "./engine.ts";
import { replaceCompilers } from "./eval.ts";
import { type Ask, asker } from "./host.ts";
import { sourceModule, syntheticModule } from "./modules.ts";
import { StackTraces, urlOf } from "./stack.ts";
import { Translator } from "./translator.ts";
import { bare, compileBody, compileScript } from "./vm.ts";

const { assign, freeze, hasOwn } = Object;
const { defineProperty } = Reflect;
const { parse, stringify } = JSON;
const [RealRangeError, RealSyntaxError, RealTypeError] = [RangeError, SyntaxError, TypeError];
const NUMBER_PROTOTYPE = Number.prototype;

/** As `MAX_SOURCE_BYTES`, which the loader checks before it reads a file. */
const MAX_TEXT_LENGTH = 32 << 20;
/** What the translator may hold while it works, beyond the program's own limit. */
const TRANSLATOR_BYTES = 256 << 20;
/** Once the translator is loaded, it does a shorter text in less time than the cache takes to answer. */
const MIN_CACHED_LENGTH = 4096;

/** So a program of a few short files is spared the loading of the translator. */
const MAX_SHORT_FILES_CACHED = 8;
/** Template engines compile the same text again and again. So many characters are remembered. */
const MAX_REMEMBERED_LENGTH = 1 << 19;
/** What one remembered text counts for besides its own length. */
const ENTRY_LENGTH = 256;

/** What compiling costs under the virtual clock, however short the text. */
const STEPS_PER_TEXT = 2000;

const SCRIPT = stringify({ goal: "script" } satisfies Dialect);
const COMMON_JS_PARAMETERS = bare(["exports", "require", "module", "__filename", "__dirname"]);
/** The global function that each module's own `import()` calls, with that module's key. */
const LOAD_NAME = `${RESERVED_PREFIX}load`;

/** All that belongs to one program, and not to its worker. */
interface Program {
  image: WorkerImage;
  importer: Importer;
  /** Answers to `findOnHost` that came unasked, by their `requestKey`. */
  found: Record<string, string>;
  shortFiles: number;
  /** By their text. */
  scripts: Record<string, Translation>;
  rememberedLength: number;
}

// deno-lint-ignore require-await
async function noImporter(): Promise<never> {
  throw new RealTypeError("SOS's own servers have no import()");
}

export class WorkerCompiler {
  readonly #core: Core;
  readonly #ask: Ask;
  readonly #translator: Translator;
  readonly #stackTraces = new StackTraces();
  #program!: Program;
  /** A script's `let` and `const` stay in the realm for good, where nothing can list them. */
  ranScript = false;

  /** What a program gets, as `port.compiler`. */
  readonly forProgram: Compiler = freeze(
    {
      main: () => {
        const { image } = this.#program;
        return hasOwn(image, "main") ? { ...image.main! } : undefined;
      },
      compile: (given, dialect, options, cache) => {
        const text = `${given}`;
        const translation = this.#translateSource(text, dialect, options, cache);
        return this.#compile(translation, options, true, text);
      },
      findOnHost: (specifier, importer, kind) =>
        this.#find(`${specifier}`, `${importer}`, `${kind}`),
      compileFromHost: (options) => this.#compileFromHost(options),
      synthesize: (names, evaluate) => syntheticModule(names, evaluate),
      evaluateScript: (text, name) => this.#evaluateScript(`${text}`, `${name}`),
      setImporter: (importer) => void (this.#program.importer = importer),
    } satisfies Compiler,
  );

  /** `checkMemory` is `MemoryLimit.check`. */
  constructor(core: Core, checkMemory: (extra: number) => void) {
    this.#core = core;
    this.#ask = asker(() => core.checkpoint());
    this.#translator = new Translator(this.#ask, () => {
      core.checkpoint();
      checkMemory(-TRANSLATOR_BYTES);
    });
  }

  /** Puts its stand-ins in the realm. Call it once, before any program runs. */
  install(): void {
    this.#stackTraces.install();
    replaceCompilers((script) => this.#meterScript(script, "<anonymous>").code);
    const global = globalThis as { load?: Importer };
    global.load = (specifier, options, key) => {
      const { importer } = this.#program;
      return importer(specifier, options, key);
    };
    evaluate(`const ${LOAD_NAME} = load, ${IMPORT_NAME} = load;`, "sos:import");
    delete global.load;
  }

  /** Forgets any earlier program. Gives the name to compile the image's script under. */
  begin(image: WorkerImage): string {
    const found = assign(bare({}), hasOwn(image, "project") ? image.project!.found : undefined);
    this.#program = {
      image,
      importer: noImporter,
      found,
      shortFiles: 0,
      scripts: bare({}),
      rememberedLength: 0,
    };
    this.#stackTraces.reset();
    return this.#stackTraces.add(`image/${image.name}`, image, HEADER_LINES);
  }

  #translateSource(
    text: string,
    dialect: Dialect,
    { name }: CompileOptions,
    cache: boolean,
  ): Translation {
    this.#admit(text, `${name}`);
    const json = `${stringify(dialect)}`;
    const isWorthIt = text.length >= MIN_CACHED_LENGTH ||
      (!this.#translator.isLoaded && this.#program.shortFiles++ < MAX_SHORT_FILES_CACHED);
    const answer = cache && isWorthIt ? this.#ask("cached", text, json) : undefined;
    if (answer?.kind === "translation") return answer;
    return this.#translate(text, json, `${name}`, answer?.key);
  }

  /** Virtual time must not depend on the cache, so a text costs a step for each character. */
  #admit(text: string, name: string): void {
    if (text.length > MAX_TEXT_LENGTH) {
      throw new RealRangeError(`${name}: more than ${MAX_TEXT_LENGTH >> 20} MiB of source`);
    }
    this.#core.charge(STEPS_PER_TEXT + text.length);
  }

  /** With a `key`, the host keeps the result. */
  #translate(text: string, dialect: string, name: string, key?: string): Translation {
    const translation = this.#translator.translate(text, dialect, name);
    if (key !== undefined) this.#ask("keep", key, translation);
    return translation;
  }

  #find(specifier: string, importer: string, kind: string): string {
    return this.#program.found[requestKey(specifier, importer, kind)] ??
      this.#ask("find", specifier, importer, kind).name;
  }

  #compileFromHost(options: CompileOptions): Compiled {
    const { image, found } = this.#program;
    const name = `${options.name}`;
    const isUsers = name[0] === "/";
    if (hasOwn(image, "project") && hasOwn(image.project!.modules, name)) {
      return this.#compile(image.project!.modules[name]!, options, isUsers);
    }
    const answer = this.#ask("module", name);
    if (answer.kind === "source") {
      const translation = this.#translate(answer.text, answer.dialect, name, answer.key);
      return this.#compile(translation, options, isUsers);
    }
    assign(found, parse(answer.found));
    return this.#compile(answer, options, isUsers);
  }

  /** Stack traces leave out the frames of a file that is not the user's. */
  #compile(
    translation: Translation,
    options: CompileOptions,
    isUsers: boolean,
    text?: string,
  ): Compiled {
    const { format, mappings, usesMeta } = translation;
    let { code } = translation;
    const { fillMeta } = options;
    const name = `${options.name}`;
    const outline = parse(translation.outline);
    if (format === "json") return { outline, body: code };
    if (format === "script") throw new RealTypeError("a script is not a module");
    this.#provideFor(translation);
    const sources = isUsers ? [name] : [];
    const path = isUsers ? `user/${name}` : name;
    if (isUsers && this.#core.isInspected) {
      code = this.#ask("compiling", { url: urlOf(path), name, code, mappings, text }).code;
    }
    const url = this.#stackTraces.add(path, { code, mappings, sources });
    const key = stringify(`${options.key}`);
    const whole = `${code}\n;function ${IMPORT_NAME}(s,o){return ${LOAD_NAME}(s,o,${key})}`;
    try {
      const body = format === "module"
        ? sourceModule(whole, url, usesMeta ? fillMeta : undefined)
        : compileBody(whole, url, COMMON_JS_PARAMETERS) as CommonJsFunction;
      return { outline, body };
    } catch (error) {
      throw new RealSyntaxError(`${name}: ${(error as Error).message}`);
    }
  }

  #meterScript(text: string, name: string): Translation {
    this.#admit(text, name);
    const program = this.#program;
    let translation = program.scripts[text];
    if (translation === undefined) {
      translation = this.#translate(text, SCRIPT, name);
      if (
        (program.rememberedLength += translation.code.length + ENTRY_LENGTH) > MAX_REMEMBERED_LENGTH
      ) {
        program.scripts = bare({});
        program.rememberedLength = 0;
      } else program.scripts[text] = translation;
    }
    this.#provideFor(translation);
    return translation;
  }

  #evaluateScript(text: string, name: string): unknown {
    const { code } = this.#meterScript(text, name);
    this.ranScript = true;
    const url = this.#stackTraces.add(name, { code, mappings: "", sources: [name] });
    return compileScript(code, url).runInThisContext(bare({ displayErrors: false }));
  }

  readonly #step = (): void => {
    if (--this.#core.steps[0]! < 0) this.#core.refill();
  };

  /** Code inside a `with` counts its steps by a method of numbers, which is added when needed. */
  #provideFor({ usesWith }: Translation): void {
    const property = bare({ value: this.#step, writable: false, configurable: false });
    if (!usesWith || defineProperty(NUMBER_PROTOTYPE, STEP_METHOD, property)) return;
    throw new RealTypeError("`with` cannot be metered once Number.prototype has been frozen");
  }
}
