// Every process that a test starts has a time limit, so that one that hangs fails only its test.

/** Far more than any test needs, on however busy a machine. */
export const LIMIT_SECONDS = 1200;

/** For the `signal` of a `Deno.Command`. */
export function timeLimit(): AbortSignal {
  return AbortSignal.timeout(LIMIT_SECONDS * 1000);
}
