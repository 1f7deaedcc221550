// The machine's way to the outside: the host's TCP connections, as far as they were granted. They
// belong to the host, so a crash of the network server drops none. libsos/protocol/network.ts says
// what each method does.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import {
  ANY_IPV4,
  type Endpoint,
  formatAddress,
  parseAddress,
} from "../../../libsos/network/address.ts";
import { NO_BYTES, writeNotices } from "../../../libsos/network/notices.ts";
import { readParcels } from "../../../libsos/network/parcels.ts";
import type { Stream } from "./client_stream.ts";
import { Connection } from "./connection.ts";
import { PublishedPort } from "./published_port.ts";
import {
  type Destination,
  includes,
  type NetworkGrant,
  type Owner,
  permittedTarget,
  type Resolver,
  standInFor,
  usableAddresses,
} from "./rules.ts";

/** With those that are closed and still sending. */
const MAX_CONNECTIONS = { machine: 8192, guest: 512 } as const;
const CONNECT_MILLIS = 30_000;
/** How long queued bytes get to leave when the machine stops. */
const LAST_FLUSH_MILLIS = 2000;
/** Stands among the changed connections when one has come to a published port. */
const ARRIVAL = {
  notice: () => ({ subject: 0, version: 0, arrived: 0, events: 0, error: 0, latest: NO_BYTES }),
};

interface Grant {
  owner: Owner;
  ports: PublishedPort[];
  allowNet: Destination[];
}

interface Listener {
  owner: Owner;
  port: number;
  ipv4: boolean;
  ipv6: boolean;
}

type Request<Fields> = { connection: number } & Fields;

async function askHost(name: string): Promise<string[]> {
  const { lookup } = await import("node:dns/promises");
  return (await lookup(name, { all: true })).map(({ address }) => address);
}

export class OutsideDevice implements AsyncDisposable {
  readonly #grants = new Set<Grant>();
  readonly #listeners = new Map<number, Listener>();
  readonly #connections = new Map<number, Connection>();
  readonly #unclosed = new Set<Connection>();
  /** How many of those each namespace has. */
  readonly #counts = new Map<number, number>();
  /** Who made each connection that was accepted, for an `accept` that is repeated. */
  readonly #clients = new Map<number, Endpoint>();
  readonly #changed = new Set<Pick<Connection, "notice">>();
  #wake: (() => void) | undefined;

  constructor(private readonly resolver: Resolver = askHost) {}

  /** The host's own method. It throws if a port cannot be published. */
  grant(owner: Owner, { publish, allowNet }: NetworkGrant): Disposable {
    const grant: Grant = { owner, ports: [], allowNet };
    const revoke = (): void => {
      this.#grants.delete(grant);
      for (const port of grant.ports.splice(0)) port.close();
    };
    const user = {
      arrived: () => this.#announce(ARRIVAL),
      isListening: (port: PublishedPort) => this.#listenersAt(port).length > 0,
    };
    try {
      for (const one of publish) grant.ports.push(new PublishedPort(owner, one, user));
    } catch (error) {
      revoke();
      throw error;
    }
    this.#grants.add(grant);
    return { [Symbol.dispose]: revoke };
  }

  /** The host's own, like `grant`. */
  get published(): PublishedPort[] {
    return [...this.#grants].flatMap(({ ports }) => ports);
  }

  /** The ports that were published for one program, or else those for all. */
  publishedFor(program: Owner): PublishedPort[] {
    const ports = this.#grantsTo(program).flatMap(({ ports }) => ports);
    const own = ports.filter(({ owner }) => owner.program === program.program);
    return own.length > 0 ? own : ports;
  }

  listen({ socket, ...listener }: { socket: number } & Listener): { waiting: number } {
    this.#listeners.set(socket, listener);
    return { waiting: this.#waitingFor(listener) };
  }

  unlisten({ socket }: { socket: number }): object {
    const listener = this.#listeners.get(socket);
    const leavesSome = listener && this.#waitingFor(listener) > 0;
    this.#listeners.delete(socket);
    if (leavesSome) this.#announce(ARRIVAL);
    return {};
  }

  accept({ connection, socket }: Request<{ socket: number }>): object {
    const listener = this.#listeners.get(socket);
    if (!listener) throw new Failure(Errno.EINVAL);
    const { owner } = listener;
    if (!this.#clients.has(connection)) {
      const [published] = this.#portsFor(listener);
      if (!published) throw new Failure(Errno.EAGAIN);
      this.#requireRoom(owner);
      const stream = published.take();
      const { hostname, port: clientPort } = stream.remoteAddr;
      const address = parseAddress(hostname) ?? ANY_IPV4;
      this.#clients.set(connection, { address, port: clientPort });
      this.#add(owner, connection, () => Promise.resolve(stream));
    }
    return { from: this.#clients.get(connection), waiting: this.#waitingFor(listener) };
  }

  connect({ connection, owner, to }: Request<{ owner: Owner; to: Endpoint }>): object {
    if (this.#connections.has(connection)) return {};
    const allowed = this.#allowedTo(owner);
    const target = permittedTarget(allowed, to);
    this.#requireRoom(owner);
    this.#add(owner, connection, async (closing) => {
      const signal = AbortSignal.any([closing, AbortSignal.timeout(CONNECT_MILLIS)]);
      const addresses = "addresses" in target
        ? target.addresses
        : usableAddresses(await this.resolver(target.name), to.port, allowed);
      let failure: unknown = new Failure(Errno.EACCES);
      for (const address of addresses) {
        try {
          return await Deno.connect({ hostname: formatAddress(address), port: to.port, signal });
        } catch (error) {
          failure = error;
        }
      }
      throw failure;
    });
    return {};
  }

  resolve({ owner, name }: { owner: Owner; name: string }): { address: string } {
    const index = this.#allowedTo(owner).findIndex(({ host }) => host === name);
    if (index < 0) throw new Failure(Errno.ENOENT);
    return { address: standInFor(index) };
  }

  hostAddress({ owner, port }: { owner: Owner; port: number }): { at: Endpoint[] } {
    const ports = this.#grantsTo(owner).flatMap(({ ports }) => ports);
    const published = ports.find((one) => one.port === port);
    return { at: published ? [published.hostAddress] : [] };
  }

  write({ connection, position, data }: Request<{ position: number; data: Uint8Array }>): object {
    return this.#find(connection).write(position, data);
  }

  writeBatch({ batch }: { batch: Uint8Array }): { results: number[] } {
    const results = readParcels(batch).map(({ subject, detail, bytes }) => {
      const { count, full } = this.#find(subject).write(detail, bytes);
      return 2 * count + Number(full);
    });
    return { results };
  }

  read({ connection, position, into }: Request<{ position: number; into: Uint8Array }>): object {
    this.#find(connection).read(position, into);
    return {};
  }

  consume({ connection, position }: Request<{ position: number }>): object {
    this.#find(connection).consume(position);
    return {};
  }

  shutdown({ connection }: { connection: number }): object {
    this.#find(connection).shutDown();
    return {};
  }

  close({ connection }: { connection: number }): object {
    this.#connections.get(connection)?.close();
    this.#connections.delete(connection);
    this.#clients.delete(connection);
    return {};
  }

  wait(): object | Promise<object> {
    if (this.#changed.size > 0) return {};
    this.#wake?.();
    return new Promise((resolve) => this.#wake = () => resolve({}));
  }

  notices({ all, into }: { all: boolean; into: Uint8Array }): { length: number } {
    if (all) { for (const one of [ARRIVAL, ...this.#connections.values()]) this.#changed.add(one); }
    return { length: writeNotices(into, this.#changed, (subject) => subject.notice()) };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const { ports } of this.#grants) for (const port of ports.splice(0)) port.close();
    for (const connection of this.#unclosed) connection.close(LAST_FLUSH_MILLIS);
    await Promise.all([...this.#unclosed].map(({ closed }) => closed));
  }

  #grantsTo(owner: Owner): Grant[] {
    return [...this.#grants].filter((grant) => includes(grant.owner, owner));
  }

  #allowedTo(owner: Owner): Destination[] {
    return this.#grantsTo(owner).flatMap(({ allowNet }) => allowNet);
  }

  /** Those for the port's own version of IP, or any if there are none such. */
  #listenersAt({ owner, port, version }: PublishedPort): Listener[] {
    const all = [...this.#listeners.values()]
      .filter((listener) => listener.port === port && includes(owner, listener.owner));
    return all.some((one) => one[version]) ? all.filter((one) => one[version]) : all;
  }

  #portsFor(listener: Listener): PublishedPort[] {
    return this.#grantsTo(listener.owner).flatMap(({ ports }) => ports)
      .filter((port) => port.waiting > 0 && this.#listenersAt(port).includes(listener));
  }

  #waitingFor(listener: Listener): number {
    return this.#portsFor(listener).reduce((sum, { waiting }) => sum + waiting, 0);
  }

  #requireRoom({ namespace }: Owner): void {
    const held = namespace === 0 ? 0 : this.#counts.get(namespace) ?? 0;
    if (this.#unclosed.size >= MAX_CONNECTIONS.machine || held >= MAX_CONNECTIONS.guest) {
      throw new Failure(Errno.ENOBUFS);
    }
  }

  #count({ namespace }: Owner, change: number): void {
    const count = (this.#counts.get(namespace) ?? 0) + change;
    if (count > 0) this.#counts.set(namespace, count);
    else this.#counts.delete(namespace);
  }

  #add(owner: Owner, id: number, open: (closing: AbortSignal) => Promise<Stream>): void {
    const connection = new Connection(id, open, (changed) => {
      if (this.#connections.has(id)) this.#announce(changed);
    });
    this.#connections.set(id, connection);
    this.#unclosed.add(connection);
    this.#count(owner, 1);
    connection.closed.then(() => {
      this.#unclosed.delete(connection);
      this.#count(owner, -1);
    });
  }

  #announce(subject: Pick<Connection, "notice">): void {
    this.#changed.add(subject);
    this.#wake?.();
    this.#wake = undefined;
  }

  #find(id: number): Connection {
    const connection = this.#connections.get(id);
    if (!connection) throw new Failure(Errno.ENOTCONN, `there is no connection ${id}`);
    return connection;
  }
}
