import semver from "semver";

console.log(semver.maxSatisfying(["1.2.3", "1.9.0", "2.0.0-rc.1"], "^1.2"), semver.inc("1.2.3", "preminor", "rc"));
console.log(semver.intersects(">=1.5 <2", "~1.4"), semver.coerce("v7")?.version);
