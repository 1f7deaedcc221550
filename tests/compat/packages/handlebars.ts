import Handlebars from "handlebars";

Handlebars.registerHelper("loud", (text: string) => text.toUpperCase());
Handlebars.registerPartial("row", "{{@index}}: {{loud name}}\n");
console.log(Handlebars.compile("{{#each people}}{{> row}}{{/each}}")({ people: [{ name: "a<" }, { name: "b" }] }));
