// Makes a system of tasks, shared servers and greedy clients from a seed, and runs it.
//
// The phasing is unkind: all tasks are released together, every job uses nearly all of its budget,
// and a lower priority has just begun a longest request.

import { Cost } from "../../kernel/costs.ts";
import { boot, defaultSystem, extendSystem } from "../../mod.ts";
import { analyse } from "../../system/check/analysis.ts";
import { applyChanges, type Design, findCure } from "../../system/check/cure.ts";
import type { ServerDescription, StartupDescription } from "../../system/description.ts";
import { timerServer } from "../../system/servers/timer.ts";
import type { TaskReport } from "../../system/tasks/report.ts";
import { requestTime, tasksOf } from "../../system/tasks/tasks.ts";
import { formatDuration, parseBudget } from "../../system/units.ts";
import { MAX_SERVERS, type ProgramRole, type ServerRole, WORK } from "./roles.ts";

const US = 1000;
const PERIODS = [1000, 2000, 2500, 4000, 5000, 10_000].map((time) => time * US);
/** Everything has started by then. It is a multiple of every period. */
const START = 40_000 * US;
/** One round of all the periods. */
const DURATION = 20_000 * US;
/** What a job or a request leaves of its stated time for each of its calls, and for its end. */
const MARGIN = 3 * US;

/** While another core is busy, a worker enters the kernel once in each microsecond, and pays. */
function burnFor(time: number, cores: number): number {
  return Math.floor(cores > 1 ? time * US / (US + Cost.entry) : time);
}

class Dice {
  #state: number;

  constructor(seed: number) {
    this.#state = Math.imul(seed + 1, 0x9e3779b9);
  }

  /** A Weyl sequence through MurmurHash3's finaliser. */
  fraction(): number {
    let value = this.#state = this.#state + 0x9e3779b9 | 0;
    value = Math.imul(value ^ value >>> 16, 0x85ebca6b);
    value = Math.imul(value ^ value >>> 13, 0xc2b2ae35);
    return ((value ^ value >>> 16) >>> 0) / 2 ** 32;
  }

  chance(probability: number): boolean {
    return this.fraction() < probability;
  }

  between(least: number, most: number): number {
    return least + Math.floor(this.fraction() * (most - least + 1));
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.between(0, items.length - 1)]!;
  }
}

const SERVER_KINDS: Partial<ServerDescription>[] = [
  ...Array(4).fill({ passive: true, onTimeout: "emergency" }),
  { passive: true, onTimeout: "extend" },
  { passive: true, onTimeout: "rollback" },
  { passive: true, onTimeout: "kill" },
  { passive: true },
  { budget: "1ms/1ms" },
  { budget: "1ms/1ms" },
  { budget: "400us/1ms" },
];

function randomServers(dice: Dice, cores: number): ServerDescription[] {
  const count = dice.between(0, MAX_SERVERS);
  return Array.from({ length: count }, (_, index) => {
    const next = index + 1 < count && dice.chance(0.4) ? index + 1 : undefined;
    const longestRequest = dice.between(20, 120) * US;
    const config: ServerRole = { index, next, burn: burnFor(longestRequest - MARGIN, cores) };
    return {
      name: `server${index}`,
      entry: new URL("server.ts", import.meta.url),
      protocols: [WORK[index]!],
      programProtocols: [WORK[index]!],
      priority: dice.chance(0.7) ? 250 : dice.between(241, 250),
      core: dice.between(0, cores - 1),
      budget: "400us/1ms",
      calls: next === undefined ? [] : [`server${next}`],
      longestRequest,
      equip: () => ({ config }),
      ...dice.pick(SERVER_KINDS),
    };
  });
}

type Program = StartupDescription & { kind: ProgramRole["kind"] };

/** The stated time of one job's requests. */
function timeInServers(
  kind: ProgramRole["kind"],
  used: ServerDescription[],
  servers: ServerDescription[],
): number {
  const all = kind === "task" ? used : [...used, timerServer];
  return all.reduce((sum, server) => sum + requestTime(server, servers), 0);
}

function randomTask(
  dice: Dice,
  servers: ServerDescription[],
  cores: number,
  share: number,
): Program {
  const kind = dice.pick(["task", "task", "task", "task", "sleeper", "unruly"] as const);
  const period = dice.pick(PERIODS);
  const used = servers.filter(() => dice.chance(0.4));
  const inServers = timeInServers(kind, used, servers);
  const own = Math.round(period * share * (0.5 + dice.fraction()) / US) * US;
  const requests = Object.fromEntries(used.map(({ name }) => [name, 1]));
  return {
    kind,
    program: "program",
    budget: `${Math.min(period, Math.max(own, inServers + 40 * US)) / US}us`,
    period,
    deadline: dice.chance(0.7) ? period : period * 0.8,
    offset: START,
    criticality: kind === "unruly" ? 0 : dice.between(1, 2),
    core: dice.between(0, cores - 1),
    requests: kind === "task" ? requests : { ...requests, timer: 1 },
    calls: ["timer", ...used.map(({ name }) => name)],
  };
}

function randomHog(dice: Dice, servers: ServerDescription[]): Program {
  return {
    kind: "hog",
    program: "program",
    priority: dice.between(10, 144),
    budget: `${dice.between(100, 400)}us/${dice.pick([2, 5, 10])}ms`,
    calls: ["timer", ...servers.filter(() => dice.chance(0.8)).map(({ name }) => name)],
  };
}

/** Tells each program what to do, now that its times are settled. */
function withRoles({ system, setup }: Design, kinds: ProgramRole["kind"][]): Design {
  const tasks = tasksOf(system, setup.cores);
  const startup = system.startup!.map((entry, index): StartupDescription => {
    const used = system.servers.filter(({ name }) =>
      name !== "timer" && entry.calls!.includes(name)
    );
    const requests = used.map(({ name }) => Number(name.at(-1)));
    const inServers = timeInServers(kinds[index]!, used, system.servers);
    const task = tasks.find((task) => task.index === index);
    const own = task ? task.budget - inServers - MARGIN * (used.length + 1) : 10 * US;
    const burn = burnFor(own, setup.cores);
    const period = task?.period ?? parseBudget(entry.budget!).period;
    const role: ProgramRole = { kind: kinds[index]!, start: START, period, burn, requests };
    return { ...entry, args: [JSON.stringify(role)] };
  });
  return { system: { ...system, startup }, setup };
}

export interface RandomSystem extends Design {
  seed: number;
  kinds: ProgramRole["kind"][];
  isCured: boolean;
}

/** Where the check finds fault with a system, it mostly gets the cure that the check gives. */
function randomSystem(seed: number): RandomSystem {
  const dice = new Dice(seed);
  const cores = dice.chance(0.8) ? 1 : 2;
  const servers = randomServers(dice, cores);
  const count = dice.between(2, 5);
  const share = cores * (0.25 + 0.45 * dice.fraction()) / count;
  const programs = [
    ...Array.from({ length: count }, () => randomTask(dice, servers, cores, share)),
    ...Array.from({ length: dice.between(1, 2) }, () => randomHog(dice, servers)),
  ];
  const system = {
    ...extendSystem(defaultSystem, {
      servers,
      startup: programs.map(({ kind: _, ...one }) => one),
    }),
    programs: { program: new URL("program.ts", import.meta.url) },
  };
  const budget = dice.chance(0.5) ? parseBudget("100us/2ms") : undefined;
  const design = { system, setup: { cores, budget } };
  const cure = dice.chance(0.7) ? findCure(design)?.changes ?? [] : [];
  // A cure that lengthens periods would need a longer run.
  const changes = cure.some((one) => "field" in one && one.field === "period") ? [] : cure;
  const kinds = programs.map(({ kind }) => kind);
  return {
    ...withRoles(applyChanges(design, changes), kinds),
    seed,
    kinds,
    isCured: changes.length > 0,
  };
}

/** The first `count` systems in which some task that behaves as described has a bound. */
export function* boundedSystems(count: number): Generator<RandomSystem> {
  for (let seed = 0; count > 0; seed++) {
    const random = randomSystem(seed);
    const verdicts = analyse(random.system, random.setup);
    if (!verdicts.some(({ bound }, index) => bound && random.kinds[index] !== "unruly")) continue;
    count--;
    yield random;
  }
}

export interface Outcome {
  seed: number;
  cores: number;
  isCured: boolean;
  /** Those that are meant to behave as they are described. */
  tasks: TaskReport[];
}

export async function runRandomSystem(random: RandomSystem): Promise<Outcome> {
  const { system, setup: { cores, budget }, kinds, seed, isCured } = random;
  // The jobs of the last release, which is again one of all tasks, get time to end.
  const start = START + DURATION + PERIODS[1]!;
  const role: ProgramRole = { kind: "end", start, period: 0, burn: 0, requests: [] };
  await using machine = await boot({
    system,
    cores,
    clock: "virtual",
    budget: budget && `${formatDuration(budget.budget)}/${formatDuration(budget.period)}`,
    init: {
      path: "/boot/program",
      args: ["program", JSON.stringify(role)],
      stdio: ["console", "console", "console"],
    },
  });
  const status = await machine.exited;
  if (status !== 0) {
    throw new Error([`seed ${seed}: status ${status}`, ...machine.messages].join("\n"));
  }
  const tasks = machine.tasks().filter((_, index) => kinds[index] !== "unruly");
  return { seed, cores, isCured, tasks };
}
