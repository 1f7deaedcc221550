// The head of an HTTP/1.1 message (RFC 9112): its first line, its fields, and what they say about
// the body's length.
//
// Whatever two readers could understand differently is refused, since that is how a request is
// smuggled past a proxy: a bare CR or LF, a folded line, a space before the colon, two lengths.

/** Names and values in turn, as they were sent. */
export type Fields = string[];

/** A number of bytes, or how the end of the body is marked. */
export type Framing = number | "chunked" | "close";

export interface Head {
  /** The last digit of the version. */
  minor: number;
  fields: Fields;
  framing: Framing;
  keepAlive: boolean;
  /** Whether it proposes or accepts another protocol. */
  upgrade: boolean;
  host: string | undefined;
  expect: string | undefined;
}

export interface RequestHead extends Head {
  method: string;
  target: string;
}

export interface ResponseHead extends Head {
  status: number;
  reason: string;
}

/** A message that cannot be read. `code` is Node's, and `status` is what a server answers. */
export class HttpError extends Error {
  constructor(message: string, readonly code: string, readonly status: number = 400) {
    super(message);
  }
}

export const MAX_FIELDS = 256;

export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
export const NOT_FIELD_TEXT = /[^\t -~\x80-\xff]/;
export const DECIMAL_LENGTH = /^\d{1,15}$/;
const REQUEST_LINE = /^([\w!#$%&'*+.^`|~-]+) ([!-~\x80-\xff]+) HTTP\/(\d)\.(\d)$/;
const STATUS_LINE = /^HTTP\/1\.(\d) ([1-9]\d\d)(?: ([\t -~\x80-\xff]*))?$/;
const HOST = /^(?:[\w.~%!$&'()*+,;=-]*|\[[\da-fA-F:.]+\])(?::\d*)?$/;
const ABSOLUTE_TARGET = /^[a-z][a-z\d+.-]*:\/\//i;

const isBlank = (code: number): boolean => code === 0x20 || code === 0x09;

function trimmed(text: string, start: number = 0): string {
  let end = text.length;
  while (start < end && isBlank(text.charCodeAt(start))) start++;
  while (start < end && isBlank(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

/** The members of a list such as `keep-alive, Upgrade`, in lower case. */
export function listOf(value: string): string[] {
  return value.toLowerCase().split(",").map((member) => trimmed(member));
}

export function parseFields(lines: string[], first: number): Fields {
  if (lines.length - first > MAX_FIELDS) {
    throw new HttpError(`more than ${MAX_FIELDS} header fields`, "HPE_HEADER_OVERFLOW", 431);
  }
  const fields: Fields = [];
  for (let index = first; index < lines.length; index++) {
    const line = lines[index]!;
    const colon = line.indexOf(":");
    const name = line.slice(0, Math.max(colon, 0));
    if (!TOKEN.test(name) || NOT_FIELD_TEXT.test(line)) {
      throw new HttpError("a header field is malformed", "HPE_INVALID_HEADER_TOKEN");
    }
    fields.push(name, trimmed(line, colon + 1));
  }
  return fields;
}

function checkCodings(codings: string[], minor: number, hasLength: boolean): void {
  const refusal = (why: string, status?: number): HttpError =>
    new HttpError(`Transfer-Encoding ${why}`, "HPE_INVALID_TRANSFER_ENCODING", status);
  if (hasLength) throw refusal("cannot go with Content-Length");
  if (minor === 0) throw refusal("is not part of HTTP/1.0");
  if (codings.indexOf("chunked") !== codings.length - 1) throw refusal("must end with chunked");
  if (codings.length > 1) throw refusal("can only be chunked", 501);
}

/** Fills in `head` from its fields. */
function interpret(head: Head): void {
  const { fields } = head;
  let length: number | undefined;
  let codings: string[] | undefined;
  let options: string[] = [];
  for (let at = 0; at < fields.length; at += 2) {
    const value = fields[at + 1]!;
    switch (fields[at]!.toLowerCase()) {
      case "content-length":
        if (length !== undefined || !DECIMAL_LENGTH.test(value)) {
          throw new HttpError("Content-Length must be one number", "HPE_INVALID_CONTENT_LENGTH");
        }
        length = Number(value);
        break;
      case "transfer-encoding":
        codings = (codings ?? []).concat(listOf(value));
        break;
      case "connection":
        options = options.concat(listOf(value));
        break;
      case "host":
        // Two hosts make a list, which is no host.
        head.host = head.host === undefined ? value : `${head.host}, ${value}`;
        break;
      case "upgrade":
        head.upgrade = true;
        break;
      case "expect":
        head.expect = value.toLowerCase();
    }
  }
  if (codings) checkCodings(codings, head.minor, length !== undefined);
  head.framing = codings ? "chunked" : length ?? head.framing;
  head.keepAlive = !options.includes("close") && (head.minor > 0 || options.includes("keep-alive"));
  head.upgrade &&= options.includes("upgrade");
}

function isTarget(method: string, target: string): boolean {
  if (method === "CONNECT") return HOST.test(target);
  return target[0] === "/" || target === "*" || ABSOLUTE_TARGET.test(target);
}

export function parseRequestHead(lines: string[]): RequestHead {
  const match = REQUEST_LINE.exec(lines[0]!);
  if (!match || !isTarget(match[1]!, match[2]!)) {
    throw new HttpError("the request line is malformed", "HPE_INVALID_METHOD");
  }
  if (match[3] !== "1") {
    throw new HttpError("SOS has only HTTP/1.0 and HTTP/1.1", "HPE_INVALID_VERSION", 505);
  }
  const head: RequestHead = {
    method: match[1]!,
    target: match[2]!,
    minor: match[4] === "0" ? 0 : 1,
    fields: parseFields(lines, 1),
    framing: 0,
    keepAlive: false,
    upgrade: false,
    host: undefined,
    expect: undefined,
  };
  interpret(head);
  if (head.host === undefined ? head.minor > 0 : !HOST.test(head.host)) {
    throw new HttpError("a request must name one host", "HPE_INVALID_HEADER_TOKEN");
  }
  return head;
}

/** Whether a response ends with its head, whatever its fields say. */
export function hasNoBody(method: string, status: number): boolean {
  return method === "HEAD" || status < 200 || status === 204 || status === 304;
}

/** `method` is that of the request which it answers. */
export function parseResponseHead(lines: string[], method: string): ResponseHead {
  const match = STATUS_LINE.exec(lines[0]!);
  if (!match) throw new HttpError("the status line is malformed", "HPE_INVALID_CONSTANT");
  const head: ResponseHead = {
    status: Number(match[2]),
    reason: match[3] ?? "",
    minor: match[1] === "0" ? 0 : 1,
    fields: parseFields(lines, 1),
    framing: "close",
    keepAlive: false,
    upgrade: false,
    host: undefined,
    expect: undefined,
  };
  interpret(head);
  head.upgrade = head.status === 101 || (method === "CONNECT" && head.status >= 200);
  if (head.upgrade || hasNoBody(method, head.status)) head.framing = 0;
  if (head.framing === "close") head.keepAlive = false;
  return head;
}
