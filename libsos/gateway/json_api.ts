// Turns HTTP requests into calls of a protocol. The calls are checked like any other program's.

import { SYSTEM_CALLS } from "../abi/buffer.ts";
import { Errno, Failure } from "../abi/errno.ts";
import { DeclaredError, type Methods, type Protocol } from "../abi/protocol.ts";
import { connectAsync } from "../ipc/async_client.ts";
import { openApiOf, publishedPart } from "./openapi.ts";

export interface JsonApiOptions<Declared extends Methods = Methods> {
  /** The methods to publish. The default is all. */
  methods?: (keyof Declared & string)[];
  /** The longest body of a request. The default is 1 MiB. */
  maxBodyBytes?: number;
  /** The version that the OpenAPI document states. */
  version?: string;
}

export interface Handler {
  fetch(request: Request): Promise<Response>;
}

type Stubs = Record<string, (request: object) => Promise<unknown>>;

const DEFAULT_MAX_BODY_BYTES = 1 << 20;
const DOCUMENT_PATH = "/openapi.json";

/** The status for each failure. Any other is 500. */
const STATUSES: Record<string, number> = {
  EINVAL: 400,
  EACCES: 403,
  EPERM: 403,
  ENOENT: 404,
  EEXIST: 409,
  E2BIG: 413,
  EMSGSIZE: 413,
  EAGAIN: 503,
  EBUSY: 503,
  ENOBUFS: 503,
  ENOMEM: 503,
};

function refusal(status: number, error: string, message: string, headers?: HeadersInit): Response {
  return Response.json({ error, message }, { status, headers });
}

async function readText(request: Request, maxBytes: number): Promise<string> {
  // Most requests give their length, and then need no stream, which would cost more than the call.
  if (Number(request.headers.get("content-length") ?? NaN) <= maxBytes) return await request.text();
  const decoder = new TextDecoder();
  let text = "";
  let size = 0;
  for await (const piece of request.body ?? []) {
    size += piece.length;
    if (size > maxBytes) throw new Failure(Errno.EMSGSIZE, `the body is over ${maxBytes} bytes`);
    text += decoder.decode(piece, { stream: true });
  }
  return text + decoder.decode();
}

function parseFields(text: string): object {
  let fields: unknown;
  try {
    fields = JSON.parse(text || "{}");
  } catch (error) {
    throw new Failure(Errno.EINVAL, `the body is not JSON: ${(error as Error).message}`);
  }
  if (typeof fields === "object" && fields !== null && !Array.isArray(fields)) return fields;
  throw new Failure(Errno.EINVAL, "the body must be a JSON object of the method's fields");
}

/** A field of type `any` can hold what `JSON.stringify` would silently make empty. */
function onlyJson(key: string, value: unknown): unknown {
  const isLost = typeof value === "bigint" || value instanceof Map || value instanceof Set;
  if (isLost) throw new Failure(Errno.EPROTO, `JSON cannot carry "${key}" of the reply`);
  return value;
}

async function answerOf(call: Promise<unknown>): Promise<Response> {
  const [status, value] = await call.then((reply) => [200, reply] as const, (error) => {
    if (!(error instanceof DeclaredError)) throw error;
    return [422, { error: error.kind, message: error.message, data: error.data }] as const;
  });
  const headers = { "content-type": "application/json" };
  return new Response(JSON.stringify(value, onlyJson), { status, headers });
}

/** A handler that answers `POST /METHOD` by calling that method, and `GET /openapi.json`. */
export function jsonApi<Declared extends Methods>(
  declared: Protocol<Declared>,
  { methods, maxBodyBytes, version = "1" }: JsonApiOptions<Declared> = {},
): Handler {
  const published = publishedPart(declared, methods);
  const document = openApiOf(declared.name, version, Object.entries(published.methods));
  return apiHandler(published, document, maxBodyBytes);
}

/** As `jsonApi`, for all of a protocol's methods, and with a document that is already made. */
export function apiHandler(
  declared: Protocol,
  document: object,
  maxBodyBytes: number = DEFAULT_MAX_BODY_BYTES,
): Handler {
  const names = Object.keys(declared.methods);
  const stubs = connectAsync(declared, SYSTEM_CALLS) as unknown as Stubs;

  async function fetch(request: Request): Promise<Response> {
    const { pathname } = new URL(request.url);
    const name = pathname.slice(1);
    if (pathname !== DOCUMENT_PATH && !names.includes(name)) {
      return refusal(404, "ENOSYS", `there is no such method; ${DOCUMENT_PATH} lists them`);
    }
    const allow = pathname === DOCUMENT_PATH ? "GET" : "POST";
    if (request.method !== allow) return refusal(405, "EINVAL", `use ${allow}`, { allow });
    if (pathname === DOCUMENT_PATH) return Response.json(document);
    // A web page of another origin can send any other type without the browser asking first.
    if (!/^application\/json\s*(;|$)/i.test(request.headers.get("content-type") ?? "")) {
      return refusal(415, "EINVAL", "Content-Type must be application/json");
    }
    try {
      return await answerOf(stubs[name]!(parseFields(await readText(request, maxBodyBytes))));
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      return refusal(STATUSES[error.name] ?? 500, error.name, error.message);
    }
  }
  return { fetch };
}
