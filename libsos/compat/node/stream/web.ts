// node:stream/web

import { defineLazily } from "../../support.ts";
import * as streams from "../../web/streams.ts";

const { StreamPair: _, ...web } = streams;
defineLazily(web, {
  CompressionStream: () => CompressionStream,
  DecompressionStream: () => DecompressionStream,
});

export default web;
