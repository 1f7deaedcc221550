// Reads the protocol descriptions with which a thread makes an endpoint.
//
// They are untrusted, like any other input, and checker.ts builds schemas from them. So their shape
// and size are checked here first.

import { type ProtocolDescription, SIMPLE_KINDS } from "../../libsos/abi/description.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";

const MAX_BYTES = 1 << 20;
const MAX_DEPTH = 8;

type Json = Record<string, unknown>;

function isRecord(value: unknown): value is Json {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function areNumbers(...values: unknown[]): boolean {
  return values.every(Number.isSafeInteger);
}

function isField(field: unknown, depth: number): boolean {
  if (!isRecord(field) || depth > MAX_DEPTH) return false;
  switch (field.kind) {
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
      /^[A-Za-z_$][\w$]*$/.test(name) && name !== "__proto__" && isField(field, depth)
    );
}

function isMethod(method: unknown): boolean {
  return isRecord(method) && areFields(method.request, 0) && areFields(method.reply, 0) &&
    areNumbers(method.trap ?? 0, method.number ?? 0, method.fault ?? 0);
}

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
    if (!isRecord(protocol) || typeof protocol.name !== "string" || !isRecord(protocol.methods)) {
      return refuse("each needs a name and methods");
    }
    for (const [name, method] of Object.entries(protocol.methods)) {
      if (!isMethod(method)) refuse(`${protocol.name}.${name} is not a method's description`);
    }
  }
  return protocols;
}
