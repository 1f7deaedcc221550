// The folder device's requests and replies, and the conversions that some of them need.

import type { Received } from "../../../libsos/abi/protocol.ts";
import type { Time } from "../../../libsos/linux/file.ts";
import type { Folder } from "../../../libsos/protocol/file_devices.ts";
import { failure } from "./host_files.ts";
import type { Owner } from "./owners.ts";

export type Attributes = Received<typeof Folder.methods.make.reply>["attributes"];
/** As the methods `stat` and `create` give them, with times in milliseconds. */
export type CoarseAttributes = Received<typeof Folder.methods.create.reply>["attributes"];

export interface Target {
  path: Uint8Array;
  token: number;
}

export interface LookUp {
  path: Uint8Array;
  directory: number;
  open: boolean;
}

export interface LookedUp {
  moved: boolean;
  token: number;
  attributes?: Attributes;
}

export interface Transfer {
  token: number;
  position: number;
  bytes: Uint8Array;
}

export interface Changes<Moment> extends Partial<Owner> {
  mode?: number;
  size?: number;
  accessed?: Moment;
  modified?: Moment;
}

export interface NewFile {
  path: Uint8Array;
  type: string;
  mode: number;
  contents: Uint8Array;
}

export interface TwoPaths {
  from: Uint8Array;
  to: Uint8Array;
}

const encoder = new TextEncoder();

export function coarse(attributes: Attributes): CoarseAttributes {
  const millis = (time: Time): number => time.seconds * 1000 + Math.floor(time.nanoseconds / 1e6);
  return {
    ...attributes,
    accessed: millis(attributes.accessed),
    modified: millis(attributes.modified),
    changed: millis(attributes.changed),
  };
}

export function timeOf(millis: number | undefined): Time | undefined {
  if (millis === undefined) return undefined;
  const seconds = Math.floor(millis / 1000);
  return { seconds, nanoseconds: Math.floor((millis - seconds * 1000) * 1e6) };
}

export function store(text: string, into: Uint8Array): number {
  const bytes = encoder.encode(text);
  if (bytes.length > into.length) throw failure("ENAMETOOLONG");
  into.set(bytes);
  return bytes.length;
}
