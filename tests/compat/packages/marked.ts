import { marked } from "marked";

console.log(marked.parse("# Title\n\n- [x] *one*\n- `two` <b>\n\n| a | b |\n|---|--:|\n| 1 | [2](/x) |\n"));
