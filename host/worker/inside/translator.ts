// Runs the translator (host/build/translator) inside this worker, in a realm of its own.
//
// In this worker, its work is on the program's budget and ends with the program. In another realm,
// nothing that the program does to its prototypes can change what the meter inserts.

import type { Outcome, Translate, Translation } from "../image.ts";
import { REFILL_NAME, STEPS_NAME } from "../metered_text.ts";
import { decode } from "./engine.ts";
import type { Ask } from "./host.ts";
import { bare, compileScript, createRealm } from "./vm.ts";

const RealSyntaxError = SyntaxError;

/** The translator is metered too, on a count of its own. */
const STEPS_PER_CHECK = 20_000;
const DECLARE_METER = `const ${STEPS_NAME} = new Int32Array(1), ${REFILL_NAME} = () => {
  ${STEPS_NAME}[0] = ${STEPS_PER_CHECK};
  if (!mayGoOn()) throw new Error("out of steps");
};`;

/** Ordinary code takes some 10 steps a character. Parsing TypeScript can be made to take years. */
const MAX_STEPS_PER_CHARACTER = 500;
const SPARE_STEPS = 10_000_000;

export class Translator {
  readonly #ask: Ask;
  readonly #checkpoint: () => void;
  #translate: Translate | undefined;
  #stepsLeft = 0;

  /** `checkpoint` is called often while it works. */
  constructor(ask: Ask, checkpoint: () => void) {
    this.#ask = ask;
    this.#checkpoint = checkpoint;
  }

  get isLoaded(): boolean {
    return this.#translate !== undefined;
  }

  /** Throws a SyntaxError for a fault in the text, which it calls `name`. */
  translate(text: string, dialect: string, name: string): Translation {
    let outcome = this.#run(text, dialect);
    if (outcome.kind === "needs lowering") {
      try {
        const { code, mappings } = this.#ask("lower", text, dialect);
        outcome = this.#run(text, dialect, code, mappings);
      } catch (error) {
        outcome = { kind: "fault", message: (error as Error).message };
      }
    }
    if (outcome.kind === "translation") return outcome;
    throw new RealSyntaxError(name + (outcome.kind === "fault" ? outcome.message : ""));
  }

  /** Nothing that the other realm throws is passed on. */
  #run(text: string, dialect: string, code?: string, mappings?: string): Outcome {
    const translate = this.#translate ??= this.#load();
    this.#stepsLeft = SPARE_STEPS + MAX_STEPS_PER_CHARACTER * text.length;
    try {
      return translate(text, dialect, code, mappings);
    } catch (error) {
      const cause = this.#stepsLeft <= 0
        ? "too complicated to parse"
        : `cannot be parsed: ${error}`;
      return { kind: "fault", message: `: ${cause}` };
    }
  }

  #load(): Translate {
    const script = compileScript(
      decode(this.#ask("translator")),
      "sos:translator",
      this.#ask("bytecode"),
    );
    const realm = createRealm();
    realm.mayGoOn = (): boolean => {
      this.#checkpoint();
      return (this.#stepsLeft -= STEPS_PER_CHECK) > 0;
    };
    this.#stepsLeft = SPARE_STEPS;
    try {
      compileScript(DECLARE_METER, "sos:meter").runInContext(realm, bare({}));
      (script.runInContext(realm, bare({})) as () => void)();
    } catch { /* The stack was nearly full. */ }
    if (realm.translate === undefined) throw new RealSyntaxError("no stack is left to compile on");
    return realm.translate as Translate;
  }
}
