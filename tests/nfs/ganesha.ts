// An nfs-ganesha on loopback, exporting a temporary folder. See nfs_test.ts for where it runs.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { timeLimit } from "../support/time_limit.ts";

export const HOST = "127.0.0.1";
export const NFS_PORT = 2049;
const PORTMAP_PORT = 111;

const env = { PATH: `${Deno.env.get("PATH")}:/usr/sbin:/sbin` };

function start(command: string, ...args: string[]): Deno.ChildProcess {
  return new Deno.Command(command, {
    signal: timeLimit(),
    args,
    env,
    stdin: "null",
    stdout: "null",
  }).spawn();
}

export async function must(command: string, ...args: string[]): Promise<void> {
  assert((await start(command, ...args).status).success, `${command} failed`);
}

async function until(ready: () => Promise<boolean>, what: string): Promise<void> {
  for (let tries = 0; !await ready().catch(() => false); tries++) {
    assert(tries < 3000, `${what} did not start`);
    await sleep(20);
  }
}

export class Ganesha implements AsyncDisposable {
  readonly #work = Deno.makeTempDirSync({ prefix: "sos-nfs-" });
  /** The exported folder, which has this path for clients too. */
  readonly folder = `${this.#work}/export`;
  #portmap: Deno.ChildProcess | undefined;
  #server: Deno.ChildProcess | undefined;
  #starts = 0;

  static async start(): Promise<Ganesha> {
    assert(Deno.env.get("SOS_OWN_NAMESPACES"), "these cases are run by nfs_test.ts");
    await must("ip", "link", "set", "lo", "up");
    for (const state of ["/run", "/var/lib/nfs"]) await must("mount", "-t", "tmpfs", "none", state);
    for (const folder of ["/run/rpcbind", "/var/lib/nfs/ganesha"]) Deno.mkdirSync(folder);
    const ganesha = new Ganesha();
    Deno.mkdirSync(ganesha.folder);
    ganesha.#portmap = start("rpcbind", "-f");
    await until(async () => {
      (await Deno.connect({ hostname: HOST, port: PORTMAP_PORT })).close();
      return true;
    }, "rpcbind");
    await ganesha.resume();
    return ganesha;
  }

  /** Starts the server, with a write verifier that it has not had before. */
  async resume(): Promise<void> {
    const [config, log] = [`${this.#work}/ganesha.conf`, `${this.#work}/log-${++this.#starts}`];
    Deno.writeTextFileSync(
      config,
      `
      NFS_CORE_PARAM { Protocols = 3; Enable_NLM = false; Enable_RQUOTA = false; }
      NFSV4 { Graceless = true; }
      MDCACHE { Dir_Chunk = 0; }
      EXPORT {
        Export_Id = 1; Path = "${this.folder}"; Protocols = 3; Access_Type = RW;
        Squash = No_Root_Squash; SecType = sys; Attr_Expiration_Time = 0; FSAL { Name = VFS; }
      }`,
    );
    const pid = `${this.#work}/pid`;
    this.#server = start(
      "ganesha.nfsd",
      "-F",
      "-f",
      config,
      "-L",
      log,
      "-p",
      pid,
      "-E",
      `${this.#starts}`,
    );
    await until(
      async () => (await Deno.readTextFile(log)).includes("SERVER INITIALIZED"),
      "ganesha",
    );
  }

  async kill(): Promise<void> {
    this.#server?.kill("SIGKILL");
    await this.#server?.status;
    this.#server = undefined;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.kill();
    this.#portmap?.kill("SIGKILL");
    await this.#portmap?.status;
    await Deno.remove(this.#work, { recursive: true });
  }
}
