// Counts primes and times itself. Try it with `--budget 2ms/10ms`, and with `--clock virtual`.

import { args } from "libsos";

function isPrime(number: number): boolean {
  for (let divisor = 2; divisor * divisor <= number; divisor++) {
    if (number % divisor === 0) return false;
  }
  return true;
}

const limit = Number(args[0] ?? 1_000_000);
const start = performance.now();
let count = 0;
for (let number = 2; number < limit; number++) if (isPrime(number)) count++;
console.log(`${count} primes below ${limit}, in ${(performance.now() - start).toFixed(1)} ms`);
