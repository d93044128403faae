// The small questions that `check` asks beside its audits. They run in a worker, as an audit does.
import { isEverRead, isNeverWritten } from '../../audit/gpu/one-element.js';
import { analyze } from '../../derive/analysis/analysis.js';
import { NO_CONTRACT } from '../../input/contract/contract.js';
import { parseCondition } from '../../input/contract/parse-expression.js';
import type { Module } from '../../input/ir/model.js';
import { parseModules } from '../../input/ir/parse.js';
import { prepareKernel } from '../../input/prepare/kernel.js';
import { Search } from '../../logic/smt/search.js';
import { Solver } from '../../logic/smt/solver.js';
import { Evaluation } from '../../logic/terms/evaluate.js';
import { and } from '../../logic/terms/formula.js';
import { establish } from '../../semantics/establish.js';
import { writtenArguments } from '../../semantics/loads.js';
import { LaunchSpace } from '../../semantics/space.js';
import { mayHaveLaunch } from '../../semantics/vacuity.js';
import { unreachable } from '../../support/errors.js';
import type { KernelOptions, Source } from '../options.js';
import { prepare, readSubjects, withSetting, type Subject } from '../session.js';
import type { Point } from './protocol.js';

export interface PointRequest {
  readonly symbols: readonly string[];
  readonly conditions: readonly string[];
  /** Conditions to meet if that is possible, the first ones first. */
  readonly wishes: readonly string[];
}

export type PointAnswer = { readonly kind: 'found'; readonly point: Point } | { readonly kind: 'none' | 'unknown' };

const PLACE = { file: 'a condition of the wrapper' };

/** For each request, small values of the symbols that meet its conditions. */
export async function findPoints(requests: readonly PointRequest[]): Promise<PointAnswer[]> {
  const solver = new Solver();
  try {
    const answers: PointAnswer[] = [];
    for (const request of requests) answers.push(await findPoint(solver, request));
    return answers;
  } finally {
    await solver.close();
  }
}

async function findPoint(solver: Solver, { symbols, conditions, wishes }: PointRequest): Promise<PointAnswer> {
  const [module] = parseModules('tt.func public @wrapper() {\n  tt.return\n}', PLACE.file) as [Module];
  const contract = { ...NO_CONTRACT, symbols, grid: [], assume: conditions.map((text) => parseCondition(text, PLACE)) };
  const space = new LaunchSpace(prepareKernel(module, module.functions[0]!), contract, 'audit');
  const answer = await solver.decide(space.hypothesis, 'step');
  if (answer.status !== 'possible') return { kind: answer.status === 'impossible' ? 'none' : 'unknown' };
  // A symbol that no condition mentions is in the formula all the same, so that a wish can set it.
  let [formula, { solution }] = [space.hypothesis, answer];
  for (const wish of wishes.map((text) => space.condition(parseCondition(text, PLACE).tree))) {
    const narrowed = and(formula, wish);
    const search = narrowed.kind === 'truth' ? undefined : new Search(narrowed);
    const better = search?.repair(solution) ?? search?.find(48);
    if (better) [formula, solution] = [narrowed, better];
  }
  const evaluation = new Evaluation(new Search(formula).shrink(solution));
  return {
    kind: 'found',
    point: Object.fromEntries([...space.args].map(([name, term]) => [name, String(evaluation.of(term))])),
  };
}

/** The pointer arguments through which a kernel may write. */
export async function writtenBy(source: Source, options: KernelOptions): Promise<string[]> {
  const [subject] = (await readSubjects(source, {})) as [Subject];
  return [...writtenArguments(await analyze(prepare(subject), options.engine ?? 'embedded'))].map(({ name }) => name);
}

export interface ElementUse {
  /** It is proved that no lane writes the element. */
  readonly isNeverWritten: boolean;
  /** A lane that reads it was replayed. */
  readonly isRead: boolean;
}

/** What a launch with everything fixed does with one element of a buffer. */
export async function useOfElement(
  source: Source,
  options: KernelOptions,
  name: string,
  index: string,
): Promise<ElementUse> {
  const [subject] = (await readSubjects(source, options)) as [Subject];
  return withSetting(prepare(subject), subject.contract, 'audit', options, async (setting) => {
    if (!(await mayHaveLaunch(setting, subject.contract))) return { isNeverWritten: true, isRead: false };
    const reasoner = await establish(setting, subject.contract);
    const [buffer, element] = [reasoner.kernel.values.get(name) ?? unreachable(name), BigInt(index)];
    return {
      isNeverWritten: await isNeverWritten(reasoner, buffer, element),
      isRead: await isEverRead(reasoner, buffer, element),
    };
  });
}
