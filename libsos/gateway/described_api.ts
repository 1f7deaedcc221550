// Publishes a protocol that is known only as data, because its zod value stays on the host.

import * as z from "zod/mini";
import type { Fields, ProtocolDescription } from "../abi/description.ts";
import type { Method, Shape } from "../abi/protocol.ts";
import { definitionOf } from "../abi/values/zod.ts";
import { apiHandler, type Handler } from "./json_api.ts";

export interface GatewayConfig {
  /** Only the methods to publish. */
  protocol: ProtocolDescription;
  /** Those whose request is a strict object, which a description does not say. */
  strictMethods: string[];
  document: object;
  maxBodyBytes?: number;
  ports: number[];
}

/** Schemas that have these layouts, and no code. The kernel and the server check a request. */
function shapeOf(fields: Fields): Shape {
  return Object.fromEntries(
    Object.entries(fields).map(([name, field]) => {
      const schema = z.unknown();
      definitionOf(schema).field = field;
      return [name, schema];
    }),
  );
}

export function describedApi(config: GatewayConfig): Handler {
  const { protocol, strictMethods, document, maxBodyBytes } = config;
  const methods = Object.entries(protocol.methods).map(
    ([name, { request, reply, errors = {} }]): [string, Method] => [name, {
      request: shapeOf(request),
      reply: shapeOf(reply),
      errors: Object.fromEntries(Object.entries(errors).map(([kind, one]) => [kind, shapeOf(one)])),
      routes: {},
      wholes: strictMethods.includes(name) ? { request: z.strictObject({}) } : undefined,
    }],
  );
  const declared = { name: protocol.name, methods: Object.fromEntries(methods) };
  return apiHandler(declared, document, maxBodyBytes);
}
