// A mounted export: it finds the server's ports, mounts, and makes calls that outlast the
// connection. A call whose connection breaks is sent again, with the same id, on a new one.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import {
  type Credentials,
  Disconnected,
  encodeCall,
  type Network,
  type Program,
  RpcConnection,
} from "./rpc.ts";
import {
  failureOf,
  MOUNT,
  NFS,
  OK,
  PORTMAP,
  Procedure,
  readAttributes,
  readHandle,
  readOptionalAttributes,
  TRY_LATER,
} from "./wire.ts";
import { malformed, type XdrReader, type XdrWriter } from "./xdr.ts";

export interface Export extends Partial<Credentials> {
  host: string;
  /** The port of NFS itself. Without it, portmap is asked. */
  port?: number;
  path: string;
}

export interface SessionEnvironment {
  network: Network;
  /** Tells the user. */
  log(line: string): void;
  /** Waits on the machine's clock, which holds up nothing else. */
  sleep(millis: number): Promise<unknown>;
  /** Differs between runs and restarts, so that the server takes no new call for an old one. */
  seed: number;
}

export interface Mounted {
  root: string;
  /** The server's number for the file system that the root is on. */
  fileSystem: bigint;
  /** The most bytes of one READ, and of one WRITE. */
  readBytes: number;
  writeBytes: number;
}

const PORTMAP_PORT = 111;
const GET_PORT = 3;
const TCP = 6;
const MAX_PORT = 65535;
const MOUNT_DIRECTORY = 1;
const MAX_TRANSFER_BYTES = 64 << 10;

const FIRST_PAUSE_MILLIS = 20;
const LONGEST_PAUSE_MILLIS = 1000;
/** With the pauses above, a call waits about five minutes for a server that is down or busy. */
const MAX_ATTEMPTS = 300;

function longer(pause: number): number {
  return Math.min(Math.max(2 * pause, FIRST_PAUSE_MILLIS), LONGEST_PAUSE_MILLIS);
}

type Arguments = (call: XdrWriter) => void;

export class Session {
  /** Counts the connections made. When it moves, the server may have restarted. */
  generation = 0;
  #mounted: Promise<Mounted> | undefined;
  #connection: RpcConnection | undefined;
  #connecting: Promise<RpcConnection> | undefined;
  #lastId: number;
  #lastComplaint = "";
  /** The user that every call is made as. */
  readonly credentials: Credentials;

  constructor(private readonly from: Export, private readonly environment: SessionEnvironment) {
    this.credentials = { uid: from.uid ?? 0, gid: from.gid ?? 0, groups: from.groups ?? [] };
    this.#lastId = environment.seed >>> 0;
  }

  /** Mounts at first use. That fails at once, with the cause, since the address may be mistyped. */
  mounted(): Promise<Mounted> {
    return this.#mounted ??= this.#mount().catch((error: Error) => {
      this.#mounted = undefined;
      this.complain(`cannot mount: ${error.message}`);
      throw new Disconnected(`cannot mount ${this.#address}: ${error.message}`);
    });
  }

  /**
   * Calls a procedure and returns a reader just after its status. A call that had to be sent again
   * may have been done the first time: `ifRepeated` is the error that would then come back, and
   * the result is undefined instead.
   */
  call(procedure: number, write: Arguments): Promise<XdrReader>;
  call(procedure: number, write: Arguments, ifRepeated: number): Promise<XdrReader | undefined>;
  async call(procedure: number, write: Arguments, ifRepeated = 0): Promise<XdrReader | undefined> {
    let record = this.#encode(NFS, procedure, write);
    await this.mounted();
    let [repeated, pause, cause] = [false, 0, ""];
    let pauseBeforeConnecting = 0;
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      let connection;
      pause = longer(pause);
      try {
        connection = await this.#connect(pauseBeforeConnecting);
        const reply = await connection.call(NFS, record);
        const status = reply.word();
        if (status !== TRY_LATER) {
          if (this.#lastComplaint) this.#recovered();
          if (status === OK) return reply;
          if (repeated && failureOf(status).code === ifRepeated) return undefined;
          throw failureOf(status);
        }
        cause = "it says to try later";
        await this.environment.sleep(pause);
        // RFC 1813 asks for a new id, since the old one would get the old answer.
        record = this.#encode(NFS, procedure, write);
      } catch (error) {
        if (!(error instanceof Disconnected)) throw error;
        cause = error.message;
        repeated ||= connection !== undefined;
        pauseBeforeConnecting = pause;
        if (pause === LONGEST_PAUSE_MILLIS) {
          this.complain("the server does not answer; still trying");
        }
      }
    }
    this.complain(`giving up on a call: ${cause}`);
    throw new Disconnected(`${this.#address} does not answer: ${cause}`);
  }

  /** Tells the user, but not the same thing twice in a row. */
  complain(text: string): void {
    if (text !== this.#lastComplaint) this.environment.log(`${this.#address}: ${text}`);
    this.#lastComplaint = text;
  }

  #recovered(): void {
    if (this.#lastComplaint.endsWith("still trying")) this.complain("the server is back");
    this.#lastComplaint = "";
  }

  get #address(): string {
    const { host, port, path } = this.from;
    return `nfs://${host}${port === undefined ? "" : `:${port}`}${path}`;
  }

  #encode(program: Program, procedure: number, write: Arguments): Uint8Array {
    this.#lastId = (this.#lastId + 1) >>> 0;
    return encodeCall(this.#lastId, program, procedure, this.credentials, write);
  }

  /** One call on a connection of its own. */
  async #callOnce(
    { port, pause }: { port: number; pause: number },
    program: Program,
    procedure: number,
    write: Arguments,
  ): Promise<XdrReader> {
    const connection = await RpcConnection.open(this.environment.network, port, pause);
    try {
      return await connection.call(program, this.#encode(program, procedure, write));
    } finally {
      connection.close();
    }
  }

  async #portOf({ name, number, version }: Program, pause: number): Promise<number> {
    const ask: Arguments = (call) => call.word(number, version, TCP, 0);
    const port = (await this.#callOnce({ port: PORTMAP_PORT, pause }, PORTMAP, GET_PORT, ask))
      .word();
    if (port > MAX_PORT) throw malformed(`port ${port}`);
    if (port === 0) throw new Disconnected(`portmap knows of no ${name} version ${version} on TCP`);
    return port;
  }

  /** The one connection that all calls share. */
  #connect(pause: number): RpcConnection | Promise<RpcConnection> {
    if (this.#connection && !this.#connection.ended) return this.#connection;
    const open = async (): Promise<RpcConnection> => {
      const { port } = this.from;
      const [found, after] = port ? [port, pause] : [await this.#portOf(NFS, pause), 0];
      this.#connection = await RpcConnection.open(this.environment.network, found, after);
      this.generation++;
      return this.#connection;
    };
    return this.#connecting ??= open().finally(() => this.#connecting = undefined);
  }

  async #mount(): Promise<Mounted> {
    // A server that runs without portmap has MOUNT on the port of NFS.
    const port = await this.#portOf(MOUNT, 0).catch((error) => {
      if (this.from.port === undefined) throw error;
      return this.from.port;
    });
    const { path } = this.from;
    const mount = await this.#callOnce(
      { port, pause: 0 },
      MOUNT,
      MOUNT_DIRECTORY,
      (call) => call.string(path),
    );
    const status = mount.word();
    if (status !== OK) {
      const cure = 'is it exported to this host, with "insecure"?';
      throw new Failure(Errno.EIO, `${failureOf(status).message}; ${cure}`);
    }
    const root = readHandle(mount);

    const { fileSystem } = readAttributes(await this.#askOfRoot(Procedure.getAttributes, root));
    const limits = await this.#askOfRoot(Procedure.limits, root);
    readOptionalAttributes(limits);
    const transferBytes = (): number => {
      const [most, _preferred, _multiple] = [limits.word(), limits.word(), limits.word()];
      if (most === 0) throw malformed("it moves no bytes");
      return Math.min(most, MAX_TRANSFER_BYTES);
    };
    return { root, fileSystem, readBytes: transferBytes(), writeBytes: transferBytes() };
  }

  /** A call that is part of mounting. It waits for a busy server, but not for one that is down. */
  async #askOfRoot(procedure: number, root: string): Promise<XdrReader> {
    for (let attempt = 1, pause = 0;; attempt++) {
      const connection = await this.#connect(0);
      const reply = await connection.call(
        NFS,
        this.#encode(NFS, procedure, (call) => call.hex(root)),
      );
      const status = reply.word();
      if (status === OK) return reply;
      if (status !== TRY_LATER || attempt === MAX_ATTEMPTS) throw failureOf(status);
      await this.environment.sleep(pause = longer(pause));
    }
  }
}
