// What is said of a check that has no finding. It is proved only where the kernel is seen to give it nothing to look at.
import { allOps } from '../input/ir/model.js';
import { hasHint } from '../input/prepare/simplify.js';
import type { Reasoner } from '../semantics/reasoner.js';
import type { Check, Outcome } from './finding.js';
import { mayNeedBarrier } from './gpu/barriers.js';
import { NOT_APPLICABLE } from './lowering/lowered.js';
import { dividesByVariable } from './safety/safety.js';
import { undecided } from './site.js';

export function withoutSites(reasoner: Reasoner, check: Check): Outcome {
  const { accesses, body } = reasoner.kernel;
  const provedIf = (holds: boolean, message: string): Outcome =>
    holds ? { verdict: 'proved', message } : undecided('the kernel has an op that this check did not look at');
  switch (check) {
    case 'integer-overflow':
    case 'out-of-bounds':
      return provedIf(accesses.length === 0, 'the kernel touches no memory');
    case 'division-by-zero':
      return provedIf(
        !allOps([body]).some(dividesByVariable),
        'the kernel uses no integer that it divides by a variable',
      );
    case 'data-race':
      return provedIf(!accesses.some(({ kind }) => kind === 'store'), 'the kernel has no plain store');
    case 'false-hint':
      return provedIf(!allOps([body]).some(hasHint), 'the kernel uses no hinted value');
    case 'undefined-value':
      return provedIf(
        !accesses.some(({ kind, mask, other }) => kind === 'load' && mask && !other),
        'every masked load has an `other`',
      );
    case 'missing-barrier':
      return provedIf(
        !accesses.some((access) => mayNeedBarrier(reasoner, access)),
        'the kernel has no plain store, and loads nothing that an atomic may write',
      );
    // This check has looked at every address, and is silent about those without such a modulo.
    case 'one-modulo-per-dimension':
      return { verdict: 'proved', message: 'no address has a modulo that varies by lane' };
    case 'unwritten-output':
      return { verdict: 'skipped', message: 'does not apply: no buffer is known to be an output, or empty' };
    default:
      return { verdict: 'skipped', message: NOT_APPLICABLE };
  }
}
