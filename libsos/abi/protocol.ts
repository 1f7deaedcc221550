// Declaring a protocol. One declaration gives the codec, the client stub, the server's dispatch
// and the description that the kernel checks messages against.

import type * as z from "zod/mini";
import type { Codec, Values } from "./codec.ts";
import {
  labelOf,
  type MethodDescription,
  type ProtocolDescription,
  type Routes,
} from "./description.ts";
import { describeShape, type Shape } from "./fields.ts";
import { surelyCrosses } from "./values/describe_field.ts";
import { type ShapeCodec, shapeCodec } from "./values/shape_codec.ts";
import { CannotCross, definitionOf, within } from "./values/zod.ts";

export * from "./declared_error.ts";
export * from "./fields.ts";

/** The fields of each error that a method declares, by the error's name. */
export type Errors = Record<string, Shape>;

export interface Method<
  Request extends Shape = Shape,
  Reply extends Shape = Shape,
  Declared extends Errors = Errors,
> {
  request: Request;
  reply: Reply;
  routes: Routes;
  errors?: Declared;
  /** The zod objects that the request and the reply were given as, if they were. */
  wholes?: { request?: z.core.$ZodType; reply?: z.core.$ZodType };
}

export interface MethodOptions<Declared extends Errors> extends Routes {
  errors?: Declared;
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

type ShapeOf<Given> = Given extends z.core.$ZodObject<infer Of extends Shape> ? Of
  : Given extends Shape ? Given
  : never;

/**
 * One method: its request, its reply, its errors and, if a call table should find it by number,
 * how. A request or a reply is its fields, or a zod object of them.
 */
export function call<Request extends Shape, Reply extends Shape, Declared extends Errors = Errors>(
  request: Request,
  reply: Reply,
  options?: MethodOptions<Declared>,
): Method<Request, Reply, Declared>;
export function call<
  Request extends Shape | z.core.$ZodObject,
  Reply extends Shape | z.core.$ZodObject,
  Declared extends Errors = Errors,
>(
  request: Request,
  reply: Reply,
  options?: MethodOptions<Declared>,
): Method<ShapeOf<Request>, ShapeOf<Reply>, Declared>;
export function call(
  request: Shape | z.core.$ZodObject,
  reply: Shape | z.core.$ZodObject,
  { errors, ...routes }: MethodOptions<Errors> = {},
): Method {
  const method: Method = { request: shapeOf(request), reply: shapeOf(reply), routes };
  if (errors) method.errors = errors;
  if (isSchema(request)) method.wholes = { request };
  if (isSchema(reply)) method.wholes = { ...method.wholes, reply };
  return method;
}

function isSchema(given: Shape | z.core.$ZodType): given is z.core.$ZodType {
  return given?._zod !== undefined;
}

function shapeOf(given: Shape | z.core.$ZodType): Shape {
  if (!isSchema(given)) return given;
  const { type, shape, catchall } = definitionOf(given);
  if (type === "object" && (!catchall || definitionOf(catchall).type === "never")) return shape;
  const what = type === "object" ? "loose object" : type;
  throw new TypeError(
    `a request or a reply is a fixed set of fields; put this ${what} in one: { value: schema }`,
  );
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
  const declared = { name, methods };
  for (const methodName in methods) {
    try {
      const { request, reply, errors } = methods[methodName]!;
      const fields = [...Object.values(request), ...Object.values(reply)];
      if (errors || !fields.every(surelyCrosses)) describeMethod(declared, methodName);
    } catch (error) {
      // Any other error comes again at the first use, unless it was from a recursive schema that
      // names one further down its file.
      if (error instanceof CannotCross) throw error;
    }
  }
  return declared;
}

function describeMethod({ name, methods }: Protocol, methodName: string): MethodDescription {
  const { request, reply, routes, errors } = methods[methodName]!;
  return within(`${name}.${methodName}`, () => {
    const method = { request: describeShape(request), reply: describeShape(reply), ...routes };
    if (!errors) return method;
    const described = Object.entries(errors)
      .map(([kind, shape]) => [kind, within(kind, () => describeShape(shape))]);
    return { ...method, errors: Object.fromEntries(described) };
  });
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
  method: Method;
  request: ShapeCodec;
  reply: Codec<Values>;
  errors: Map<string, Codec<Values>>;
}

export function wireOf(declared: Protocol, methodName: string): Wire {
  const method = declared.methods[methodName]!;
  const { request, reply, errors = {}, wholes } = method;
  const name = `${declared.name}.${methodName}`;
  return within(name, () => ({
    name,
    label: labelOf(declared.name, methodName),
    method,
    request: shapeCodec(request, wholes?.request),
    reply: shapeCodec(reply, wholes?.reply),
    errors: new Map(Object.entries(errors).map(([kind, shape]) => [kind, shapeCodec(shape)])),
  }));
}
