import MarkdownIt from "markdown-it";

console.log(new MarkdownIt({ linkify: true, typographer: true }).render('"Quoted" -- see example.com\n\n1. a\n   > b'));
