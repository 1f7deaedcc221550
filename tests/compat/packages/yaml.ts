import { parse, parseDocument } from "yaml";

const text = "base: &base\n  port: 80 # plain\nlive:\n  <<: *base\n  key: !!binary aGk=\n";
console.log(parse(text, { merge: true }));
const document = parseDocument(text);
document.setIn(["base", "port"], 443);
console.log(`${document}`);
