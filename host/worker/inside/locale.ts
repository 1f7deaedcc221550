// Gives a guest one default locale on every host, so that its output does not depend on the host.

import { disguise } from "./disguise.ts";
import { replace, replaceMethod } from "./lockdown.ts";
import { bare } from "./vm.ts";

const { apply, construct } = Reflect;
const { getCanonicalLocales } = Intl;
const DEFAULT_LOCALE = "en-US";

type Method = (this: unknown, ...values: unknown[]) => unknown;

/** The host's locale would be chosen if none of those asked for were known, so ours goes last. */
function withDefault(values: unknown[], position: number): unknown[] {
  const locales = getCanonicalLocales(values[position] as string);
  // V8 caches its formatters and collators only for a single locale.
  values[position] = locales.length === 0 ? DEFAULT_LOCALE : [...locales, DEFAULT_LOCALE];
  return values;
}

function redirectMethod(holder: object, name: string, position = 0): void {
  const real = Reflect.get(holder, name) as Method;
  replaceMethod(holder, name, (self, values) => apply(real, self, withDefault(values, position)));
}

/** These methods end with the time zone's name, in the host's language. */
function translateZoneName(name: string): void {
  const real = Reflect.get(Date.prototype, name) as (this: Date) => string;
  replaceMethod(Date.prototype, name, (self) => {
    return apply(real, self as Date, []).replace(/\(.*\)$/, () => {
      const parts = new Intl.DateTimeFormat(DEFAULT_LOCALE, { timeZoneName: "long" }).formatToParts(
        self as Date,
      );
      return `(${parts.at(-1)!.value})`;
    });
  });
}

const classesOf = (space: object): [string, Method][] =>
  Object.getOwnPropertyNames(space).map((
    name,
  ): [string, Method] => [name, Reflect.get(space, name)])
    .filter(([, value]) => value.prototype !== undefined);

export function installLocale(): void {
  for (const [name, Real] of classesOf(Intl)) {
    if (!("supportedLocalesOf" in Real)) continue;
    const StandIn = new Proxy(
      Real,
      bare<ProxyHandler<Method>>({
        apply: (_, self, values) => apply(Real, self, withDefault(values, 0)),
        construct: (_, values, target) => construct(Real, withDefault(values, 0), target),
      }),
    );
    disguise(StandIn, Real);
    replace(Intl, name, StandIn);
    replace(Real.prototype, "constructor", StandIn);
  }
  for (
    const { prototype } of [
      Number,
      BigInt,
      Date,
      String,
      ...classesOf(Temporal).map(([, it]) => it),
    ]
  ) {
    for (const name of Object.getOwnPropertyNames(prototype)) {
      if (name.startsWith("toLocale")) redirectMethod(prototype, name);
    }
  }
  redirectMethod(String.prototype, "localeCompare", 1);
  for (const name of ["toString", "toTimeString"]) translateZoneName(name);
}
