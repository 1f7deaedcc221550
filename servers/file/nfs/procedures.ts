// The procedures of NFS that several parts of the client call. Files are given by their handles.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Session } from "./session.ts";
import {
  Procedure,
  readAttributes,
  readHandle,
  readOptionalAttributes,
  type ServerAttributes,
} from "./wire.ts";

export interface ServerFile {
  handle: string;
  attributes: ServerAttributes;
}

export async function getAttributes(session: Session, file: string): Promise<ServerAttributes> {
  return readAttributes(await session.call(Procedure.getAttributes, (call) => call.hex(file)));
}

/** Undefined if there is no such name. */
export async function lookup(
  session: Session,
  directory: string,
  name: string,
): Promise<ServerFile | undefined> {
  try {
    const reply = await session.call(Procedure.lookup, (call) => call.hex(directory).string(name));
    const handle = readHandle(reply);
    const attributes = readOptionalAttributes(reply) ?? await getAttributes(session, handle);
    return { handle, attributes };
  } catch (error) {
    if (error instanceof Failure && error.code === Errno.ENOENT) return undefined;
    throw error;
  }
}

export async function link(
  session: Session,
  file: string,
  directory: string,
  name: string,
): Promise<void> {
  await session.call(
    Procedure.link,
    (call) => call.hex(file).hex(directory).string(name),
    Errno.EEXIST,
  );
}

export async function remove(
  session: Session,
  procedure: number,
  directory: string,
  name: string,
): Promise<void> {
  await session.call(procedure, (call) => call.hex(directory).string(name), Errno.ENOENT);
}
