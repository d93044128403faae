import { and } from '../../logic/terms/formula.js';
import type { Formula } from '../../logic/terms/term.js';
import { conditionOf, type Obligation } from '../plan/obligations.js';
import type { Plan } from '../plan/plan.js';
import type { Ssa } from './builder.js';
import type { Context } from './context.js';

const TEST_NAMES: Readonly<Record<Obligation['claim'], string>> = {
  fits: 'no_overflow',
  'non-negative': 'not_negative',
  'positive-divisor': 'divisor_positive',
  forward: 'stride_not_negative',
  'single-wrap': 'wraps_at_most_once',
};

/** A scalar condition under which these side conditions of an access hold. */
export function guardOf({ forms }: Context, plan: Plan, obligations = plan.unproved): Formula {
  return and(...obligations.map((one) => conditionOf(one, forms, (value) => forms.extremes(value, plan.opened))));
}

/** Undefined where the access needs no guard. Plain output tests each kind of claim apart, under its name. */
export function emitGuard(context: Context, plan: Plan): Ssa | undefined {
  const { out, terms } = context;
  if (!context.isPlain) return out.named('guard', () => terms.test(guardOf(context, plan)));
  const tests = Object.entries(TEST_NAMES).flatMap(([claim, name]) => {
    const obligations = plan.unproved.filter((one) => one.claim === claim);
    const test = out.named('bound', () => terms.test(guardOf(context, plan, obligations), name));
    return test ? [terms.condition(test)] : [];
  });
  return terms.test(and(...tests), 'guard');
}
