// node:stream/promises

import { Stream } from "../stream.ts";

export const { finished, pipeline } = Stream.promises;
