import { analyze } from '../analysis/analysis.js';
import type { Program } from '../datalog/engine.js';
import { isTracked } from '../facts/extract.js';
import { prepareKernel } from '../prepare/kernel.js';
import { LaunchSpace } from '../semantics/space.js';
import { Solver } from '../smt/solver.js';
import { claimsAbout } from '../validate/claims.js';
import { InductiveSemantics } from '../validate/inductive.js';
import type { Source } from './options.js';
import { readSubjects } from './session.js';

/** Checks each fact that the rules derive for a file against its op's meaning, and lists those that are not proved. */
export async function checkFacts(source: Source, rules?: Program): Promise<string[]> {
  const failures: string[] = [];
  for (const { module, func, contract } of await readSubjects(source, {})) {
    const kernel = prepareKernel(module, func, { keepUnused: true });
    const semantics = new InductiveSemantics(
      await analyze(kernel, 'embedded', rules),
      new LaunchSpace(kernel, contract, 'compile'),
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
