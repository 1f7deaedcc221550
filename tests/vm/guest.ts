// Debian's kernel and the busybox initramfs, where scripts/install-tools.sh puts them.

import { encodeCpio } from "../../libsos/cpio.ts";

const FOLDER = Deno.env.get("SOS_TEST_GUEST") ?? "/var/cache/sos/linux";
export const KERNEL: string = `${FOLDER}/Image`;
export const INITRD: string = `${FOLDER}/initrd`;

/** Writes the initramfs to `path`, with more programs in its /bin. Linux unpacks both archives. */
export function writeInitrd(path: string, programs: Record<string, Uint8Array>): void {
  const entries = Object.entries(programs).map(([name, data]) => (
    { name: `bin/${name}`, mode: 0o100755, modified: 0, data }
  ));
  Deno.writeFileSync(path, Deno.readFileSync(INITRD));
  Deno.writeFileSync(path, encodeCpio(entries), { append: true });
}
