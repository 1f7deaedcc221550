// A program or a server that a debugger can attach to: its worker, and the scripts that it has.

import type { HostWorker } from "../../host/worker/host_worker.ts";
import { HEADER_LINES, type WorkerImage } from "../../host/worker/image.ts";
import type { Inspection } from "../../host/worker/inspection.ts";
import { marked } from "../../host/worker/metered_text.ts";
import type { UserScript } from "../../host/worker/questions.ts";
import { RETAINED_START } from "../../libsos/abi/buffer.ts";
import type { Channel } from "./protocol.ts";
import { Script } from "./script.ts";
import type { Session } from "./session.ts";
import { ownSource, projectText } from "./sources.ts";
import type { Standstill } from "./standstill.ts";

const MAX_SCRIPTS = 100_000;
/** What must stay at the start of a file. */
const PROLOGUE = /^(?:#!.*|\s|\/\/.*|\/\*[^]*?\*\/|(["'])use strict\1;?)*/;

/** What a target needs of its inspector. */
export interface Surroundings {
  readonly standstill: Standstill;
  readonly isRecorded: boolean;
  /** The URL by which an editor knows a file that a program calls `name`. */
  urlOf(name: string): string;
  /** Whether this target is to wait for a debugger now. */
  shouldHold(target: Target): boolean;
  remove(target: Target): void;
}

export class Target implements Inspection {
  /** The path of its WebSocket. It is random, so that a web page cannot guess it and attach. */
  readonly tag: string = crypto.randomUUID();
  /** By the URL that V8 has for each. */
  readonly scripts: Map<string, Script> = new Map();
  /** The start of every URL in `scripts`. */
  readonly urlPrefix: string;
  readonly isUsers: boolean;
  readonly ended: PromiseWithResolvers<void> = Promise.withResolvers();
  v8!: Promise<Channel>;
  session: Session | undefined;
  #worker: HostWorker | undefined;
  #buffer: SharedArrayBuffer | undefined;
  #isPaused = false;
  #letGo: (() => void) | undefined;

  constructor(
    readonly name: string,
    private readonly image: WorkerImage,
    private readonly around: Surroundings,
  ) {
    this.isUsers = image.sources.length === 0;
    this.urlPrefix = this.isUsers ? "sos:///user/" : "sos:///image/";
  }

  get isRecorded(): boolean {
    return this.around.isRecorded;
  }

  /** SOS's own servers are one bundle each, which is read only for a debugger that comes. */
  loadOwnSources(): void {
    const { image } = this;
    if (this.isUsers || this.scripts.size > 0) return;
    const url = this.urlPrefix + image.name;
    this.scripts.set(url, new Script(url, image, image.sources.map(ownSource), HEADER_LINES));
  }

  onStart(worker: HostWorker, buffer: SharedArrayBuffer): void {
    this.#worker = worker;
    this.#buffer = buffer;
    this.around.standstill.workers.add(worker);
  }

  onEnd(): void {
    this.around.standstill.workers.delete(this.#worker!);
    this.around.remove(this);
    this.letGo();
    this.ended.resolve();
  }

  async compiling({ url, name, code, mappings, text }: UserScript): Promise<string> {
    if (this.scripts.size >= MAX_SCRIPTS) return code;
    if (this.around.shouldHold(this)) {
      const release = this.around.standstill.begin();
      await new Promise<void>((resolve) => this.#letGo = resolve);
      release();
      code = code.replace(PROLOGUE, (prologue) => prologue + marked(";debugger;"));
    }
    const source = text === undefined
      ? projectText(this.image.project!, name)
      : { url: this.around.urlOf(name), text };
    const script = new Script(url, { code, mappings }, [source]);
    this.scripts.set(url, script);
    await this.session?.prepare(script);
    return code;
  }

  /** Ends its wait for a debugger. */
  letGo(): void {
    this.#letGo?.();
  }

  /** V8 has paused it. Gives the function that lets the machine go on. */
  pause(): () => void {
    const release = this.around.standstill.begin();
    // Even looking at a value can run a built-in, which would cost the program virtual time.
    const giveBack = this.#worker!.lendToDebugger();
    this.#isPaused = true;
    return () => {
      giveBack();
      this.#isPaused = false;
      release();
    };
  }

  /** Runs the debugger's code in the worker. Its steps are free, and the IPC buffer is restored. */
  async borrow<Result>(work: () => Promise<Result>): Promise<Result> {
    const release = this.around.standstill.begin();
    try {
      const worker = this.#worker!;
      do await new Promise((resolve) => setTimeout(resolve)); while (
        worker.runs && !this.#isPaused
      );
      const message = new Uint8Array(this.#buffer!, 0, RETAINED_START);
      const saved = message.slice();
      const giveBack = this.#isPaused ? undefined : worker.lendToDebugger();
      return await work().finally(() => {
        message.set(saved);
        giveBack?.();
      });
    } finally {
      release();
    }
  }
}
