// Stands in for the host's standard streams: input is the recording's, however it is asked for, and
// output goes to the real device.

import type { StreamsDevice } from "../../../host/devices/streams.ts";
import { errorFrom } from "../journal.ts";
import { ExpectedOutput } from "./expected_output.ts";
import type { DeviceCall } from "./history.ts";
import { KnownBytes } from "./known_bytes.ts";

type Write = Parameters<StreamsDevice["write"]>[0];

export class RecordedStreams {
  /** Standard output and error. Recordings of version 1 cannot be checked. */
  readonly outputs: ExpectedOutput[] | undefined;
  readonly #input = new KnownBytes();
  /** Input came in pieces, one for each wait. These are the ends of those still to come. */
  readonly #ends: number[] = [];
  /** How the input ended, if the recorded run read that far. */
  #ending: DeviceCall["outcome"] | undefined;
  /** The first write that failed, such as one to a closed pipe, and how many came before it. */
  #writeFailure: { after: number; error: unknown } | undefined;
  #arrived = 0;
  #ended = false;
  #writes = 0;

  /** `starve` is called when the machine waits for more input than was recorded. */
  constructor(
    calls: DeviceCall[],
    private readonly real: Pick<StreamsDevice, "write">,
    private readonly starve: () => void,
  ) {
    let unread = 0;
    for (const { outcome } of calls.filter(({ method }) => method === "read")) {
      const { available = -1 } = (outcome.value ?? {}) as { available?: number };
      if (available < 0) this.#ending ??= outcome;
      if (available > 0 && unread <= 0) this.#ends.push((this.#ends.at(-1) ?? 0) + available);
      const written = outcome.written?.into;
      if (available > 0 && written) {
        this.#input.set(this.#ends.at(-1)! - available + written.offset, written.bytes);
      }
      unread = available;
    }
    this.#ends.reverse();
    const writes = calls.filter(({ method }) => method === "write");
    const after = writes.findIndex(({ outcome }) => outcome.error);
    if (after >= 0) this.#writeFailure = { after, error: errorFrom(writes[after]!.outcome.error!) };
    if (calls.some(({ request }) => !request)) return;
    this.outputs = [1, 2].map((stream) =>
      new ExpectedOutput(
        writes.filter(({ request, outcome }) => request!.stream === stream && !outcome.error)
          .map(({ request }) => request!.from as number),
      )
    );
  }

  read({ position, into }: { position: number; into: Uint8Array }): { available: number } {
    const available = this.#arrived - position;
    this.#input.copyTo(position, into.subarray(0, available));
    if (available > 0 || !this.#ended) return { available };
    if (this.#ending?.error) throw errorFrom(this.#ending.error);
    return { available: -1 };
  }

  wait({ position }: { position: number }): Promise<object> {
    if (position < this.#arrived) return Promise.resolve({});
    if (this.#ends.length > 0) this.#arrived = this.#ends.pop()!;
    else if (this.#ending) this.#ended = true;
    else return new Promise(() => this.starve());
    return Promise.resolve({});
  }

  write(request: Write): object {
    if (this.#writeFailure && this.#writes++ >= this.#writeFailure.after) {
      throw this.#writeFailure.error;
    }
    this.outputs?.[request.stream - 1]?.add(request.from);
    return this.real.write(request);
  }
}
