// Conditions on the arguments under which a refuted pair is proved.
import { GRID_NAMES } from '../input/contract/expression.js';
import { parseCondition } from '../input/contract/parse-expression.js';
import type { Solver } from '../logic/smt/solver.js';
import { Evaluation, type Assignment } from '../logic/terms/evaluate.js';
import { and } from '../logic/terms/formula.js';
import { constantOf } from '../logic/terms/polynomial.js';
import type { Formula } from '../logic/terms/term.js';
import { LaunchSpace } from '../semantics/space.js';

const MOST_PROOFS = 24;
/** In the solver's units. */
const MOST_WORK = 4000;
const LARGEST_ARGUMENT = 2 ** 15;
const LARGEST_GRID = 2 ** 8;

/** `failing` is a launch that the conditions must rule out. */
export async function findSafeWhen(
  space: LaunchSpace,
  failing: Assignment,
  solver: Solver,
  isProved: (narrower: LaunchSpace, budget: number) => Promise<boolean>,
): Promise<string[] | undefined> {
  const { kernel, contract } = space;
  const parsed = (texts: readonly string[]): typeof contract.assume =>
    texts.map((text) => parseCondition(text, { file: '<safeWhen>' }));
  const meaning = (texts: readonly string[]): Formula => and(...parsed(texts).map(({ tree }) => space.condition(tree)));
  const lastWork = solver.work + MOST_WORK;
  let proofs = 0;
  const suffices = async (texts: readonly string[]): Promise<boolean> => {
    if (new Evaluation(failing).holds(meaning(texts)) || proofs++ >= MOST_PROOFS || solver.work > lastWork)
      return false;
    const narrower = new LaunchSpace(
      kernel,
      { ...contract, assume: [...contract.assume, ...parsed(texts)] },
      'compile',
    );
    return (
      (await solver.decide(narrower.hypothesis, 'quick')).status === 'possible' &&
      isProved(narrower, lastWork - solver.work)
    );
  };
  for (const offered of offers(space)) {
    let kept = offered.filter((text) => meaning([text]).key !== 'true');
    if (!(await suffices(kept))) continue;
    for (let size = Math.ceil(kept.length / 2); size >= 1; size = size > 1 ? Math.ceil(size / 2) : 0) {
      for (let at = 0; at < kept.length;) {
        const fewer = kept.toSpliced(at, size);
        if (await suffices(fewer)) kept = fewer;
        else at += size;
      }
    }
    return kept;
  }
  return undefined;
}

/** Ever narrower sets: nothing is huge, and the arguments are not negative, positive, or at least a block. */
function offers({ args, grid, kernel, contract }: LaunchSpace): string[][] {
  const names = [...args].filter(([, term]) => constantOf(term) === undefined && term.high > 1n).map(([name]) => name);
  const axes = GRID_NAMES.filter((name, axis) => !contract.grid && !args.has(name) && grid[axis]);
  const modest = [
    ...axes.map((name) => `${name} <= ${LARGEST_GRID}`),
    ...names.map((name) => `${name} <= ${LARGEST_ARGUMENT}`),
  ];
  const block = [...kernel.values.values()].reduce((largest, { type }) => Math.max(largest, ...type.shape), 1);
  const from = (least: number): string[] => [...modest, ...names.map((name) => `${name} >= ${least}`)];
  return [from(0), from(1), from(block), [...from(block), ...names.map((name) => `${name} % ${block} == 0`)]];
}
