import { format } from "prettier";

console.log(await format("const f=async({a,b})=>{for(const x of a)await b(x,[1,2,3])}", { parser: "babel" }));
