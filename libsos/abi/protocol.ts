// Declaring a protocol. One declaration gives the codec, the client stub, the server's dispatch
// and the description that the kernel checks messages against.

import type * as z from "zod/mini";
import { type Codec, recordCodec, type Values } from "./codec.ts";
import {
  labelOf,
  type MethodDescription,
  type ProtocolDescription,
  type Routes,
} from "./description.ts";
import { describeShape, type Shape } from "./fields.ts";

export * from "./fields.ts";

export interface Method<Request extends Shape = Shape, Reply extends Shape = Shape> {
  request: Request;
  reply: Reply;
  routes: Routes;
}

export type Methods = Record<string, Method>;

export interface Protocol<Declared extends Methods = Methods> {
  name: string;
  methods: Declared;
}

type Optional<Of extends Shape> = {
  [Name in keyof Of]: undefined extends z.input<Of[Name]> ? Name : never;
}[keyof Of];

/** The fields of `Of` as their sender gives them. */
export type Sent<Of extends Shape> =
  & { [Name in Exclude<keyof Of, Optional<Of>>]: z.input<Of[Name]> }
  & { [Name in Optional<Of>]?: z.input<Of[Name]> };

/** The fields of `Of` as their receiver sees them. */
export type Received<Of extends Shape> = { [Name in keyof Of]: z.output<Of[Name]> };

/** One method: its request, its reply and, if a call table should find it by number, how. */
export function call<Request extends Shape, Reply extends Shape>(
  request: Request,
  reply: Reply,
  routes: Routes = {},
): Method<Request, Reply> {
  return { request, reply, routes };
}

/**
 * ```ts
 * export const Counter = protocol("counter", { add: call({ amount: u32 }, { total: uint }) });
 * ```
 */
export function protocol<Declared extends Methods>(
  name: string,
  methods: Declared,
): Protocol<Declared> {
  return { name, methods };
}

function describeMethod({ name, methods }: Protocol, methodName: string): MethodDescription {
  const { request, reply, routes } = methods[methodName]!;
  try {
    return { request: describeShape(request), reply: describeShape(reply), ...routes };
  } catch (error) {
    throw new TypeError(`${name}.${methodName}: ${(error as Error).message}`);
  }
}

export function describe(declared: Protocol): ProtocolDescription {
  const names = Object.keys(declared.methods);
  return {
    name: declared.name,
    methods: Object.fromEntries(names.map((name) => [name, describeMethod(declared, name)])),
  };
}

/** What a stub or a dispatcher needs of one method. */
export interface Wire {
  name: string;
  label: number;
  request: Codec<Values>;
  reply: Codec<Values>;
}

export function wireOf(declared: Protocol, methodName: string): Wire {
  const { request, reply } = describeMethod(declared, methodName);
  return {
    name: `${declared.name}.${methodName}`,
    label: labelOf(declared.name, methodName),
    request: recordCodec(request),
    reply: recordCodec(reply),
  };
}
