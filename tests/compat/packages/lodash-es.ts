import { chunk, cloneDeep, debounce, groupBy, isEqual, mapValues, sumBy, template } from "lodash-es";

const orders = [{ city: "Oslo", total: 3 }, { city: "Lima", total: 5 }, { city: "Oslo", total: 4 }];
console.log(mapValues(groupBy(orders, "city"), (list: object[]) => sumBy(list, "total")));
console.log(chunk([1, 2, 3], 2), isEqual(cloneDeep(orders), orders));
console.log(template("<% orders.forEach((o) => { %><%- o.city %>;<% }) %>")({ orders }));
const save = debounce((text: string) => console.log("saved", text), 5);
["a", "ab", "abc"].forEach((text) => save(text));
