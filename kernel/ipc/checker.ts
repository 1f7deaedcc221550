// Checks messages against a protocol.
//
// The protocol arrives as data, and zod schemas are built from it here, so no code of a sender's or
// a server's runs in the kernel. This file knows nothing of threads.

import * as z from "zod/mini";
import { type Codec, type Inspector, recordCodec, type Values } from "../../libsos/abi/codec.ts";
import {
  type Field,
  type Fields,
  labelOf,
  type MethodDescription,
  type ProtocolDescription,
} from "../../libsos/abi/description.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Message } from "../../libsos/abi/message.ts";
import type { Carried, Gate } from "../objects/sender.ts";

/** Compiling a schema takes about as long as this many checks without. */
const COMPILE_AFTER = 200;

function schemaOf(field: Field): z.ZodMiniType {
  switch (field.kind) {
    case "integer":
      return z.number().check(z.gte(field.min), z.lte(field.max));
    case "string":
      return z.string().check(z.minLength(field.min), z.maxLength(field.max));
    case "bytes":
    case "tail":
      // A tail's length is known only in words.
      return z.object({
        length: z.number().check(
          z.lte(field.kind === "tail" ? Math.ceil(field.max / 8) * 8 : field.max),
        ),
      });
    case "optional":
      return z.optional(schemaOf(field.inner));
    case "array":
      return z.array(schemaOf(field.element)).check(z.minLength(field.min), z.maxLength(field.max));
    case "object":
      return recordSchema(field.fields);
    case "float":
      return z.number();
    default:
      // Whatever the codec can decode is a value of the field's type.
      return z.unknown();
  }
}

function recordSchema(fields: Fields): z.ZodMiniType {
  return z.object(
    Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, schemaOf(field)])),
  );
}

function explain(issue: z.core.$ZodIssue): string {
  const bound = issue.code === "too_big"
    ? `at most ${issue.maximum}`
    : issue.code === "too_small"
    ? `at least ${issue.minimum}`
    : "a finite number";
  const sized = "origin" in issue && issue.origin !== "number";
  return `${issue.path.join(".")}: ${sized ? "its length " : ""}must be ${bound}`;
}

function holds(fields: Fields, kind: Field["kind"]): boolean {
  const within = (field: Field): boolean =>
    field.kind === kind || (field.kind === "optional" && within(field.inner)) ||
    (field.kind === "array" && within(field.element)) ||
    (field.kind === "object" && holds(field.fields, kind));
  return Object.values(fields).some(within);
}

class Collector implements Inspector, Carried {
  readonly capWords: number[] = [];
  readonly leases: Carried["leases"] = [];

  cap(word: number): void {
    this.capWords.push(word);
  }

  lease: Inspector["lease"] = (lease, access) => void this.leases.push({ ...lease, access });
}

/** The check of a method's request, or of its reply. */
export class Check {
  readonly codec: Codec<Values>;
  /** The capabilities and leases in the message that passed last, if its fields can hold any. */
  carried: Carried | undefined;
  readonly #carries: boolean;
  #schema: z.ZodMiniType;
  #uses = 0;

  constructor(private readonly title: string, readonly fields: Fields) {
    this.codec = recordCodec(fields);
    this.#schema = recordSchema(fields);
    this.#carries = holds(fields, "cap") || holds(fields, "lease");
  }

  /** The message's values. With `trim`, words beyond the last field are dropped, not refused. */
  parse(message: Message, trim: boolean = false): Values {
    try {
      message.cursor = 0;
      const collector = this.carried = this.#carries ? new Collector() : undefined;
      const values = this.codec.decode(message, collector);
      if (trim) message.length = message.cursor;
      if (message.cursor < message.length) {
        throw new Failure(Errno.EINVAL, `${message.length - message.cursor} words too many`);
      }
      if (++this.#uses === COMPILE_AFTER) this.#schema = z.compile(this.#schema);
      const result = this.#schema.safeParse(values);
      if (!result.success) throw new Failure(Errno.EINVAL, explain(result.error.issues[0]!));
      return values;
    } catch (error) {
      throw error instanceof Failure
        ? new Failure(error.code, `${this.title}: ${error.message}`)
        : error;
    }
  }
}

export class CheckedMethod {
  readonly label: number;
  /** A request with a pointer lends all of its caller's memory. */
  readonly lendsAll: boolean;
  #request: Check | undefined;
  #reply: Check | undefined;

  constructor(
    readonly protocol: string,
    readonly name: string,
    readonly description: MethodDescription,
  ) {
    this.label = labelOf(protocol, name);
    this.lendsAll = holds(description.request, "pointer");
  }

  get request(): Check {
    return this.#request ??= new Check(`${this.protocol}.${this.name}`, this.description.request);
  }

  get reply(): Check {
    const { protocol, name, description } = this;
    return this.#reply ??= new Check(`reply of ${protocol}.${name}`, description.reply);
  }
}

/** The methods of an endpoint, a device or a kind of object. */
export class Interface {
  readonly names: string[];
  readonly by: Record<Gate, Map<number, CheckedMethod>> = {
    label: new Map(),
    number: new Map(),
    trap: new Map(),
    fault: new Map(),
  };

  constructor(protocols: ProtocolDescription[]) {
    this.names = protocols.map(({ name }) => name);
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
