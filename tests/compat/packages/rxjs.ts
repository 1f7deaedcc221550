import { bufferCount, interval, lastValueFrom, map, scan, take, toArray } from "rxjs";

const sums = interval(1).pipe(take(6), scan((sum, n) => sum + n, 0), bufferCount(2), map(String), toArray());
console.log(await lastValueFrom(sums));
