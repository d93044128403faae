import { checkPortable, emitModule } from '../compile/emit/emit.js';
import { Planner } from '../compile/plan/plan.js';
import type { EngineName } from '../derive/datalog/engine.js';
import { runLaunch } from '../execute/interpreter/interpreter.js';
import { buildNative } from '../execute/native/native.js';
import { jsonNumber, NO_CONTRACT, type Scalar } from '../input/contract/contract.js';
import { fixLaunch } from '../input/contract/fix-launch.js';
import type { Launch } from '../input/contract/launch.js';
import type { Op } from '../input/ir/model.js';
import { formatPlace, InputError } from '../support/errors.js';
import type { Source } from './options.js';
import { prepare, readSubjects, withReasoner, type Subject } from './session.js';

export interface RunOptions {
  readonly native?: boolean;
  readonly engine?: EngineName;
  /** Gets what the kernel prints, and warnings. */
  readonly log?: (line: string) => void;
}

/** The final contents of each buffer. */
export async function runSource(
  source: Source,
  launchFile: Source,
  options: RunOptions = {},
): Promise<Record<string, (number | string)[]>> {
  const [subject, ...others] = await readSubjects(source, { contract: launchFile, engine: options.engine });
  if (others.length > 0) {
    const names = [subject!, ...others].map(({ func }) => `@${func.name}`).join(', ');
    throw new InputError(`run takes a file with one kernel, and this one has ${names}`, { file: source.file });
  }
  const launch = fixLaunch(subject!.contract, subject!.func);
  const buffers = options.native ? await runNatively(subject!, launch, options) : interpret(subject!, launch, options);
  return Object.fromEntries([...buffers].map(([name, elements]) => [name, elements.map(jsonNumber)]));
}

function interpret({ module, func }: Subject, launch: Launch, { log }: RunOptions): Map<string, Scalar[]> {
  const warned = new Set<Op>();
  const divisionByZero = (op: Op): void => {
    if (!warned.has(op))
      log?.(
        `warning: ${formatPlace(op.place)}: ${op.name} divides by zero, which is undefined in the lanes that are used`,
      );
    warned.add(op);
  };
  return runLaunch(module, func, launch, { print: log, observer: { divisionByZero } });
}

/** The kernel is compiled as `compile` would without a contract, so this runs the code that serves every launch. */
async function runNatively(
  subject: Subject,
  launch: Launch,
  { engine, log }: RunOptions,
): Promise<Map<string, Scalar[]>> {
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
    return emitModule([{ forms: planner.forms, plans: await planner.planAll(), reliesOn: [] }], true);
  });
  const native = await buildNative(mlir, subject.func);
  try {
    return await native.run(launch, { print: log });
  } finally {
    await native.dispose();
  }
}
