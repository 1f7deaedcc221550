import { transformAsync } from "@babel/core";

const rename = () => ({ visitor: { Identifier: (path) => void (path.node.name === "a" && (path.node.name = "first")) } });
const { code, map } = await transformAsync("const f = (a, b) => a?.[b] ?? 1;", { plugins: [rename], configFile: false, babelrc: false, sourceMaps: true });
console.log(code, map.mappings);
