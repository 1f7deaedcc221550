// One debugger's talk with one worker.
//
// Commands and pauses are handled one at a time, in their order. That is safe because V8
// answers every command that is passed on at once, without waiting for the program.

import { type Breakpoint, Breakpoints } from "./breakpoints.ts";
import type { Channel, Fields, Location } from "./protocol.ts";
import type { Script } from "./script.ts";
import type { Target } from "./target.ts";
import { positionOf, View } from "./view.ts";

const PASSED_ON = new Set(
  `Runtime.enable Runtime.disable Runtime.getProperties Runtime.releaseObject
  Runtime.releaseObjectGroup Runtime.globalLexicalScopeNames Runtime.compileScript
  Runtime.discardConsoleEntries Runtime.getHeapUsage Runtime.getIsolateId
  Runtime.getExceptionDetails Debugger.disable Debugger.setPauseOnExceptions
  Debugger.setAsyncCallStackDepth Debugger.setBreakpointsActive`.split(/\s+/),
);
const RUN_CODE = new Set([
  "Runtime.evaluate",
  "Runtime.callFunctionOn",
  "Debugger.evaluateOnCallFrame",
]);
const CHANGE_STATE = new Set(["Debugger.setVariableValue", "Debugger.setReturnValue"]);
const MOVE_ON = /^Debugger\.(resume|step(Over|Into|Out))$/;
/** JSON-RPC's code for any failure of the server. */
const SERVER_ERROR = -32000;

export class Session {
  readonly #view = new View();
  readonly #breakpoints: Breakpoints;
  #queue: Promise<unknown> = Promise.resolve();
  /** What the debugger wants stepped over. */
  #ignored: RegExp[] = [];
  /** Set while the program is paused. It lets the machine go on. */
  #release: (() => void) | undefined;
  /** Why it paused, while it is stepped from there to a place that can be shown. */
  #cause: Fields | undefined;
  #wantsPause = false;

  constructor(
    private readonly target: Target,
    private readonly v8: Channel,
    private readonly write: (message: Fields) => void,
  ) {
    this.#breakpoints = new Breakpoints(v8, this.#view);
    v8.onEvent = (method, params) => {
      if (method !== "Debugger.paused") return this.#notice(method, params);
      // The clock stops now, and not when this event's turn comes.
      const release = target.pause();
      this.#inTurn(() => {
        this.#release = release;
        return this.#paused(params);
      });
    };
  }

  receive({ id, method, params }: Fields): void {
    this.#inTurn(async () => {
      try {
        this.write({ id, result: await this.#obey(`${method}`, params ?? {}) ?? {} });
      } catch (error) {
        this.write({ id, error: { code: SERVER_ERROR, message: (error as Error).message } });
      }
    });
  }

  /** For a script that V8 is about to compile. */
  prepare(script: Script): Promise<unknown> {
    return this.#inTurn(async () => {
      await this.#breakpoints.placeAllIn(script);
      if (this.#isIgnored(script)) await this.#hideOtherCode();
    });
  }

  /** Takes away all that the debugger has set, and lets the program run. */
  close(): Promise<unknown> {
    this.v8.onEvent = () => {};
    return this.#inTurn(async () => {
      this.#goOn();
      await Promise.all([this.v8.send("Debugger.disable"), this.v8.send("Runtime.disable")]);
    });
  }

  /** The program may end at any moment, after which V8 answers nothing. */
  #inTurn(work: () => unknown): Promise<unknown> {
    return this.#queue = this.#queue.then(work).catch(() => this.#goOn());
  }

  #goOn(): void {
    this.#release?.();
    this.#release = undefined;
  }

  async #obey(method: string, params: Fields): Promise<Fields | void> {
    const { v8, target } = this;
    const view = this.#view;
    if (PASSED_ON.has(method)) return view.translate(await v8.send(method, params));
    if (RUN_CODE.has(method)) return view.translate(await this.#runCode(method, params));
    if (CHANGE_STATE.has(method)) {
      if (target.isRecorded) throw new Error("a recorded or replayed run cannot be changed");
      return await v8.send(method, params);
    }
    if (MOVE_ON.test(method)) return await this.#moveOn(method);
    switch (method) {
      case "Runtime.runIfWaitingForDebugger":
        return target.letGo();
      case "Debugger.enable": {
        const result = await v8.send(method);
        await this.#hideOtherCode();
        return result;
      }
      case "Debugger.pause":
        if (this.#release) return;
        // V8 would forget a pause that it met in hidden code, where an idle program always is.
        this.#wantsPause = true;
        await v8.send("Debugger.setBlackboxPatterns", { patterns: [] });
        return await v8.send(method);
      case "Debugger.continueToLocation": {
        const location = view.toV8(params.location);
        if (!location) throw new Error("no code follows that place");
        return await this.#moveOn(method, { location });
      }
      case "Debugger.setBlackboxPatterns":
        this.#ignored = params.patterns.map((pattern: string) => new RegExp(pattern));
        return await this.#hideOtherCode();
      case "Debugger.getScriptSource":
        return { scriptSource: view.find(params.scriptId).source.text };
      case "Debugger.getPossibleBreakpoints":
        return { locations: await this.#possibleBreakpoints(params) };
      case "Debugger.setBreakpointByUrl": {
        const pattern = params.urlRegex === undefined ? undefined : new RegExp(params.urlRegex);
        return await this.#setBreakpoint((url) => pattern?.test(url) ?? url === params.url, params);
      }
      case "Debugger.setBreakpoint": {
        const { source } = view.find(params.location.scriptId);
        const at = { ...params, ...params.location };
        const { breakpointId, locations } = await this.#setBreakpoint(
          (it) => it === source.url,
          at,
        );
        return { breakpointId, actualLocation: locations[0] ?? params.location };
      }
      case "Debugger.removeBreakpoint":
        return await this.#breakpoints.remove(params.breakpointId);
      default:
        throw new Error(`SOS's inspector does not have ${method}`);
    }
  }

  #setBreakpoint(matches: Breakpoint["matches"], params: Fields): Promise<Fields> {
    const breakpoint = { matches, at: positionOf(params as Location), condition: params.condition };
    return this.#breakpoints.add(breakpoint, this.target.scripts.values());
  }

  async #possibleBreakpoints({ start, end, restrictToFunction }: Fields): Promise<Location[]> {
    const view = this.#view;
    const range = { start: view.toV8(start), end: end && view.toV8(end), restrictToFunction };
    if (!range.start) return [];
    const { locations } = await this.v8.send("Debugger.getPossibleBreakpoints", range);
    const outsideMeter = locations.filter((location: Location) => !view.isInMeter(location));
    return view.translate(outsideMeter).filter((it: Location) => it.scriptId === start.scriptId);
  }

  async #runCode(method: string, given: Fields): Promise<Fields> {
    const { v8, target } = this;
    // A promise would settle only once the machine runs.
    const params = { ...given, awaitPromise: false, replMode: false };
    if (target.isRecorded) {
      if (!this.#release) throw new Error("pause a recorded or replayed program to look into it");
      return await v8.send(method, { ...params, throwOnSideEffect: true });
    }
    return await target.borrow(async () => {
      await v8.send("Debugger.setSkipAllPauses", { skip: true }).catch(() => {});
      try {
        return await v8.send(method, params);
      } finally {
        await v8.send("Debugger.setSkipAllPauses", { skip: false }).catch(() => {});
      }
    });
  }

  async #moveOn(method: string, params?: Fields): Promise<void> {
    if (!this.#release) throw new Error("the program is not paused");
    this.#goOn();
    try {
      await this.v8.send(method, params);
    } catch (error) {
      // It may have run to its end before V8 could answer.
      if (this.v8.isClosed) return;
      this.#release = this.target.pause();
      throw error;
    }
    this.write({ method: "Debugger.resumed", params: {} });
  }

  #isIgnored({ sources }: Script): boolean {
    return sources.every((it) => !it || this.#ignored.some((pattern) => pattern.test(it.url)));
  }

  /** Has V8 step through all but the sources. */
  async #hideOtherCode(): Promise<void> {
    const { scripts, urlPrefix } = this.target;
    const ignored = [...scripts.values()].filter((script) => this.#isIgnored(script));
    const patterns = [`^(?!${urlPrefix})`, ...ignored.map(({ url }) => `^${RegExp.escape(url)}$`)];
    await this.v8.send("Debugger.setBlackboxPatterns", { patterns, skipAnonymous: true });
  }

  #notice(method: string, params: Fields): void {
    const view = this.#view;
    switch (method) {
      case "Debugger.scriptParsed": {
        const script = this.target.scripts.get(params.url);
        for (const shown of script ? view.add(script, params) : []) {
          this.write({ method, params: shown });
        }
        return;
      }
      case "Debugger.breakpointResolved":
        for (const breakpointId of this.#breakpoints.ownersOf(params.breakpointId)) {
          const location = view.show(params.location);
          if (location) this.write({ method, params: { breakpointId, location } });
        }
        return;
      case "Runtime.executionContextCreated": {
        // The other realm is the translator's.
        if (!params.context.auxData?.isDefault) return;
        return this.write({
          method,
          params: { context: { ...params.context, name: this.target.name } },
        });
      }
    }
  }

  async #paused(params: Fields): Promise<void> {
    const view = this.#view;
    if (this.#wantsPause) await this.#hideOtherCode();
    this.#wantsPause = false;
    const earlier = this.#cause;
    const hits: string[] = [...earlier?.hitBreakpoints ?? [], ...params.hitBreakpoints ?? []];
    const { location } = params.callFrames[0];
    const shown = view.translate(params);
    const isThrow = params.data !== undefined && /exception|promiseRejection/.test(params.reason);
    const isInMeter = view.isInMeter(location);
    if (isThrow ? shown.callFrames.length === 0 : isInMeter || !view.show(location)) {
      this.#cause = isThrow
        ? undefined
        : { reason: earlier?.reason ?? params.reason, hitBreakpoints: hits };
      this.#goOn();
      await this.v8.send(`Debugger.${isThrow ? "resume" : isInMeter ? "stepOver" : "stepInto"}`);
      return;
    }
    this.#cause = undefined;
    const hitBreakpoints = [...new Set(hits.flatMap((id) => this.#breakpoints.ownersOf(id)))];
    const reason = isThrow ? params.reason : earlier?.reason ?? params.reason;
    this.write({ method: "Debugger.paused", params: { ...shown, reason, hitBreakpoints } });
  }
}
