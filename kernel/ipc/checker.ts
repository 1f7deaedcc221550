// Checks messages against a protocol.
//
// The protocol arrives as data, and its checks are compiled from that, so no code of a sender's or
// a server's runs in the kernel. They give zod's verdicts, as far as those rest on data. This file
// and check/ know nothing of threads.

import { Label } from "../../libsos/abi/buffer.ts";
import { type Codec, recordCodec, type Values } from "../../libsos/abi/codec.ts";
import {
  type Field,
  type Fields,
  labelOf,
  type MethodDescription,
  type ProtocolDescription,
  SIMPLE_KINDS,
} from "../../libsos/abi/description.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Message } from "../../libsos/abi/message.ts";
import { MAX_EXCERPTS } from "../../libsos/abi/support/enclosures.ts";
import type { Carried, Gate } from "../objects/sender.ts";
import { compileFields, type FieldCheck, isVerdict } from "./check/fields.ts";
import type { Steps, Verdict, Walk } from "./check/walk.ts";

const ONE_WORD_KINDS = new Set<string>([...SIMPLE_KINDS, "integer", "bigint", "enum"]);

function holds(fields: Fields, kind: Field["kind"]): boolean {
  const within = (field: Field): boolean =>
    field.kind === kind || (field.kind === "optional" && within(field.inner)) ||
    (field.kind === "array" && within(field.element)) ||
    (field.kind === "object" && holds(field.fields, kind));
  return Object.values(fields).some(within);
}

/** What `atOnce` gives if one piece of work was not enough. */
export const NOT_DONE: unique symbol = Symbol();

/** It looks only as far as each field takes one word, as all of a trap's do. */
function pointerWordsOf(fields: Fields): number[] {
  const words: number[] = [];
  let word = 0;
  for (const name in fields) {
    const { kind } = fields[name]!;
    if (!ONE_WORD_KINDS.has(kind) || words.length === MAX_EXCERPTS) break;
    if (kind === "pointer") words.push(word);
    word++;
  }
  return words;
}

/** The check of a method's request, of its reply, or of one of its errors. */
export class Check {
  readonly #check: FieldCheck;
  #codec: Codec<Values> | undefined;
  #text: string | undefined;

  /** The fields begin at word `start`. */
  // @cost outside: it is compiled once, from a description
  constructor(
    private readonly title: string,
    readonly fields: Fields,
    private readonly start: number = 0,
  ) {
    this.#check = compileFields(fields);
  }

  // @cost outside: it is compiled once, from a description
  get codec(): Codec<Values> {
    return this.#codec ??= recordCodec(this.fields);
  }

  /** Puts `values` in a short message, as an answer or a fault of the kernel's own. */
  // @cost 8 * MAX_MESSAGE_BYTES
  encode(message: Message, values: Values): void {
    this.codec.encode(message.begin(Label.plain), values);
  }

  /** The values of a message that has passed. Those of a long one are left out. */
  // @cost 8 * MAX_MESSAGE_BYTES
  valuesOf(message: Message): Values {
    message.cursor = this.start;
    return message.isLong ? {} : this.codec.decode(message);
  }

  /** Whether the two give the same verdicts. */
  // @cost outside: it reads two descriptions
  isSameAs(other: Check): boolean {
    const textOf = (check: Check): string =>
      check.#text ??= JSON.stringify([check.start, check.fields]);
    return this === other || textOf(this) === textOf(other);
  }

  /** With `trim`, words beyond the last field are dropped from the message, and not refused. */
  // @cost 160 * VISITS_PER_PIECE
  atOnce(
    walk: Walk,
    message: Message,
    trim: boolean = false,
  ): Carried | undefined | typeof NOT_DONE {
    try {
      walk.at = this.start;
      let result = this.#check(walk);
      if (!isVerdict(result)) {
        const step = result.next();
        if (!step.done) return NOT_DONE;
        result = step.value;
      }
      conclude(walk, result, trim);
      message.length = walk.at;
      return walk.carried;
    } catch (error) {
      throw this.#titled(error);
    }
  }

  *inSteps(walk: Walk, trim: boolean = false): Steps<void> {
    try {
      walk.at = this.start;
      const result = this.#check(walk);
      conclude(walk, isVerdict(result) ? result : yield* result, trim);
    } catch (error) {
      throw this.#titled(error);
    }
  }

  #titled(error: unknown): unknown {
    if (!(error instanceof Failure)) return error;
    return new Failure(error.code, `${this.title}: ${error.message}`);
  }
}

function conclude({ at, length }: Walk, verdict: Verdict, trim: boolean): void {
  if (verdict) throw new Failure(Errno.EINVAL, String(verdict));
  if (at > length) throw new Failure(Errno.EINVAL, "the message ends too soon");
  if (at < length && !trim) throw new Failure(Errno.EINVAL, `${length - at} words too many`);
}

export class CheckedMethod {
  readonly label: number;
  /** A request with a pointer lends all of its caller's memory. */
  readonly lendsAll: boolean;
  /** Where its first few pointers lie in a request. */
  readonly pointerWords: number[];
  #request: Check | undefined;
  #reply: Check | undefined;
  #errors: Map<string, Check> | undefined;

  constructor(
    readonly protocol: string,
    readonly name: string,
    readonly description: MethodDescription,
  ) {
    this.label = labelOf(protocol, name);
    this.lendsAll = holds(description.request, "pointer");
    this.pointerWords = this.lendsAll ? pointerWordsOf(description.request) : [];
  }

  get request(): Check {
    return this.#request ??= new Check(`${this.protocol}.${this.name}`, this.description.request);
  }

  get reply(): Check {
    const { protocol, name, description } = this;
    return this.#reply ??= new Check(`reply of ${protocol}.${name}`, description.reply);
  }

  /** The check of a declared error, whose fields begin at word `start`, after its name. */
  error(kind: string, start: number): Check {
    const { protocol, name, description: { errors = {} } } = this;
    if (!Object.hasOwn(errors, kind)) {
      throw new Failure(Errno.EINVAL, `${protocol}.${name} declares no error "${kind}"`);
    }
    const checks = this.#errors ??= new Map<string, Check>();
    const key = `${start} ${kind}`;
    if (!checks.has(key)) {
      checks.set(key, new Check(`error ${kind} of ${protocol}.${name}`, errors[kind]!, start));
    }
    return checks.get(key)!;
  }
}

/** The methods of an endpoint, a device or a kind of object. */
export class Interface {
  readonly names: string[];
  readonly #names: Set<string>;
  readonly by: Record<Gate, Map<number, CheckedMethod>> = {
    label: new Map(),
    number: new Map(),
    trap: new Map(),
    fault: new Map(),
  };

  // @cost outside: it reads a description
  constructor(protocols: ProtocolDescription[]) {
    this.names = protocols.map(({ name }) => name);
    this.#names = new Set(this.names);
    for (const { name: protocol, methods } of protocols) {
      for (const [name, description] of Object.entries(methods)) {
        const method = new CheckedMethod(protocol, name, description);
        // A fault has no label here, so that no thread can send one.
        this.#add("label", description.fault === undefined ? method.label : undefined, method);
        for (const gate of ["number", "trap", "fault"] as const) {
          this.#add(gate, description[gate], method);
        }
      }
    }
  }

  has(protocol: string): boolean {
    return this.#names.has(protocol);
  }

  #add(gate: Gate, key: number | undefined, method: CheckedMethod): void {
    if (key === undefined) return;
    const rival = this.by[gate].get(key);
    if (rival) {
      const both = [rival, method].map(({ protocol, name }) => `${protocol}.${name}`).join(" and ");
      throw new Failure(Errno.EINVAL, `${both} have the same ${gate}`);
    }
    this.by[gate].set(key, method);
  }
}
