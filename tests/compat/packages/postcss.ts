import postcss from "postcss";

const rem = { postcssPlugin: "rem", Declaration: (rule) => void (rule.value = rule.value.replace(/(\d+)px/, (_, n) => `${n / 16}rem`)) };
console.log((await postcss([rem]).process("a { margin: 32px }", { from: "a.css", to: "b.css", map: { inline: true } })).css);
