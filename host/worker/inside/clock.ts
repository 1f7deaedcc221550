// Points everything in the language that tells the time, or throws dice, at the machine.

import { replace, replaceConstructor, replaceMethod } from "./lockdown.ts";

const { apply, construct } = Reflect;
const { floor, imul } = Math;

/**
 * `now` gives nanoseconds since boot, and `epoch` the date at boot in milliseconds. A server is
 * trusted not to ask Intl or Temporal for the time, which spares it their set-up.
 */
export function installClock(now: () => number, epoch: number, trusted: boolean): void {
  const date = (): number => floor(epoch + now() / 1e6);
  const RealDate = Date;
  const dateText = Date.prototype.toString;
  replaceConstructor(
    "Date",
    (values, target) => construct(RealDate, values.length === 0 ? [date()] : values, target),
    () => apply(dateText, new RealDate(date()), []),
  );
  replaceMethod(Date, "now", date);
  replace(globalThis, "performance", { timeOrigin: epoch, now: () => now() / 1e6 });
  if (trusted) return;
  redirectIntl(date);
  redirectTemporal(date);
}

/** Given no date, a DateTimeFormat formats the host's. */
function redirectIntl(date: () => number): void {
  const { prototype } = Intl.DateTimeFormat;
  const { formatToParts } = prototype;
  const boundFormat = Object.getOwnPropertyDescriptor(prototype, "format")!.get!;
  replaceMethod(
    prototype,
    "formatToParts",
    (self, [when = date()]) => apply(formatToParts, self, [when]),
  );
  Object.defineProperty(prototype, "format", {
    get(): unknown {
      const format = apply(boundFormat, this, []) as (when: unknown) => string;
      return (when: unknown = date()) => format(when);
    },
  });
}

function redirectTemporal(date: () => number): void {
  const { Instant, Now: { timeZoneId } } = Temporal;
  const instant = () => Instant.fromEpochMilliseconds(date());
  const zoned = (zone: string = timeZoneId()) => instant().toZonedDateTimeISO(zone);
  const methods: Record<string, (zone?: string) => unknown> = {
    instant,
    zonedDateTimeISO: zoned,
    plainDateTimeISO: (zone) => zoned(zone).toPlainDateTime(),
    plainDateISO: (zone) => zoned(zone).toPlainDate(),
    plainTimeISO: (zone) => zoned(zone).toPlainTime(),
  };
  for (const [name, method] of Object.entries(methods)) {
    replaceMethod(Temporal.Now, name, (_, [zone]) => method(zone as string | undefined));
  }
}

/** Makes `Math.random` repeat from run to run: a Weyl sequence through MurmurHash3's finaliser. */
export function seedRandom(seed: number): void {
  const mix = (value: number): number => {
    value = imul(value ^ (value >>> 16), 0x85ebca6b);
    value = imul(value ^ (value >>> 13), 0xc2b2ae35);
    return (value ^ (value >>> 16)) >>> 0;
  };
  let state = mix(seed);
  const next = (): number => mix(state = (state + 0x9e3779b9) | 0);
  replaceMethod(Math, "random", () => ((next() >>> 5) * 2 ** 26 + (next() >>> 6)) / 2 ** 53);
}
