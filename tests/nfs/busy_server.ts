// A proxy in front of ganesha, which answers NFS3ERR_JUKEBOX to the lookup of one name.

import { RecordReader } from "../../servers/file/nfs/rpc.ts";
import { TRY_LATER } from "../../servers/file/nfs/wire.ts";
import { XdrReader, XdrWriter } from "../../servers/file/nfs/xdr.ts";
import { HOST, NFS_PORT } from "./ganesha.ts";

const LAST_FRAGMENT = 2 ** 31;

function marked(record: Uint8Array): Uint8Array {
  return Uint8Array.from([
    ...new XdrWriter().word(LAST_FRAGMENT + record.length).finish(),
    ...record,
  ]);
}

export class BusyServer implements Disposable {
  readonly #listener = Deno.listen({ hostname: HOST, port: 0 });
  readonly port: number = this.#listener.addr.port;
  connections = 0;
  refusals = 0;

  /** It refuses every call that holds `name`, for as long as `isBusy` says. */
  constructor(private readonly name: string, private readonly isBusy: () => boolean) {
    void this.#accept().catch(() => {});
  }

  [Symbol.dispose](): void {
    this.#listener.close();
  }

  async #accept(): Promise<void> {
    for await (const client of this.#listener) {
      this.connections++;
      void this.#serve(client).catch(() => {});
    }
  }

  async #serve(client: Deno.Conn): Promise<void> {
    const server = await Deno.connect({ hostname: HOST, port: NFS_PORT });
    const [toClient, toServer] = [client.writable.getWriter(), server.writable.getWriter()];
    const replies = this.#each(server, (reply) => toClient.write(marked(reply))).catch(() => {});
    await this.#each(client, (call) => {
      if (!new TextDecoder().decode(call).includes(this.name) || !this.isBusy()) {
        return toServer.write(marked(call));
      }
      this.refusals++;
      const [id, reply, accepted, noVerifier, noAttributes] = [
        new XdrReader(call).word(),
        1,
        0,
        0,
        0,
      ];
      const words = [
        id,
        reply,
        accepted,
        noVerifier,
        noVerifier,
        accepted,
        TRY_LATER,
        noAttributes,
      ];
      return toClient.write(marked(new XdrWriter().word(...words).finish()));
    }).finally(() => server.close());
    await replies;
  }

  async #each(from: Deno.Conn, use: (record: Uint8Array) => Promise<void>): Promise<void> {
    const records = new RecordReader();
    for await (const chunk of from.readable) {
      for (const record of records.push(chunk)) await use(record);
    }
  }
}
