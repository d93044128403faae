import { NONLINEAR_OPTIONS } from './solver.js';
import { Z3Session } from './z3.js';

const BUDGET = 20_000_000;

/** A lemma asks twice: whether its premises can be met, and whether its claim can then fail. */
export async function checkLemma(script: string): Promise<'proved' | 'refuted' | 'vacuous' | 'unknown'> {
  const z3 = new Z3Session();
  try {
    const output = await z3.run(
      `${NONLINEAR_OPTIONS}\n(set-option :rlimit ${BUDGET})\n${script}\n(set-option :rlimit 0)`,
      true,
    );
    const [premises, failure, ...more] = output.trim().split('\n');
    if (premises === 'unsat') return 'vacuous';
    if (premises !== 'sat' || more.length > 0) return 'unknown';
    return failure === 'unsat' ? 'proved' : failure === 'sat' ? 'refuted' : 'unknown';
  } finally {
    await z3.close();
  }
}
