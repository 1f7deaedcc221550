// The files that make_fixtures.ts had release 0.1.0 make.

import { gunzipSync } from "node:zlib";

export const FIXTURES = `${import.meta.dirname}/fixtures/0.1.0`;
export const INPUTS = `${import.meta.dirname}/inputs`;

export function fixture(name: string): Uint8Array {
  const stored = Deno.readFileSync(`${FIXTURES}/${name}`);
  return name.endsWith(".gz") ? gunzipSync(stored) : stored;
}

export const fixtureText = (name: string): string => new TextDecoder().decode(fixture(name));
export const fixtureJson = (name: string) => JSON.parse(fixtureText(name));
