// Writes the C header of protocols: for each method a label, the structures of its request and
// reply, and the functions that <sos/codec.h> makes a stub and a server's halves from.
//
// C has only short messages and fixed layouts. A method with any other field gets no stub.

import { MAX_MESSAGE_BYTES, MAX_WORDS } from "../../libsos/abi/buffer.ts";
import {
  type Field,
  type Fields,
  labelOf,
  type MethodDescription,
  type ProtocolDescription,
} from "../../libsos/abi/description.ts";
import type { Protocol } from "../../libsos/abi/protocol.ts";

/** A string's bound counts UTF-16 units, each of which takes up to this many bytes of UTF-8. */
const BYTES_PER_UNIT = 3;

/** Field names that C, C++ or the C library's macros have taken. They get an underscore. */
const RESERVED = new Set(
  ("auto bool break case catch char class const continue default delete do double else enum " +
    "errno explicit export extern false float for friend goto if inline int linux long namespace " +
    "new operator private protected public register restrict return short signed sizeof static " +
    "stderr stdin stdout struct switch template this throw true try typedef union unix unsigned " +
    "using virtual void volatile while").split(" "),
);

/** `file.control` and `setSchedParams` as `file_control` and `set_sched_params`. */
export function snakeCase(name: string): string {
  return name.replace(/([a-z0-9])([A-Z])/g, "$1_$2").replace(/\W/g, "_").toLowerCase();
}

function memberName(name: string): string {
  const snake = snakeCase(name);
  return RESERVED.has(snake) ? `${snake}_` : snake;
}

const indent = (lines: string[]): string[] => lines.map((line) => `  ${line}`);

function stringBytes(max: number): number {
  return Math.min(max * BYTES_PER_UNIT, MAX_MESSAGE_BYTES);
}

function tailBytes(max: number): number {
  return Math.ceil(max / 8) * 8;
}

/** How many bytes or elements a structure has room for. A short message could bring no more. */
function roomFor({ kind, max }: { kind: string; max: number }): number {
  return Math.min(max, kind === "array" ? MAX_WORDS : MAX_MESSAGE_BYTES);
}

/** The declaration of `name` as a `field`. */
function declare(field: Field, name: string): string[] {
  const plain = (type: string): string[] => [`${type} ${name};`];
  const struct = (members: string[]): string[] => ["struct {", ...indent(members), `} ${name};`];
  switch (field.kind) {
    case "integer":
      return plain(field.min < 0 ? "int64_t" : "uint64_t");
    case "bigint":
      return plain(field.signed ? "int64_t" : "uint64_t");
    case "word":
      return plain("uint64_t");
    case "long":
      return plain("int64_t");
    case "cint":
      return plain("int");
    case "cuint":
    case "enum":
      return plain("unsigned");
    case "boolean":
      return plain("bool");
    case "float":
      return plain("double");
    case "cap":
      return plain("sos_cap_t");
    case "lease":
      return plain("sos_lease_t");
    case "pointer":
      return [`const void *${name};`];
    case "string":
      return [`char ${name}[${stringBytes(field.max) + 1}];`];
    case "bytes":
      return struct(["size_t length;", `uint8_t data[${roomFor(field)}];`]);
    case "tail":
      return struct(["size_t length;", `uint8_t data[${tailBytes(field.max)}];`]);
    case "optional":
      return struct(["bool given;", ...declare(field.inner, "value")]);
    case "array":
      return struct(["size_t count;", ...declare(field.element, `items[${roomFor(field)}]`)]);
    case "object":
      return struct(members(field.fields));
    case "value":
      throw new TypeError(`${name} has no fixed layout`);
  }
}

function members(fields: Fields): string[] {
  return Object.entries(fields).flatMap(([name, field]) => declare(field, memberName(name)));
}

/** The statements that write or read the `field` at `place`, inside `depth` loops. */
function code(field: Field, place: string, depth: number): string[] {
  const word = (at: string): string => `SOS_CODE_WORD(codec, ${at});`;
  switch (field.kind) {
    case "float":
      return [`sos_code_bytes(codec, &${place}, 8);`];
    case "lease":
      return [word(`${place}.address`), word(`${place}.length`)];
    case "string":
      return [`sos_code_string(codec, ${place}, ${stringBytes(field.max)});`];
    case "bytes": {
      const count = `sos_code_count(codec, &${place}.length, ${roomFor(field)})`;
      return [`sos_code_bytes(codec, ${place}.data, ${count});`];
    }
    case "tail":
      return [`sos_code_tail(codec, ${place}.data, &${place}.length, ${tailBytes(field.max)});`];
    case "optional": {
      const inner = code(field.inner, `${place}.value`, depth);
      return [word(`${place}.given`), `if (${place}.given) {`, ...indent(inner), "}"];
    }
    case "array": {
      const [index, count] = [`i${depth}`, `n${depth}`];
      const counted = `sos_code_count(codec, &${place}.count, ${roomFor(field)})`;
      return [
        `for (size_t ${index} = 0, ${count} = ${counted}; ${index} < ${count}; ${index}++) {`,
        ...indent(code(field.element, `${place}.items[${index}]`, depth + 1)),
        "}",
      ];
    }
    case "object":
      return codeFields(field.fields, `${place}.`, depth);
    default:
      return [word(place)];
  }
}

function codeFields(fields: Fields, prefix: string, depth: number): string[] {
  return Object.entries(fields).flatMap(([name, field]) =>
    code(field, prefix + memberName(name), depth)
  );
}

/** A constant for each choice of each enum in `field`, named by the way to it. */
function choices(field: Field, path: string): string[] {
  switch (field.kind) {
    case "enum":
      return field.values.map((value, index) =>
        `#define ${`${path}_${snakeCase(value)}`.toUpperCase()} ${index}`
      );
    case "optional":
      return choices(field.inner, path);
    case "array":
      return choices(field.element, path);
    case "object":
      return Object.entries(field.fields).flatMap(([name, inner]) =>
        choices(inner, `${path}_${snakeCase(name)}`)
      );
    default:
      return [];
  }
}

function record(method: string, which: "request" | "reply", fields: Fields): string[] {
  if (Object.keys(fields).length === 0) return [`SOS_NO_FIELDS(${method}, ${which})`];
  const type = `${method}_${which}_t`;
  return [
    ...choices({ kind: "object", fields }, which === "reply" ? `${method}_reply` : method),
    "typedef struct {",
    ...indent(members(fields)),
    `} ${type};`,
    `SOS_INLINE void ${method}_code_${which}(sos_codec_t *codec, ${type} *value) {`,
    ...indent(codeFields(fields, "value->", 0)),
    "}",
  ];
}

function method(prefix: string, protocol: string, name: string, of: MethodDescription): string[] {
  const stub = prefix + snakeCase(`${protocol}_${name}`);
  const label = stub.toUpperCase();
  const [unfit] = [of.request, of.reply].flatMap(Object.entries<Field>)
    .find(([, { kind }]) => kind === "value") ?? [];
  if (unfit) {
    const why = `${protocol}.${name} cannot be used from C: its field ${unfit} has no fixed layout`;
    return [
      "",
      `#define ${label} 0x${labelOf(protocol, name).toString(16)}`,
      `int ${stub}(sos_cap_t target, ...) __attribute__((unavailable(${JSON.stringify(why)})));`,
    ];
  }
  return [
    "",
    `/* ${protocol}.${name} */`,
    `#define ${label} 0x${labelOf(protocol, name).toString(16)}`,
    ...record(stub, "request", of.request),
    ...record(stub, "reply", of.reply),
    `SOS_METHOD(${stub}, ${label})`,
  ];
}

/** The description as a string, from which C makes an endpoint that carries the protocol. */
function description(prefix: string, protocol: ProtocolDescription): string[] {
  const pieces = JSON.stringify(protocol).match(/.{1,72}/gsu)!.map((text) => JSON.stringify(text));
  const name = `${prefix}${snakeCase(protocol.name)}_protocol`.toUpperCase();
  return ["", [`#define ${name}`, ...indent(pieces)].join(" \\\n")];
}

/**
 * The header of `protocols`. Every name in it starts with `prefix` and then its protocol's name.
 * Those in `served` also get their description.
 */
export function cHeader(
  protocols: ProtocolDescription[],
  prefix: string = "",
  served: ProtocolDescription[] = protocols,
): string {
  return [
    "/* Generated from protocol descriptions: change those, not this. */",
    "#pragma once",
    "",
    "#include <sos/codec.h>",
    ...served.flatMap((protocol) => description(prefix, protocol)),
    ...protocols.flatMap(({ name, methods }) =>
      Object.entries(methods).flatMap(([methodName, of]) => method(prefix, name, methodName, of))
    ),
    "",
  ].join("\n");
}

/** The protocols among a module's exports. */
export function protocolsOf(exports: Record<string, unknown>): Protocol[] {
  return [...new Set(Object.values(exports).flat())].filter((value): value is Protocol =>
    typeof value === "object" && value !== null && "name" in value && "methods" in value
  );
}
