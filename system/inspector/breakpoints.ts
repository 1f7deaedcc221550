// A debugger's breakpoints, which name sources, and V8's, which name metered scripts.

import type { Channel, Fields, Location } from "./protocol.ts";
import type { Position, Script } from "./script.ts";
import type { View } from "./view.ts";

const MAX_BREAKPOINTS = 10_000;

export interface Breakpoint {
  matches(url: string): boolean;
  at: Position;
  condition: string | undefined;
}

export class Breakpoints {
  readonly #breakpoints = new Map<string, Breakpoint>();
  /** V8 allows one breakpoint at a place. By its id, those that it stands for. */
  readonly #owners = new Map<string, Set<string>>();
  readonly #placed = new Map<string, Fields>();
  #lastId = 0;

  constructor(private readonly v8: Channel, private readonly view: View) {}

  async add(
    breakpoint: Breakpoint,
    scripts: Iterable<Script>,
  ): Promise<{ breakpointId: string; locations: Location[] }> {
    if (this.#breakpoints.size >= MAX_BREAKPOINTS) {
      throw new Error(`there are ${MAX_BREAKPOINTS} breakpoints already`);
    }
    const breakpointId = `${++this.#lastId}`;
    this.#breakpoints.set(breakpointId, breakpoint);
    const locations: Location[] = [];
    for (const script of scripts) locations.push(...await this.#place(breakpointId, script));
    return { breakpointId, locations };
  }

  /** For a script that V8 is about to compile. */
  async placeAllIn(script: Script): Promise<void> {
    for (const id of this.#breakpoints.keys()) await this.#place(id, script);
  }

  async remove(id: string): Promise<void> {
    this.#breakpoints.delete(id);
    for (const [breakpointId, owners] of this.#owners) {
      if (!owners.delete(id) || owners.size > 0) continue;
      this.#owners.delete(breakpointId);
      await this.v8.send("Debugger.removeBreakpoint", { breakpointId });
    }
  }

  ownersOf(v8Id: string): string[] {
    return [...this.#owners.get(v8Id) ?? []];
  }

  async #place(id: string, script: Script): Promise<Location[]> {
    const { matches, at, condition } = this.#breakpoints.get(id)!;
    const index = script.sources.findIndex((source) => source && matches(source.url));
    const position = index < 0 ? undefined : script.fromSource(index, at);
    if (!position) return [];
    const [lineNumber, columnNumber] = position;
    const key = `${lineNumber}:${columnNumber}:${script.url}`;
    let placed = this.#placed.get(key);
    if (!placed || !this.#owners.has(placed.breakpointId)) {
      const request = { url: script.url, lineNumber, columnNumber, condition };
      this.#placed.set(key, placed = await this.v8.send("Debugger.setBreakpointByUrl", request));
      this.#owners.set(placed.breakpointId, new Set());
    }
    this.#owners.get(placed.breakpointId)!.add(id);
    return placed.locations.flatMap((location: Location) => this.view.show(location) ?? []);
  }
}
