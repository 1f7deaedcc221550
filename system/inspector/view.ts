// What a debugger sees of a worker: each source file as if V8 ran it, and nothing else.
//
// The id of a source is V8's id for its script, a dot, and its index in that script.

import { createHash } from "node:crypto";
import { RESERVED_PREFIX, withoutMeter } from "../../host/worker/metered_text.ts";
import type { Fields, Location } from "./protocol.ts";
import { LINE_BREAK, type Position, type Script, type Source } from "./script.ts";

export interface Shown {
  script: Script;
  v8Id: string;
  index: number;
  source: Source;
}

export const positionOf = (location: Omit<Location, "scriptId">): Position => [
  location.lineNumber,
  location.columnNumber ?? 0,
];

export function locationAt(scriptId: string, [lineNumber, columnNumber]: Position): Location {
  return { scriptId, lineNumber, columnNumber };
}

export class View {
  /** By V8's id. */
  readonly #scripts = new Map<string, Script>();

  /** Takes V8's `scriptParsed`, and gives one for each source. */
  add(script: Script, { scriptId, executionContextId, isModule }: Fields): Fields[] {
    this.#scripts.set(scriptId, script);
    return script.sources.flatMap((source, index) => {
      if (!source) return [];
      const lines = source.text.split(LINE_BREAK);
      return {
        scriptId: `${scriptId}.${index}`,
        url: source.url,
        startLine: 0,
        startColumn: 0,
        endLine: lines.length - 1,
        endColumn: lines.at(-1)!.length,
        length: source.text.length,
        hash: createHash("sha256").update(source.text).digest("hex"),
        scriptLanguage: "JavaScript",
        executionContextId,
        isModule,
      };
    });
  }

  find(id: string): Shown {
    const [v8Id = "", index] = `${id}`.split(".");
    const script = this.#scripts.get(v8Id);
    const source = script?.sources[Number(index)];
    if (!script || !source) throw new Error(`no script has the id ${id}`);
    return { script, v8Id, index: Number(index), source };
  }

  isInMeter(location: Location): boolean {
    return this.#scripts.get(location.scriptId)?.isInMeter(positionOf(location)) ?? false;
  }

  /** Undefined for a place of V8's that is in no source. */
  show(location: Location): Location | undefined {
    const found = this.#scripts.get(location.scriptId)?.toSource(positionOf(location));
    return found && locationAt(`${location.scriptId}.${found.index}`, found.at);
  }

  /** Undefined for a place that no code follows. */
  toV8(location: Location): Location | undefined {
    const { script, v8Id, index } = this.find(location.scriptId);
    const at = script.fromSource(index, positionOf(location));
    return at && locationAt(v8Id, at);
  }

  /** Copies any message of V8's, with its places moved to the source and the meter left out. */
  translate(message: Fields): Fields {
    if (Array.isArray(message)) {
      return message.filter((item) => !this.#isHidden(item)).map((item) => this.#value(item));
    }
    const copy: Fields = {};
    // The `value` of a remote object is the program's own data.
    const hasData = "type" in message && message.subtype !== "internal#location";
    for (const [key, value] of Object.entries(message)) {
      copy[key] = key === "value" && hasData ? value : this.#value(value);
    }
    if (copy.type === "function") copy.description &&= withoutMeter(copy.description);
    if (typeof copy.scriptId === "string" && typeof copy.lineNumber === "number") {
      const shown = this.show(copy as Location);
      Object.assign(copy, shown);
      if ("url" in copy) copy.url = shown ? this.find(shown.scriptId).source.url : "";
    }
    return copy;
  }

  #value(value: unknown): unknown {
    return typeof value === "object" && value !== null ? this.translate(value) : value;
  }

  /** Whether an item of a list is a name of the meter's, its scope, or a frame in no source. */
  #isHidden(item: Fields | string): boolean {
    if (typeof item === "string") return item.startsWith(RESERVED_PREFIX);
    if (item.name?.startsWith(RESERVED_PREFIX) || item.type === "script") return true;
    return "functionName" in item && !this.show(item.location ?? item);
  }
}
