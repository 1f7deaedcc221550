// A TCP device that reaches one host, fixed when it is made. Its user picks only the port.

const CONNECT_MILLIS = 10_000;
const CHUNK_BYTES = 256 << 10;
/** A connection stops reading while it holds this much, which makes the sender wait. */
const MAX_UNREAD_BYTES = 8 << 20;
const MAX_CONNECTIONS = 16;

const CONNECT_ERRORS: Record<string, string> = {
  ConnectionRefused: "ECONNREFUSED",
  TimedOut: "ETIMEDOUT",
  AbortError: "ETIMEDOUT",
};

function failure(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

/** Says whether `millis` passed before `signal` was aborted. */
function elapse(millis: number, signal: AbortSignal): Promise<boolean> {
  return new Promise((resolve) => {
    const finish = (elapsed: boolean): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", abort);
      resolve(elapsed);
    };
    const abort = (): void => finish(false);
    const timer = setTimeout(finish, millis, true);
    signal.addEventListener("abort", abort);
    if (signal.aborted) abort();
  });
}

class Connection {
  readonly #unread: Uint8Array[] = [];
  #unreadBytes = 0;
  #reading = false;
  #ended = false;
  #sent: Promise<void> = Promise.resolve();
  /** Aborted, and replaced, whenever there is something new to receive. */
  #news = new AbortController();

  constructor(private readonly stream: Deno.TcpConn) {
    stream.setNoDelay(true);
    void this.#read();
  }

  send(data: Uint8Array): void {
    this.#sent = this.#sent.then(async () => {
      for (let at = 0; at < data.length;) at += await this.stream.write(data.subarray(at));
    }).catch(() => this.close());
  }

  async wait(millis: number): Promise<void> {
    if (this.#unreadBytes > 0 || this.#ended) return;
    if (await elapse(millis, this.#news.signal)) throw failure("ETIMEDOUT", "no answer came");
  }

  receive(into: Uint8Array): number {
    if (this.#unreadBytes === 0 && this.#ended) {
      throw failure("ECONNRESET", "the connection closed");
    }
    let count = 0;
    while (count < into.length && this.#unread.length > 0) {
      const chunk = this.#unread.shift()!;
      const part = chunk.subarray(0, into.length - count);
      into.set(part, count);
      count += part.length;
      if (part.length < chunk.length) this.#unread.unshift(chunk.subarray(part.length));
    }
    this.#unreadBytes -= count;
    if (!this.#reading) void this.#read();
    return count;
  }

  close(): void {
    if (this.#ended) return;
    this.#ended = true;
    this.stream.close();
    this.#announce();
  }

  async #read(): Promise<void> {
    this.#reading = true;
    const chunk = new Uint8Array(CHUNK_BYTES);
    while (!this.#ended && this.#unreadBytes < MAX_UNREAD_BYTES) {
      const count = await this.stream.read(chunk).catch(() => null);
      if (count === null) return this.close();
      this.#unread.push(chunk.slice(0, count));
      this.#unreadBytes += count;
      this.#announce();
    }
    this.#reading = false;
  }

  #announce(): void {
    this.#news.abort();
    this.#news = new AbortController();
  }
}

export class SocketDevice implements Disposable {
  readonly #connections = new Map<number, Connection>();
  #lastId = 0;
  /** Aborts the connections that are still being made. */
  #closing = new AbortController();

  constructor(private readonly hostname: string) {}

  async connect(request: { port: number; afterMillis: number }): Promise<{ connection: number }> {
    const { hostname } = this;
    const closing = this.#closing.signal;
    const cancelled = (): Error => failure("ECANCELED", "the device was closed");
    if (!await elapse(request.afterMillis, closing)) throw cancelled();
    if (this.#connections.size >= MAX_CONNECTIONS) throw failure("EMFILE", "too many connections");
    const attempt = new AbortController();
    void elapse(CONNECT_MILLIS, AbortSignal.any([closing, attempt.signal]))
      .then(() => attempt.abort());
    const stream = await Deno.connect({ hostname, port: request.port, signal: attempt.signal })
      .catch((error: Error) => {
        const cause = error.name === "AbortError" ? "no answer came" : error.message;
        const code = CONNECT_ERRORS[error.name] ?? "EHOSTUNREACH";
        throw failure(code, `port ${request.port}: ${cause.replace(/ \(os error \d+\)/, "")}`);
      })
      .finally(() => attempt.abort());
    if (closing.aborted) {
      stream.close();
      throw cancelled();
    }
    this.#connections.set(++this.#lastId, new Connection(stream));
    return { connection: this.#lastId };
  }

  send({ connection, data }: { connection: number; data: Uint8Array }): object {
    this.#find(connection).send(data.slice());
    return {};
  }

  async wait({ connection, millis }: { connection: number; millis: number }): Promise<object> {
    await this.#find(connection).wait(millis);
    return {};
  }

  receive({ connection, into }: { connection: number; into: Uint8Array }): { count: number } {
    return { count: this.#find(connection).receive(into) };
  }

  close({ connection }: { connection: number }): object {
    this.#find(connection).close();
    this.#connections.delete(connection);
    return {};
  }

  closeAll(): object {
    for (const connection of this.#connections.keys()) this.close({ connection });
    this.#closing.abort();
    this.#closing = new AbortController();
    return {};
  }

  [Symbol.dispose](): void {
    this.closeAll();
  }

  #find(id: number): Connection {
    const connection = this.#connections.get(id);
    if (!connection) throw failure("ENOTCONN", `there is no connection ${id}`);
    return connection;
  }
}
