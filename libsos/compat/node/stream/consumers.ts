// node:stream/consumers

import { type Bytes, concatenate, decodeText } from "../../bytes.ts";
import { Blob } from "../../web/blob.ts";
import { asBuffer, toBytes } from "../buffer/buffer.ts";

type Source = AsyncIterable<unknown>;

export async function bytes(source: Source): Promise<Bytes> {
  return concatenate(await Array.fromAsync(source, (chunk) => toBytes(chunk)));
}

export const arrayBuffer = async (source: Source): Promise<ArrayBuffer> =>
  (await bytes(source)).buffer;
export const blob = async (source: Source): Promise<Blob> => new Blob([await bytes(source)]);
export const buffer = async (source: Source): Promise<Bytes> => asBuffer(await bytes(source));
export const text = async (source: Source): Promise<string> => decodeText(await bytes(source));
export const json = async (source: Source): Promise<unknown> => JSON.parse(await text(source));
