// The types of library.js. tests/install/library.ts holds them to those of mod.ts.

/// <reference lib="esnext.disposable" />

import type { FileUrl, Report, Sandbox, SandboxOptions } from "../../system/sandbox/api.d.ts";

export type * from "../../system/sandbox/api.d.ts";

/** The options of the command line. Write times and sizes as strings, such as "5s" and "64M". */
export interface MachineOptions {
  /** The host folder at /home. Without it /home is in memory. */
  share?: string;
  /** A Linux root folder at /, read-only. */
  root?: string;
  /** `nfs://HOST[:PORT]/EXPORT`, for /home. */
  nfs?: string;
  frames?: number;
  memory?: number | string;
  swap?: string;
  swapSize?: number | string;
  /** The first program's budget and period, such as "2ms/10ms". */
  budget?: string;
  clock?: "host" | "virtual";
  contention?: "lines" | "combining";
  /** The machine then stops with status 124. */
  timeout?: number | string;
  cores?: number;
  env?: Record<string, string>;
  /** The file whose default export describes the system. */
  system?: string | FileUrl;
  /** With null the servers run alone, with no shell. */
  init?: null;
  /** More files for /boot. */
  bootFiles?: Record<string, Uint8Array>;
  /** Gets SOS's own messages. By default they are kept in `messages`. */
  log?: (line: string) => void;
  trace?: string;
  record?: string;
  replay?: string;
  gdb?: number;
  inspect?: number;
  inspectBrk?: number;
  inspectOnly?: string;
  watch?: boolean;
  metrics?: number;
  drainTimeout?: string | number;
}

export interface RunOptions extends MachineOptions {
  stdin?: string | Uint8Array;
  /** The most that it may print. It is then stopped, with status 153. The default is "16M". */
  maxOutput?: number | string;
}

export interface RunResult {
  /** The program's; 128 plus the signal that killed it; or one of `ExitStatus`. */
  status: number;
  stdout: string;
  stderr: string;
  /** The same, byte for byte. */
  bytes: { stdout: Uint8Array; stderr: Uint8Array };
  /** SOS's own messages, such as why the program was killed. */
  messages: string[];
  stats: Record<string, number>;
}

export interface Machine extends AsyncDisposable {
  /** Resolves with the exit status once the machine is off. */
  readonly exited: Promise<number>;
  readonly messages: string[];
  /** All that the console has shown. */
  readonly output: string;
  readonly gdbPort: number | undefined;
  readonly inspectPort: number | undefined;
  readonly metricsPort: number | undefined;
  type(text: string): void;
  endInput(): void;
  /** Waits until the console has shown `pattern`. `limit` is in milliseconds, or like "5s". */
  expect(pattern: string | RegExp, limit?: number | string): Promise<string>;
  stats(): Promise<Record<string, number>>;
  /** Gives a server or a program the code that its files hold now. No call fails. */
  reload(name: string): Promise<void>;
  /** Lets the requests at published ports finish, and then does as `stop`. */
  drain(status?: number): Promise<number>;
  /** Flushes files and powers off. Returns the exit status. */
  stop(status?: number): Promise<number>;
}

/** Boots a machine that is kept running for sealed guests. */
export function sandbox(options?: SandboxOptions): Promise<Sandbox>;

/** Boots a machine, runs one program (ELF, `.ts` or `.js`), and collects what it wrote. */
export function run(
  program: string | FileUrl,
  args?: string[],
  options?: RunOptions,
): Promise<RunResult>;

/** Boots to the shell. */
export function boot(options?: MachineOptions): Promise<Machine>;

/** Its `name`, `message` and `stack` are those of what the guest threw, if it threw. */
export class GuestError extends Error {
  private constructor();
  /** As `sos run` would exit: 1 for an error, 124 at the time limit, 137 out of memory. */
  readonly status: number;
  readonly report: Report;
}

/** Something was asked for that cannot be done. */
export class UsageError extends Error {}

export const ExitStatus: {
  readonly usage: 2;
  readonly timeout: 124;
  readonly failed: 125;
  readonly cannotExecute: 126;
  readonly notFound: 127;
  readonly hungUp: 141;
};
