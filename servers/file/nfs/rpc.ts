// ONC RPC (RFC 5531) over one TCP connection, with any number of calls in flight.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { malformed, XdrReader, XdrWriter } from "./xdr.ts";

/** The socket device. Only `connect` and `wait` take time. */
export interface Network {
  connect(request: { port: number; afterMillis: number }): Promise<{ connection: number }>;
  wait(request: { connection: number; millis: number }): Promise<unknown>;
  send(request: { connection: number; data: Uint8Array }): unknown;
  receive(request: { connection: number; into: Uint8Array }): { count: number };
  close(request: { connection: number }): unknown;
}

export interface Program {
  name: string;
  number: number;
  version: number;
}

export interface Credentials {
  uid: number;
  gid: number;
  groups: number[];
}

const RPC_VERSION = 2;
const MessageType = { call: 0, reply: 1 } as const;
const Auth = { none: 0, system: 1 } as const;
const MAX_AUTH_BYTES = 400;
/** AUTH_SYS has room for no more. */
const MAX_GROUPS = 16;
const ACCEPTED = 0;
const AUTH_ERROR = 1;
const AcceptStatus = { success: 0, noProgram: 1, wrongVersion: 2, noProcedure: 3 } as const;

/** Each fragment of a record follows a word that holds its length and this bit. */
const LAST_FRAGMENT = 2 ** 31;
const MARK_BYTES = 4;
const MAX_RECORD_BYTES = 2 << 20;
const RECEIVE_BYTES = 128 << 10;
/** A server that owes a reply and sends nothing for this long is taken to be gone. */
const SILENCE_MILLIS = 30_000;

/** The connection ended before the reply came, so the server may or may not have done the call. */
export class Disconnected extends Failure {
  constructor(cause: string) {
    super(Errno.EIO, cause);
  }
}

/** The message of one call. It can be sent again on another connection. */
export function encodeCall(
  id: number,
  program: Program,
  procedure: number,
  { uid, gid, groups }: Credentials,
  writeArguments: (call: XdrWriter) => void,
): Uint8Array {
  const stamp = 0;
  const sent = groups.slice(0, MAX_GROUPS);
  const identity = new XdrWriter().word(stamp).string("sos").word(uid, gid, sent.length, ...sent)
    .finish();
  const call = new XdrWriter()
    .word(0, id, MessageType.call, RPC_VERSION, program.number, program.version, procedure)
    .word(Auth.system).opaque(identity).word(Auth.none, 0);
  writeArguments(call);
  const record = call.finish();
  new DataView(record.buffer).setUint32(0, LAST_FRAGMENT + record.length - MARK_BYTES);
  return record;
}

/** Reads a reply up to its results. */
function checkAccepted(reply: XdrReader, program: Program): XdrReader {
  if (reply.word() !== MessageType.reply) throw malformed("it is not a reply");
  if (reply.word() !== ACCEPTED) {
    if (reply.word() !== AUTH_ERROR) throw malformed("it wants another version of RPC");
    const cure = 'the export needs "sec=sys" and "insecure"';
    throw new Failure(Errno.EACCES, `the ${program.name} server refuses this client; ${cure}`);
  }
  reply.word();
  reply.opaque(MAX_AUTH_BYTES);
  const status = reply.word();
  if (status === AcceptStatus.success) return reply;
  if (status === AcceptStatus.noProgram || status === AcceptStatus.wrongVersion) {
    const wanted = `${program.name} version ${program.version}`;
    throw new Failure(Errno.EPROTONOSUPPORT, `the server does not offer ${wanted}`);
  }
  const code = status === AcceptStatus.noProcedure ? Errno.EOPNOTSUPP : Errno.EIO;
  throw new Failure(code, `the ${program.name} server could not run a call (status ${status})`);
}

/** Puts records together from a stream that is cut anywhere. */
export class RecordReader {
  readonly #mark = new Uint8Array(MARK_BYTES);
  #markFilled = 0;
  #last = false;
  /** It grows by each fragment's length as that fragment begins. */
  #record = new Uint8Array(0);
  #filled = 0;

  *push(bytes: Uint8Array): Generator<Uint8Array> {
    for (let at = 0; at < bytes.length;) {
      if (this.#markFilled < MARK_BYTES) {
        this.#mark[this.#markFilled++] = bytes[at++]!;
        if (this.#markFilled < MARK_BYTES) continue;
        this.#beginFragment(new XdrReader(this.#mark).word());
      }
      const part = bytes.subarray(at, at + this.#record.length - this.#filled);
      this.#record.set(part, this.#filled);
      this.#filled += part.length;
      at += part.length;
      if (this.#filled < this.#record.length) continue;
      this.#markFilled = 0;
      if (!this.#last) continue;
      yield this.#record;
      [this.#record, this.#filled] = [new Uint8Array(0), 0];
    }
  }

  #beginFragment(mark: number): void {
    this.#last = mark >= LAST_FRAGMENT;
    const length = this.#filled + mark % LAST_FRAGMENT;
    if (length > MAX_RECORD_BYTES) throw malformed(`a record of ${length} bytes`);
    const longer = new Uint8Array(length);
    longer.set(this.#record);
    this.#record = longer;
  }
}

export class RpcConnection {
  readonly #waiting = new Map<number, PromiseWithResolvers<XdrReader>>();
  readonly #records = new RecordReader();
  readonly #received = new Uint8Array(RECEIVE_BYTES);
  #listening = false;
  #ended: Disconnected | undefined;

  private constructor(private readonly network: Network, private readonly connection: number) {}

  static async open(network: Network, port: number, afterMillis: number): Promise<RpcConnection> {
    try {
      return new RpcConnection(network, (await network.connect({ port, afterMillis })).connection);
    } catch (error) {
      throw new Disconnected((error as Error).message);
    }
  }

  get ended(): boolean {
    return this.#ended !== undefined;
  }

  /** Sends what `encodeCall` made, and returns a reader at the results. */
  async call(program: Program, record: Uint8Array): Promise<XdrReader> {
    if (this.#ended) throw this.#ended;
    const reply = Promise.withResolvers<XdrReader>();
    this.#waiting.set(new XdrReader(record.subarray(MARK_BYTES)).word(), reply);
    try {
      this.network.send({ connection: this.connection, data: record });
    } catch (error) {
      this.close((error as Error).message);
    }
    if (!this.#listening) void this.#listen();
    return checkAccepted(await reply.promise, program);
  }

  close(cause: string = "the connection was closed"): void {
    if (this.#ended) return;
    this.#ended = new Disconnected(cause);
    for (const reply of this.#waiting.values()) reply.reject(this.#ended);
    this.#waiting.clear();
    try {
      this.network.close({ connection: this.connection });
    } catch {
      // The device has dropped it already.
    }
  }

  /** Runs only while a reply is owed: under the virtual clock a wait holds the machine still. */
  async #listen(): Promise<void> {
    const { network, connection } = this;
    this.#listening = true;
    try {
      while (this.#waiting.size > 0) {
        await network.wait({ connection, millis: SILENCE_MILLIS });
        let count;
        do {
          ({ count } = network.receive({ connection, into: this.#received }));
          for (const record of this.#records.push(this.#received.subarray(0, count))) {
            this.#deliver(new XdrReader(record));
          }
        } while (count === RECEIVE_BYTES);
      }
    } catch (error) {
      this.close((error as Error).message);
    }
    this.#listening = false;
  }

  #deliver(reply: XdrReader): void {
    const id = reply.word();
    // No call is sent twice on one connection, so a reply to nothing means the stream is not ours.
    const waiter = this.#waiting.get(id);
    if (!waiter) throw malformed("it answers no call");
    this.#waiting.delete(id);
    waiter.resolve(reply);
  }
}
