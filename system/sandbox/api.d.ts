// The types of the sandbox. This file imports nothing, so that Node's users can read it too.

/** A function of the host that a guest may call. It may return a promise. */
// deno-lint-ignore no-explicit-any
export type HostFunction = (...args: any[]) => unknown;

/** A `URL` of a file. */
export interface FileUrl {
  readonly href: string;
}

/** The limits of one guest. */
export interface GuestLimits {
  /** Its share of the processor, such as "2ms/10ms". By default it has no limit. */
  budget?: string;
  /** The most that its heap and array buffers may hold. The default is "128M". */
  memory?: number | string;
  /** How long an evaluation, a load or a call may take. The default is "30s". */
  timeout?: number | string;
  /** The most that it may print in one evaluation, load or call. The default is "1M". */
  maxOutput?: number | string;
}

/** The limits are the defaults of the sandbox's guests. */
export interface SandboxOptions extends GuestLimits {
  /** Added to every guest's environment. */
  env?: Record<string, string>;
  /** With false, each guest gets a new V8 isolate, which takes much longer. */
  reuseWorkers?: boolean;
}

export interface GuestOptions extends GuestLimits {
  /** What the guest can import from "host". */
  functions?: Record<string, HostFunction>;
  /** The host folder at the guest's /home. Without it, /home is empty and in memory. */
  share?: string | FileUrl;
  /** Ports of the guest on the host's loopback, such as ["8080:80"], until the guest ends. */
  publish?: string[];
  /** Where the guest may connect, such as ["example.com:443"]. By default, nowhere. */
  allowNet?: string[];
  /** The file name of a source that is given as text. The default is "[source].ts". */
  name?: string;
}

export interface EvaluateOptions extends GuestOptions {
  /** The argument of the module's default export, if that is a function. */
  input?: unknown;
}

/** What a guest printed and used, with all the programs that it started. */
export interface Report {
  stdout: string;
  stderr: string;
  /** Processor time. */
  cpuMilliseconds: number;
  /** The most that the guest's own heap and array buffers were seen to hold, garbage included. */
  memoryBytes: number;
}

/** A module that stays loaded, and keeps its state between calls. */
export interface Plugin extends AsyncDisposable {
  /** Calls the exported function `name`, and awaits its result. */
  call<Result = unknown>(name: string, ...args: unknown[]): Promise<Result>;
  /** What it has printed since the last report, and what it has used since it was loaded. */
  report(): Promise<Report>;
  stop(): Promise<void>;
}

/** A machine that is kept running, for guests that are sealed from each other. */
export interface Sandbox extends AsyncDisposable {
  /** Runs a module in a new guest, and gives its default export or what that returns. */
  evaluate<Result = unknown>(source: string | FileUrl, options?: EvaluateOptions): Promise<Result>;
  /** The same, with what the guest printed and used. */
  evaluateWithReport<Result = unknown>(
    source: string | FileUrl,
    options?: EvaluateOptions,
  ): Promise<Report & { value: Result }>;
  /** Runs a module in a new guest, which then waits for calls. */
  load(source: string | FileUrl, options?: GuestOptions): Promise<Plugin>;
  /** Ends every guest, and powers the machine off. */
  stop(): Promise<void>;
}
