// Keeps what V8 has compiled of an image from one boot to the next.

import { type Bytecode, scriptOf, type WorkerImage } from "../worker/image.ts";
import { Cache, hash } from "./cache.ts";

/** An entry is the count of turns, and then V8's bytes, which it wants aligned. */
const HEADER_BYTES = 8;

async function keyOf({ code }: Pick<WorkerImage, "code">): Promise<string> {
  const wrapper = scriptOf({ code: await hash(code) });
  return hash(`bytecode ${Deno.version.deno} ${Deno.build.target} ${wrapper}`);
}

export async function loadBytecode(
  image: Pick<WorkerImage, "code">,
  cache: Cache = new Cache(),
): Promise<Bytecode | undefined> {
  const entry = await cache.getBytes(await keyOf(image));
  if (entry === undefined) return undefined;
  const turns = new DataView(entry.buffer, entry.byteOffset).getUint32(0, true);
  return { turns, bytes: entry.subarray(HEADER_BYTES) };
}

export async function saveBytecode(
  image: Pick<WorkerImage, "code">,
  { turns, bytes }: Bytecode,
  cache: Cache = new Cache(),
): Promise<void> {
  const entry = new Uint8Array(HEADER_BYTES + bytes.length);
  new DataView(entry.buffer).setUint32(0, turns, true);
  entry.set(bytes, HEADER_BYTES);
  await cache.putBytes(await keyOf(image), entry);
}
