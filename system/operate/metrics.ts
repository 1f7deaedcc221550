// `--metrics PORT`: serves /metrics and /health on the host's loopback.

import type { Observer } from "../../kernel/debug/observer.ts";
import type { Controls, Instrument } from "../instrument.ts";
import { type LoopbackServer, serveOnLoopback } from "../loopback_server.ts";
import { Accounts, type Usage } from "./accounts.ts";
import type { MachineParts } from "./parts.ts";
import { CONTENT_TYPE, formatFamily } from "./prometheus.ts";

const METRICS: [name: string, help: string, valueOf: (usage: Usage) => number][] = [
  ["cpu_seconds_total", "Time that it has run.", (usage) => usage.cpuTime / 1e9],
  ["server_seconds_total", "Servers' time on its calls.", (usage) => usage.serverTime / 1e9],
  ["throttles_total", "Times that its budget ran out.", (usage) => usage.throttles],
  ["throttled_seconds_total", "Time without budget.", (usage) => usage.throttledTime / 1e9],
  ["heap_peak_bytes", "The most that its heaps have held.", (usage) => usage.peakHeapBytes],
  ["resident_bytes", "The frames that its processes hold.", (usage) => usage.residentBytes],
  ["calls_received_total", "Requests that it has received.", (usage) => usage.callsReceived],
  ["calls_made_total", "Requests that it has sent to servers.", (usage) => usage.callsMade],
  ["restarts_total", "Times that it was restarted after a failure.", (usage) => usage.restarts],
];

function formatUsages(usages: Usage[]): string {
  return METRICS.map(([name, help, valueOf]) => {
    const samples = usages.map((usage) => ({
      labels: { service: usage.service, kind: usage.kind },
      value: valueOf(usage),
    }));
    return formatFamily({ name: `sos_service_${name}`, help, samples });
  }).join("");
}

/** Why the machine should be sent no requests now. */
function whyUnhealthy(parts: MachineParts): string | undefined {
  const phase = parts.phase();
  if (phase !== "running") return phase;
  const silent = parts.outside()?.published.find(({ isServed, held }) => !isServed && !held);
  return silent && `starting: nothing listens on port ${silent.port}`;
}

const answer = (status: number, text: string): Response => new Response(`${text}\n`, { status });

export class MetricsServer implements Instrument {
  readonly #server: LoopbackServer;
  #machine: { parts: MachineParts; accounts: Accounts } | undefined;

  constructor(port: number) {
    this.#server = serveOnLoopback("--metrics", port, (request) => this.#handle(request));
  }

  get port(): number {
    return this.#server.port;
  }

  attach({ parts }: Controls): Observer {
    this.#machine = { parts, accounts: new Accounts(parts) };
    return this.#machine.accounts;
  }

  close(): Promise<void> {
    return this.#server.close();
  }

  async #handle(request: Request): Promise<Response> {
    const path = URL.parse(request.url)?.pathname;
    if (path !== "/metrics" && path !== "/health") return answer(404, "see /metrics or /health");
    if (!this.#machine || this.#machine.parts.phase() === "starting") {
      return answer(503, "starting");
    }
    const { parts, accounts } = this.#machine;
    if (path === "/health") {
      const cause = whyUnhealthy(parts);
      return cause ? answer(503, cause) : answer(200, "ok");
    }
    return await accounts.read().then(
      (usages) => new Response(formatUsages(usages), { headers: { "content-type": CONTENT_TYPE } }),
      (error: Error) => answer(503, error.message),
    );
  }
}
