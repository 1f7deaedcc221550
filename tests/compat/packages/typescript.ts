import ts from "typescript";

const source = "enum Kind { A }\nexport const size = (list: Kind[]): string => list.length;\n";
console.log(ts.transpileModule(source, { compilerOptions: { module: ts.ModuleKind.CommonJS } }).outputText);

const folder = Deno.makeTempDirSync();
ts.sys.writeFile(`${folder}/main.ts`, source);
const program = ts.createProgram([`${folder}/main.ts`], { lib: ["lib.es5.d.ts"], types: [], skipLibCheck: true });
console.log(ts.getPreEmitDiagnostics(program).map(({ code, messageText }) => [code, messageText]));
Deno.removeSync(folder, { recursive: true });
