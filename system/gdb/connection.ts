// One debugger's TCP connection: packets in, replies out, one at a time.

import { Buffer } from "node:buffer";
import { frame, type Input, PACKET_SIZE, PacketReader } from "./packets.ts";
import type { Ending, Session } from "./session.ts";

/** How long a debugger that does not read gets to take its last reply. */
const FAREWELL_MILLIS = 1000;

export class Connection {
  /** Resolves when it is closed, by either side. */
  readonly closed: Promise<void>;
  /** Made at the first packet, so that a port scan does not release the program. */
  #session: Session | undefined;
  #acknowledging = true;
  #lastReply = "";
  #answering: Promise<void> = Promise.resolve();
  #sending: Promise<void> = Promise.resolve();
  #open = true;

  constructor(private readonly stream: Deno.TcpConn, private readonly begin: () => Session) {
    stream.setNoDelay(true);
    this.closed = this.#listen().catch(() => {}).finally(() => this.#close());
  }

  /** Tells the debugger how the process ended, if it is waiting to hear, and hangs up. */
  async end(ending: Ending): Promise<void> {
    this.#session?.ended(ending);
    const timer = setTimeout(() => this.#close(), FAREWELL_MILLIS);
    await Promise.race([this.#answering.then(() => this.#sending), this.closed]);
    clearTimeout(timer);
    this.#close();
    await this.closed;
  }

  async #listen(): Promise<void> {
    const [reader, buffer] = [new PacketReader(), new Uint8Array(PACKET_SIZE)];
    for (let count; (count = await this.stream.read(buffer)) !== null;) {
      for (const input of reader.push(buffer.subarray(0, count))) {
        if (input.kind === "foreign") return;
        this.#take(input);
      }
    }
  }

  #take(input: Input): void {
    if (input.kind === "interrupt") return this.#session?.interrupt();
    if (input.kind === "again") return this.#send(this.#lastReply);
    if (this.#acknowledging) this.#send(input.kind === "packet" ? "+" : "-");
    if (input.kind !== "packet") return;
    if (input.data === "QStartNoAckMode") this.#acknowledging = false;
    const session = this.#session ??= this.begin();
    this.#answering = this.#answering.then(async () => {
      const reply = this.#open ? await session.answer(input.data) : undefined;
      if (reply !== undefined) this.#send(this.#lastReply = frame(reply));
    });
  }

  #send(text: string): void {
    const bytes = Buffer.from(text, "latin1");
    this.#sending = this.#sending.then(async () => {
      for (let at = 0; at < bytes.length;) at += await this.stream.write(bytes.subarray(at));
    }).catch(() => this.#close());
  }

  #close(): void {
    if (!this.#open) return;
    this.#open = false;
    this.stream.close();
    this.#session?.close();
  }
}
