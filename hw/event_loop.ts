// Gives the host's event loop a turn in which it looks at the outside.
//
// If one turn follows another with no wait, Deno checks for other threads' messages only once in 31
// turns, and checks its sockets only once in 61. A busy machine gives it a turn every 4 ms, which
// would keep requests waiting. So a full turn sends a byte through a pair of local sockets and waits
// for it, which makes Deno check them all.

/** A short run is over before the sockets have paid for themselves. */
const TURNS_BEFORE_SOCKETS = 8;
const MAX_CONNECT_MILLIS = 1000;

/** A turn that runs only what is ready already. */
export function briefTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Only Linux has sockets whose names need no file. */
function mayConnect(): boolean {
  const isGranted = (name: "net" | "read" | "write"): boolean =>
    Deno.permissions.querySync({ name }).state === "granted";
  return Deno.build.os === "linux" && (["net", "read", "write"] as const).every(isGranted);
}

async function connectPair(): Promise<[Deno.Conn, Deno.Conn]> {
  const address = { transport: "unix", path: `\0sos-${crypto.randomUUID()}` } as const;
  using listener = Deno.listen(address);
  const near = await Deno.connect(address);
  // Another process could have connected first, and then the two ends would not meet.
  const far = await listener.accept();
  const secret = crypto.getRandomValues(new Uint8Array(16));
  const heard = new Uint8Array(secret.length);
  const timer = setTimeout(() => far.close(), MAX_CONNECT_MILLIS);
  await near.write(secret);
  const count = await far.read(heard).catch(() => 0);
  clearTimeout(timer);
  if (count === secret.length && `${heard}` === `${secret}`) return [near, far];
  for (const socket of [near, far]) socket[Symbol.dispose]();
  throw new Error("the sockets are no pair");
}

export class EventLoop {
  /** How many times it has looked at the outside. */
  turns = 0;
  #pair: [Deno.Conn, Deno.Conn] | undefined;
  #turnsWithoutPair = 0;
  readonly #byte = new Uint8Array(1);

  /** It takes some 40 us. Without the sockets, it waits for another thread, and takes twice that. */
  async fullTurn(): Promise<void> {
    await this.#hearFromOutside();
    // Deno goes on with completed operations for as long as there are any, so two busy machines
    // could otherwise keep its timers waiting for ever.
    await briefTurn();
    this.turns++;
  }

  async #hearFromOutside(): Promise<void> {
    if (
      !this.#pair && ++this.#turnsWithoutPair === TURNS_BEFORE_SOCKETS && mayConnect()
    ) {
      this.#pair = await connectPair().catch(() => undefined);
    }
    if (!this.#pair) return void await Deno.stat("/").catch(briefTurn);
    const [near, far] = this.#pair;
    const heard = far.read(this.#byte);
    await near.write(this.#byte);
    await heard;
  }

  /** Lets it run until `wakes` settles. */
  async runUntil(wakes: Promise<void>): Promise<void> {
    await wakes;
    this.turns++;
  }

  /** It may be used again afterwards. */
  close(): void {
    for (const socket of this.#pair ?? []) socket.close();
    this.#pair = undefined;
    this.#turnsWithoutPair = 0;
  }
}
