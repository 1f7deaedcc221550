// The options that let a debugger attach to TypeScript programs and servers.

import { UsageError } from "../units.ts";

/** The one that Chrome and VS Code look at unasked. */
export const USUAL_INSPECT_PORT = 9229;

export interface InspectOptions {
  /** Lets Chrome DevTools and VS Code attach on this loopback port. With 0 a free one is chosen. */
  inspect?: number;
  /** As `inspect`, and holds the first program or server of yours before its first line. */
  inspectBrk?: number;
  /** The only program or server to offer, and to hold. */
  inspectOnly?: string;
}

export interface InspectSettings {
  port: number;
  holds: boolean;
  only: string | undefined;
}

export function inspectSettingsOf(options: InspectOptions): InspectSettings | undefined {
  const { inspect, inspectBrk, inspectOnly } = options;
  const port = inspectBrk ?? inspect;
  if (port == null) {
    if (inspectOnly == null) return undefined;
    throw new UsageError("--inspect-only needs --inspect or --inspect-brk");
  }
  if (!Number.isInteger(port) || port < 0 || port > 65535) {
    const name = inspectBrk == null ? "--inspect" : "--inspect-brk";
    throw new UsageError(`${name}: the port must be a whole number from 0 to 65535`);
  }
  return { port, holds: inspectBrk != null, only: inspectOnly ?? undefined };
}
