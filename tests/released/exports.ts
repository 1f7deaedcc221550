// What a checkout of SOS offers to programs: each public module's names, and each protocol's shape.

import { readdirSync } from "node:fs";
import ts from "typescript";

const PUBLIC_FOLDERS = ["abi", "ipc", "linux", "program", "protocol", "time", "worker"];

function publicModules(checkout: string): string[] {
  const inFolders = PUBLIC_FOLDERS.flatMap((folder) =>
    readdirSync(`${checkout}/libsos/${folder}`).sort()
      .filter((name) => name.endsWith(".ts") && !name.endsWith("_test.ts"))
      .map((name) => `libsos/${folder}/${name}`)
  );
  return ["mod.ts", "libsos/mod.ts", ...inFolders];
}

/** By module: its names. That of a type alone has "type " before it. */
export function exportsOf(checkout: string): Record<string, string[]> {
  const modules = publicModules(checkout);
  const program = ts.createProgram(modules.map((path) => `${checkout}/${path}`), {
    allowImportingTsExtensions: true,
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    noLib: true,
    types: [],
  });
  const checker = program.getTypeChecker();
  const nameOf = (symbol: ts.Symbol): string => {
    const { flags } = symbol.flags & ts.SymbolFlags.Alias
      ? checker.getAliasedSymbol(symbol)
      : symbol;
    return flags & ts.SymbolFlags.Value ? symbol.name : `type ${symbol.name}`;
  };
  return Object.fromEntries(modules.map((path) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(`${checkout}/${path}`)!);
    return [path, module ? checker.getExportsOfModule(module).map(nameOf).sort() : []];
  }));
}

/** The description of every protocol that a public module exports, by the protocol's name. */
export async function protocolsOf(checkout: string): Promise<Record<string, unknown>> {
  const { describe } = await import(`${checkout}/libsos/abi/protocol.ts`);
  const found: Record<string, unknown> = {};
  for (const path of publicModules(checkout).filter((path) => /\/(abi|protocol)\//.test(path))) {
    for (
      const value of Object.values<{ name?: string; methods?: object }>(
        await import(`${checkout}/${path}`),
      )
    ) {
      if (typeof value?.name === "string" && value.methods) found[value.name] = describe(value);
    }
  }
  return JSON.parse(
    JSON.stringify(found, (_, value) => typeof value === "bigint" ? `${value}` : value),
  );
}
