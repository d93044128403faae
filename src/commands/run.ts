import { getHeapStatistics } from 'node:v8';
import { checkPortable, emitModule } from '../compile/emit/emit.js';
import { Planner } from '../compile/plan/plan.js';
import { runWithin } from '../execute/interpreter/interpreter.js';
import { Memory, type Listing } from '../execute/interpreter/memory.js';
import { buildProgram } from '../execute/native/native.js';
import { jsonNumber, NO_CONTRACT } from '../input/contract/contract.js';
import { fixLaunch } from '../input/contract/fix-launch.js';
import type { Launch } from '../input/contract/launch.js';
import type { Op } from '../input/ir/model.js';
import { formatPlace, InputError } from '../support/errors.js';
import { OutOfMemory } from '../support/out-of-memory.js';
import { DEFAULT_LIMITS, type RunOptions, type Source } from './options.js';
import { prepare, readSubjects, withReasoner, type Subject } from './session.js';

interface LoggedOptions extends RunOptions {
  /** Gets what the kernel prints, and warnings. */
  readonly log?: (line: string) => void;
}

type Elements = (number | string)[];

/** What an element takes in an array of numbers alone, and at most in one that has a string too. */
const ELEMENT_BYTES = { plain: 8, boxed: 40 };

/** The final contents of each buffer, as arrays. A full heap would end the process, so they may take half of its room. */
export async function runSource(
  source: Source,
  launchFile: Source,
  options: LoggedOptions = {},
): Promise<Record<string, Elements>> {
  const listings = await listBuffers(source, launchFile, options);
  const total = listings.reduce((sum, { length }) => sum + length, 0);
  const { heap_size_limit: limit, used_heap_size: used } = getHeapStatistics();
  let room = (limit - used) / 2;
  const reserve = (bytes: number): void => {
    if ((room -= bytes) < 0) throw new OutOfMemory(`Node's heap has no room for arrays of ${total} elements`, 'heap');
  };
  reserve(total * ELEMENT_BYTES.plain);
  return Object.fromEntries(listings.map((listing) => [listing.name, collect(listing, reserve)]));
}

function collect(listing: Listing, reserve: (bytes: number) => void): Elements {
  const elements: Elements = new Array(listing.length);
  let [filled, isBoxed] = [0, false];
  for (const piece of listing.pieces()) {
    for (const element of piece) {
      const spelled = jsonNumber(element);
      if (typeof spelled === 'string' && !isBoxed) {
        reserve(listing.length * (ELEMENT_BYTES.boxed - ELEMENT_BYTES.plain));
        isBoxed = true;
      }
      elements[filled++] = spelled;
    }
  }
  return elements;
}

/** Runs a launch. Whatever is refused is refused here, before any element is read. */
export async function listBuffers(source: Source, launchFile: Source, options: LoggedOptions): Promise<Listing[]> {
  const [subject, ...others] = await readSubjects(source, { contract: launchFile, engine: options.engine });
  if (others.length > 0) {
    const names = [subject!, ...others].map(({ func }) => `@${func.name}`).join(', ');
    throw new InputError(`run takes a file with one kernel, and this one has ${names}`, { file: source.file });
  }
  const launch = fixLaunch(subject!.contract, subject!.func);
  const start = new Memory(subject!.func, launch);
  const names = chooseBuffers(start, options.only);
  const list = (memory: Memory): Listing[] => names.map((name) => memory.list(name));
  // A size that is too large need not wait for the run.
  list(start);
  if (!options.native) return list(interpret(subject!, launch, start, options));
  const tracksReach = names.some((name) => start.sizeOf(name) === undefined);
  return list(await runNatively(subject!, launch, { ...options, tracksReach, onReach: list }));
}

function chooseBuffers(memory: Memory, only: readonly string[] | undefined): string[] {
  const all = memory.names();
  const wanted = only?.map((name) => name.replace(/^%/, '')) ?? all;
  const unknown = wanted.find((name) => !all.includes(name));
  if (unknown === undefined) return all.filter((name) => wanted.includes(name));
  throw new InputError(`there is no buffer "${unknown}" to list: the kernel has ${all.join(', ') || 'none'}`);
}

function interpret(subject: Subject, launch: Launch, memory: Memory, options: LoggedOptions): Memory {
  const { log, maxSteps = DEFAULT_LIMITS.maxSteps } = options;
  const warned = new Set<Op>();
  const divisionByZero = (op: Op): void => {
    if (!warned.has(op))
      log?.(
        `warning: ${formatPlace(op.place)}: ${op.name} divides by zero, which is undefined in the lanes that are used`,
      );
    warned.add(op);
  };
  runWithin(maxSteps, subject, launch, memory, { print: log, divisionByZero });
  return memory;
}

/** The kernel is compiled as `compile` would without a contract, so this runs the code that serves every launch. */
async function runNatively(
  subject: Subject,
  launch: Launch,
  options: LoggedOptions & { tracksReach: boolean; onReach: (memory: Memory) => void },
): Promise<Memory> {
  const { engine, log, maxSeconds = DEFAULT_LIMITS.maxSeconds, tracksReach, onReach } = options;
  const kernel = prepare(subject);
  checkPortable(kernel);
  // The code may rely on what the IR states, such as tt.divisibility, so the launch must meet it.
  await withReasoner(
    kernel,
    { ...NO_CONTRACT, place: subject.contract.place, args: subject.contract.args },
    'compile',
    { engine },
    () => Promise.resolve(),
  );
  const mlir = await withReasoner(kernel, NO_CONTRACT, 'compile', { engine }, async (reasoner) => {
    const planner = new Planner(reasoner, 'quick');
    return emitModule([{ forms: planner.forms, plans: await planner.planAll(), reliesOn: [] }]);
  });
  const program = await buildProgram([{ mlir, kernel: subject.func }], { tracksReach });
  try {
    return await program.run(0, launch, { print: log, timeLimitMs: 1000 * maxSeconds, onReach });
  } finally {
    program.dispose();
  }
}
