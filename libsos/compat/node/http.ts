// node:http.

import { STATUS_CODES } from "../network/http/status.ts";
import type { Loose } from "../support.ts";
import { Agent, globalAgent } from "./http/agent.ts";
import { ClientRequest } from "./http/client.ts";
import { IncomingMessage } from "./http/incoming.ts";
import { OutgoingMessage, validateHeaderName, validateHeaderValue } from "./http/outgoing.ts";
import { MAX_HEADER_SIZE, Server, ServerResponse } from "./http/server.ts";

const METHODS = `ACL BIND CHECKOUT CONNECT COPY DELETE GET HEAD LINK LOCK M-SEARCH MERGE MKACTIVITY
  MKCALENDAR MKCOL MOVE NOTIFY OPTIONS PATCH POST PROPFIND PROPPATCH PURGE PUT QUERY
  REBIND REPORT SEARCH SOURCE SUBSCRIBE TRACE UNBIND UNLINK UNLOCK UNSUBSCRIBE`.split(/\s+/);

export default {
  METHODS,
  STATUS_CODES,
  maxHeaderSize: MAX_HEADER_SIZE,
  Agent,
  ClientRequest,
  IncomingMessage,
  OutgoingMessage,
  Server,
  ServerResponse,
  globalAgent,
  validateHeaderName,
  validateHeaderValue,
  createServer: (options?: Loose, listener?: Loose): Server => new Server(options, listener),
  request: (...values: Loose[]): ClientRequest => new ClientRequest(...values),
  get: (...values: Loose[]): ClientRequest => new ClientRequest(...values).end(),
};
