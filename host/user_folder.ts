/** `deno task` runs in the project's folder, but relative paths mean the one that the user is in. */
export function userFolder(): string {
  return Deno.env.get("INIT_CWD") ?? Deno.cwd();
}
