import { dump, load } from "js-yaml";

console.log(dump(load("b: [1, 2.5, {c: null}]\na: |\n  two\n  lines\n"), { sortKeys: true }));
