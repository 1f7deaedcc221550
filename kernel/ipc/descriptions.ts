// Reads the protocol descriptions with which a thread makes an endpoint.
//
// They are untrusted, like any other input, and checker.ts compiles checks from them. So their shape
// and size are checked here first.

import { type ProtocolDescription, SIMPLE_KINDS } from "../../libsos/abi/description.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { isFieldName, MAX_FIELD_DEPTH } from "../../libsos/abi/values/describe_words.ts";
import { literalOf, MAX_TYPES } from "../../libsos/abi/values/types.ts";

const MAX_BYTES = 1 << 20;
/** A check has no preemption point within a name or a literal, nor within an object's first visit. */
const MAX_NAME_LENGTH = 1024;
const MAX_MEMBERS = 4096;

const PLAIN_TYPES: unknown[] = ["any", "boolean", "number", "integer", "date", "string", "bytes"];

type Json = Record<string, unknown>;

function isRecord(value: unknown): value is Json {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function isName(name: unknown): boolean {
  return typeof name === "string" && name.length <= MAX_NAME_LENGTH;
}

function areNumbers(...values: unknown[]): boolean {
  return values.every(Number.isSafeInteger);
}

function areBounds(
  { min, max, above, below }: Json,
  isLimit: (limit: unknown) => boolean,
): boolean {
  return [min, max, above, below].every((limit) => limit === undefined || isLimit(limit));
}

function isListOf(list: unknown, isItem: (item: unknown) => boolean): boolean {
  return Array.isArray(list) && list.every((item) => isItem(item));
}

function isLiteral(text: unknown): boolean {
  try {
    return typeof text === "string" && (text === "null" || typeof literalOf(text) !== "object");
  } catch {
    return false;
  }
}

function isChoice(text: unknown): boolean {
  return isName(text) && isLiteral(text);
}

/** `count` is the size of the table that the type is in. */
function isType(type: unknown, count: number): boolean {
  if (!isRecord(type)) return false;
  const isIndex = (index: unknown): boolean =>
    Number.isInteger(index) && (index as number) >= 0 && (index as number) < count;
  const isMember = (member: unknown): boolean =>
    isRecord(member) && isName(member.name) && isIndex(member.type);
  const isCase = (each: unknown): boolean =>
    isRecord(each) && isChoice(each.value) && isIndex(each.type);
  if (type.kind === "bigint") {
    return areBounds(type, (text) => isLiteral(text) && (text as string).endsWith("n"));
  }
  if (!areBounds(type, Number.isFinite)) return false;
  switch (type.kind) {
    case "literal":
      return isListOf(type.values, isChoice);
    case "array":
    case "set":
      return isListOf(type.items, isIndex) && (type.rest === undefined || isIndex(type.rest));
    case "map":
      return isIndex(type.key) && isIndex(type.value);
    case "object":
      return isListOf(type.members, isMember) &&
        (type.members as unknown[]).length <= MAX_MEMBERS &&
        (type.key === undefined || isIndex(type.key)) &&
        (type.rest === "strip" || type.rest === "strict" || isIndex(type.rest));
    case "optional":
    case "nullable":
    case "lazy":
      return isIndex(type.inner);
    case "union":
    case "intersection":
      return isListOf(type.options, isIndex);
    case "tagged":
      return isName(type.key) && isListOf(type.cases, isCase);
    default:
      return PLAIN_TYPES.includes(type.kind);
  }
}

function isField(field: unknown, depth: number): boolean {
  if (!isRecord(field) || depth > MAX_FIELD_DEPTH) return false;
  if (!areBounds(field, Number.isFinite)) return false;
  switch (field.kind) {
    case "value": {
      const count = Array.isArray(field.types) ? field.types.length : 0;
      return count > 0 && count <= MAX_TYPES &&
        isListOf(field.types, (type) => isType(type, count));
    }
    case "integer":
    case "string":
      return areNumbers(field.min, field.max);
    case "bytes":
    case "tail":
      return areNumbers(field.max);
    case "bigint":
      return typeof field.signed === "boolean";
    case "enum":
      return Array.isArray(field.values) &&
        field.values.every((value) => typeof value === "string");
    case "lease":
      return field.access === "read" || field.access === "write";
    case "optional":
      return isField(field.inner, depth + 1);
    case "array":
      return areNumbers(field.min, field.max) && isField(field.element, depth + 1);
    case "object":
      return areFields(field.fields, depth + 1);
    default:
      return (SIMPLE_KINDS as readonly unknown[]).includes(field.kind);
  }
}

function areFields(fields: unknown, depth: number): boolean {
  return isRecord(fields) &&
    Object.entries(fields).every(([name, field]) =>
      isName(name) && isFieldName(name) && isField(field, depth)
    );
}

function isMethod(method: unknown): boolean {
  if (!isRecord(method)) return false;
  const { request, reply, errors = {} } = method;
  return isRecord(errors) &&
    [request, reply, ...Object.values(errors)].every((fields) => areFields(fields, 0)) &&
    areNumbers(method.trap ?? 0, method.number ?? 0, method.fault ?? 0);
}

// @cost outside: it reads a description
export function parseDescriptions(json: Uint8Array): ProtocolDescription[] {
  const refuse = (why: string): never => {
    throw new Failure(Errno.EINVAL, `protocols: ${why}`);
  };
  if (json.length > MAX_BYTES) refuse(`longer than ${MAX_BYTES} bytes`);
  let protocols: unknown;
  try {
    protocols = JSON.parse(new TextDecoder().decode(json.slice()));
  } catch {
    refuse("not JSON");
  }
  if (!Array.isArray(protocols)) return refuse("not an array");
  for (const protocol of protocols) {
    if (!isRecord(protocol) || !isName(protocol.name) || !isRecord(protocol.methods)) {
      return refuse("each needs a name and methods");
    }
    for (const [name, method] of Object.entries(protocol.methods)) {
      if (isName(name) && isMethod(method)) continue;
      refuse(
        `${protocol.name}.${name} is not a method's description, or has a name or a literal of ` +
          `over ${MAX_NAME_LENGTH} characters, or an object of over ${MAX_MEMBERS} members`,
      );
    }
  }
  return protocols;
}
