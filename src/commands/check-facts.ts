import { analyze } from '../derive/analysis/analysis.js';
import type { RuleSet } from '../derive/datalog/engine.js';
import { isTracked } from '../derive/facts/extract.js';
import { prepareKernel } from '../input/prepare/kernel.js';
import { Solver } from '../logic/smt/solver.js';
import { claimsAbout } from '../semantics/fact-check/claims.js';
import { InductiveSemantics } from '../semantics/fact-check/inductive.js';
import { LaunchSpace } from '../semantics/space.js';
import type { Source } from './options.js';
import { readSubjects } from './session.js';

/** Checks each fact that the rules derive for a file against its op's meaning, and lists those that are not proved. */
export async function checkFacts(source: Source, rules?: RuleSet): Promise<string[]> {
  const failures: string[] = [];
  for (const { module, func, contract } of await readSubjects(source, {})) {
    const kernel = prepareKernel(module, func, { keepUnused: true });
    const semantics = new InductiveSemantics(
      await analyze(kernel, 'embedded', rules),
      new LaunchSpace(kernel, contract, 'compile'),
      { runaways: new Set(kernel.ops.filter(({ name }) => name === 'scf.for')) },
    );
    const solver = new Solver();
    try {
      for (const value of [...kernel.values.values()].filter(
        (one) => isTracked(one) && kernel.nesting.isStructural(one),
      )) {
        for (const { about, failure } of claimsAbout(semantics, value)) {
          const { status } = await solver.decide(failure);
          if (status !== 'impossible')
            failures.push(
              `@${func.name}: the ${about} of %${value.name} is ${status === 'possible' ? 'wrong' : 'not proved'}`,
            );
        }
      }
    } finally {
      await solver.close();
    }
  }
  return failures;
}
