import pug from "pug";

console.log(pug.render("mixin row(n)\n  li(class={odd: n % 2})= n\nul\n  each n in list\n    +row(n)", { list: [1, 2] }));
