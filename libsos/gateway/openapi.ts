// The OpenAPI 3.1 document of a protocol, made from its zod schemas.

import * as z from "zod/mini";
import type { Method, Protocol, Shape } from "../abi/protocol.ts";
import { definitionOf, type Zod } from "../abi/values/zod.ts";

const NOT_JSON = ["bigint", "date", "map", "set", "nan"];
/** Those of libsos's own types that are plain numbers. */
const REGISTERS = ["word", "long", "cint", "cuint"];

const FAILURE = z.object({ error: z.string(), message: z.string() });

/** The JSON Schema that is kept under `name`. It throws if JSON cannot carry one of its parts. */
function jsonSchemaOf(name: string, schema: Zod, io: "input" | "output"): unknown {
  const { $schema: _, ...made } = z.toJSONSchema(schema, {
    io,
    unrepresentable: "any",
    override({ zodSchema, jsonSchema, path }): void {
      const { type, field } = definitionOf(zodSchema);
      if (field && REGISTERS.includes(field.kind)) jsonSchema.type = "integer";
      else if (field || NOT_JSON.includes(type)) {
        const place = [name, ...path.filter((step) => step !== "properties")].join(".");
        throw new TypeError(
          `${place}: JSON cannot carry a field of type ${field?.kind ?? type}; ` +
            "use a string, or leave the method out of `methods`",
        );
      }
    },
  });
  // A recursive schema refers to itself as the root, which in the document it is not.
  const moved = (key: string, value: unknown): unknown =>
    key === "$ref" && typeof value === "string" ? value.replace(/^#/, pointerTo(name)) : value;
  return JSON.parse(JSON.stringify(made, moved));
}

const pointerTo = (name: string): string => `#/components/schemas/${name}`;

/** The protocol with only the methods `names`, or with all. */
export function publishedPart({ name, methods }: Protocol, names = Object.keys(methods)): Protocol {
  const chosen = names.map((method): [string, Method] => {
    if (Object.hasOwn(methods, method)) return [method, methods[method]!];
    throw new TypeError(`the protocol "${name}" has no method "${method}"`);
  });
  return { name, methods: Object.fromEntries(chosen) };
}

/** `answers` says whether an answer is what its schema takes, or what that makes of it. */
export function openApiOf(
  title: string,
  version: string,
  methods: [string, Method][],
  answers: "input" | "output" = "output",
): object {
  const schemas: Record<string, unknown> = {};
  function content(name: string, schema: Zod, io: "input" | "output" = answers): object {
    schemas[name] = jsonSchemaOf(name, schema, io);
    return { content: { "application/json": { schema: { $ref: pointerTo(name) } } } };
  }
  const errorOf = ([kind, shape]: [string, Shape]): Zod =>
    z.extend(FAILURE, { error: z.literal(kind), data: z.object(shape) });

  const paths = methods.map(([name, { request, reply, wholes, errors = {} }]) => {
    const declared = Object.entries(errors).map(errorOf);
    const responses = {
      200: {
        description: "The reply",
        ...content(`${name}.reply`, wholes?.reply ?? z.object(reply)),
      },
      ...declared.length > 0 && {
        422: { description: "A declared error", ...content(`${name}.errors`, z.union(declared)) },
      },
      default: { description: "A failure", ...content("failure", FAILURE) },
    };
    const requestBody = {
      required: true,
      ...content(`${name}.request`, wholes?.request ?? z.object(request), "input"),
    };
    return [`/${name}`, { post: { operationId: name, requestBody, responses } }];
  });
  return {
    openapi: "3.1.0",
    info: { title, version },
    paths: Object.fromEntries(paths),
    components: { schemas },
  };
}
