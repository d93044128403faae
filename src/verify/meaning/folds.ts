// A reduction by one op that may take its lanes in any order.
import { bitWidth } from '../../input/ir/types.js';
import type { ScalarType } from '../../input/lowered/types.js';
import { number } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { unreachable } from '../../support/errors.js';
import { signedRange } from '../../support/integers.js';
import { floatValue, widened, workingType } from './floats.js';
import { computeScalar, constant } from './scalars.js';
import { nth, spread, squeezed, tensorOf, type Index, type Tensor } from './tensors.js';

export interface Fold {
  readonly combiner: string;
  /** Narrow floats are described in f32. `bits` is the width in which the totals are really kept. */
  readonly type: ScalarType;
  readonly bits: number;
  /** The result's dimensions that are longer than 1, and then the one that is reduced. */
  readonly lanes: Tensor;
  /** Of a sum of floats: it has a start of +0, which is left out of its term. */
  readonly startsFromZero?: boolean;
}

const INTEGER_NEUTRALS: Record<string, (width: number) => bigint> = {
  'arith.addi': () => 0n,
  'arith.muli': () => 1n,
  'arith.xori': () => 0n,
  'arith.ori': () => 0n,
  'arith.andi': () => -1n,
  'arith.maxui': () => 0n,
  'arith.minui': () => -1n,
  'arith.maxsi': (width) => signedRange(width)[0],
  'arith.minsi': (width) => signedRange(width)[1],
};
const FLOAT_NEUTRALS: Record<string, number> = {
  'arith.addf': -0,
  'arith.mulf': 1,
  'arith.maximumf': -Infinity,
  'arith.minimumf': Infinity,
  'arith.maxnumf': NaN,
  'arith.minnumf': NaN,
};
/** These change only a sum of negative zeros, or the greatest or least of nothing but NaNs. */
const NEARLY_NEUTRAL: Record<string, number> = {
  'arith.addf': 0,
  'arith.maxnumf': -Infinity,
  'arith.minnumf': Infinity,
};

export const combinersFor = (type: ScalarType): string[] =>
  Object.keys(type.kind === 'float' ? FLOAT_NEUTRALS : INTEGER_NEUTRALS);

export const isIdempotent = (combiner: string): boolean => /^arith\.(?:max|min|andi|ori)/.test(combiner);

export function neutrality(combiner: string, type: ScalarType, start: Term): 'exact' | 'near' | undefined {
  if (type.kind === 'int') {
    const neutral = INTEGER_NEUTRALS[combiner]?.(type.width);
    return neutral !== undefined && constant(type, neutral).key === start.key ? 'exact' : undefined;
  }
  const value = floatValue(start, type.name);
  if (value === undefined) return undefined;
  if (Object.is(value, FLOAT_NEUTRALS[combiner])) return 'exact';
  return Object.is(value, NEARLY_NEUTRAL[combiner]) ? 'near' : undefined;
}

export function combined(combiner: string, type: ScalarType, a: Term, b: Term): Term {
  return computeScalar({ name: combiner, from: type, to: type }, [a, b]) ?? unreachable(`the combiner ${combiner}`);
}

export function foldOf(
  combiner: string,
  type: ScalarType,
  outer: readonly Term[],
  length: bigint | number,
  laneAt: (outer: Index, along: Term) => Term,
): Fold {
  const lanes = tensorOf([...squeezed(outer, outer), number(length)], (index) =>
    widened(laneAt(spread(outer, index), nth(index, index.length - 1)), type),
  );
  return { combiner, type: workingType(type), bits: bitWidth(type), lanes };
}
