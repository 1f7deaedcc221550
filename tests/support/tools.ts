// Tests that need Debian tools skip with a note where the tools are missing, and fail in CI.

/** Whether `tool` is a program on PATH or, if it holds a slash, a path that exists. */
export function installed(tool: string): boolean {
  const folders = [...(Deno.env.get("PATH") ?? "").split(":"), "/usr/sbin", "/sbin"];
  const places = tool.includes("/") ? [tool] : folders.map((folder) => `${folder}/${tool}`);
  return places.some((place) => {
    try {
      return Boolean(Deno.statSync(place));
    } catch {
      return false;
    }
  });
}

/** Options for `Deno.test(name, needs("qemu-aarch64"), body)`. */
export function needs(...tools: string[]): { ignore: boolean } {
  const missing = tools.filter((tool) => !installed(tool));
  if (missing.length === 0) return { ignore: false };
  const note = `needs ${missing.join(", ")}: run scripts/install-tools.sh`;
  if (Deno.env.get("CI")) throw new Error(`CI skips nothing, and a test ${note}`);
  console.warn(`skipped: ${note}`);
  return { ignore: true };
}
