// `--inspect`: lists a machine's programs and servers on a loopback port, for debuggers that speak
// the Chrome DevTools Protocol.

import { basename } from "node:path";
import { userFolder } from "../../host/user_folder.ts";
import type { WorkerImage } from "../../host/worker/image.ts";
import type { Observer } from "../../kernel/debug/observer.ts";
import type { Controls, Instrument } from "../instrument.ts";
import { type LoopbackServer, serveOnLoopback } from "../loopback_server.ts";
import type { InspectSettings } from "./options.ts";
import type { Fields } from "./protocol.ts";
import { Session } from "./session.ts";
import { urlOnHost } from "./sources.ts";
import { Standstill } from "./standstill.ts";
import { type Surroundings, Target } from "./target.ts";
import { V8Link } from "./v8_link.ts";

const MAX_COMMAND_LENGTH = 16 << 20;
/** Other host names are refused, because a web page can make its own name resolve to 127.0.0.1. */
const LOOPBACK_NAMES = ["127.0.0.1", "localhost", "[::1]"];
const NORMAL_CLOSURE = 1000;

const refuse = (status: number, text: string): Response => new Response(`${text}\n`, { status });

export class Inspector implements Instrument {
  readonly #server: LoopbackServer;
  /** By their tags. */
  readonly #targets = new Map<string, Target>();
  readonly #sockets = new Map<Target, WebSocket>();
  #link!: V8Link;
  #around!: Surroundings;
  #holdsNext: boolean;

  static async open(settings: InspectSettings): Promise<Inspector> {
    const inspector = new Inspector(settings);
    try {
      inspector.#link = await V8Link.open();
    } catch (error) {
      await inspector.#server.close();
      throw error;
    }
    return inspector;
  }

  private constructor(private readonly settings: InspectSettings) {
    this.#holdsNext = settings.holds;
    this.#server = serveOnLoopback("--inspect", settings.port, (request) => this.#handle(request));
  }

  get port(): number {
    return this.#server.port;
  }

  attach({ kernel, parts, log }: Controls): Observer {
    const workingFolder = userFolder();
    this.#around = {
      standstill: new Standstill(kernel.board, parts.isRecorded),
      isRecorded: parts.isRecorded,
      urlOf: (name) => urlOnHost(name, parts.settings, workingFolder),
      remove: (target) => this.#targets.delete(target.tag),
      shouldHold: (target) => {
        if (!this.#holdsNext) return false;
        this.#holdsNext = false;
        log(`${target.name} waits for a debugger: ws://${this.#addressOf(target)}`);
        return true;
      },
    };
    parts.pool.inspect = (image, name) => this.#targetFor(image, name);
    log(`debuggers can attach at 127.0.0.1:${this.port}`);
    return {};
  }

  /** Lets every program go on, since the machine must run to flush its files. */
  stopping(): void {
    this.#holdsNext = false;
    for (const target of this.#targets.values()) target.letGo();
    for (const target of this.#sockets.keys()) this.#detach(target);
  }

  async close(): Promise<void> {
    this.stopping();
    await Promise.all([this.#server.close(), this.#link.close()]);
  }

  #targetFor(image: WorkerImage, key: string): Target | undefined {
    const isFile = image.main?.origin === "machine";
    const name = isFile ? basename(image.main!.path) : key.replace(/^server:/, "");
    if ((this.settings.only ?? name) !== name) return undefined;
    const target = new Target(name, image, this.#around);
    target.v8 = this.#link.worker(target.tag);
    target.ended.promise.then(() => {
      target.v8.then((channel) => channel.close());
      this.#detach(target);
    });
    this.#targets.set(target.tag, target);
    return target;
  }

  #addressOf({ tag }: Target): string {
    return `127.0.0.1:${this.port}/${tag}`;
  }

  /** VS Code attaches to the first entry, so the user's newest program or server comes first. */
  #list(): Fields[] {
    const targets = [...this.#targets.values()].reverse();
    return targets.sort((a, b) => Number(b.isUsers) - Number(a.isUsers)).map((target) => {
      const address = this.#addressOf(target);
      return {
        id: target.tag,
        type: "node",
        title: target.name,
        description: "SOS",
        url: `sos:${encodeURIComponent(target.name)}`,
        webSocketDebuggerUrl: `ws://${address}`,
        devtoolsFrontendUrl:
          `devtools://devtools/bundled/js_app.html?experiments=true&v8only=true&ws=${address}`,
      };
    });
  }

  async #handle(request: Request): Promise<Response> {
    const url = URL.parse(request.url);
    if (!url || !LOOPBACK_NAMES.includes(url.hostname)) {
      return refuse(403, "ask for 127.0.0.1 or localhost");
    }
    if (/^\/json(\/list)?\/?$/.test(url.pathname)) return Response.json(this.#list());
    if (url.pathname === "/json/version") {
      return Response.json({ Browser: "SOS", "Protocol-Version": "1.3" });
    }
    const target = this.#targets.get(url.pathname.slice(1));
    if (!target || request.headers.get("upgrade")?.toLowerCase() !== "websocket") {
      return refuse(404, "/json/list has the programs and servers");
    }
    const v8 = await Promise.race([target.v8, target.ended.promise]);
    if (!v8) return refuse(404, "it has ended");
    if (this.#sockets.has(target)) return refuse(409, "it has a debugger already");
    const { socket, response } = Deno.upgradeWebSocket(request);
    this.#sockets.set(target, socket);
    target.loadOwnSources();
    const session = target.session = new Session(target, v8, (message) => {
      if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
    });
    socket.onclose = () => target.session === session && this.#detach(target);
    socket.onmessage = ({ data }) => {
      if (target.session !== session) return;
      const command = parseCommand(data);
      if (command) session.receive(command);
      else this.#detach(target, "that was no command");
    };
    return response;
  }

  #detach(target: Target, reason: string = ""): void {
    const { session } = target;
    if (!session) return;
    target.session = undefined;
    const socket = this.#sockets.get(target)!;
    // The socket closes after the last answer is sent. Another debugger may attach from then on.
    session.close().then(() => {
      this.#sockets.delete(target);
      socket.close(NORMAL_CLOSURE, reason);
    });
  }
}

function parseCommand(data: unknown): Fields | undefined {
  if (typeof data !== "string" || data.length > MAX_COMMAND_LENGTH) return undefined;
  try {
    const command = JSON.parse(data);
    return typeof command?.method === "string" ? command : undefined;
  } catch {
    return undefined;
  }
}
