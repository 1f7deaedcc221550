import { compileString } from "sass";

console.log(compileString('@use "sass:math"; @each $n in 1, 2 { .w#{$n} { &:hover { width: math.div(100%, $n) } } }').css);
