import type { Scalar } from '../../input/contract/contract.js';
import { textAttribute, type Op } from '../../input/ir/model.js';
import { bitWidth, type ElementType } from '../../input/ir/types.js';
import { toBits } from './encoding.js';
import { unsupported } from './fault.js';
import { FLOAT_OPS } from './float-ops.js';
import { resultRounding } from './floats.js';
import { INTEGER_OPS } from './integer-ops.js';
import { integersOf } from './integers.js';

const ON_INTEGERS = new Map(
  Object.entries({
    and: 'andi',
    or: 'ori',
    xor: 'xori',
    add: 'addi',
    max: 'maxsi',
    min: 'minsi',
    umax: 'maxui',
    umin: 'minui',
  }),
);
const ON_FLOATS = new Map(Object.entries({ fadd: 'addf', max: 'maxnumf', min: 'minnumf' }));

/** What an atomic leaves in memory, given what was there and its one or two operands. */
export function atomicUpdate(op: Op, element: ElementType): (old: Scalar, a: Scalar, b: Scalar) => Scalar {
  if (op.name === 'tt.atomic_cas') {
    return (old, expected, desired) => (toBits(element, old) === toBits(element, expected) ? desired : old);
  }
  const kind = textAttribute(op, 'kind');
  if (kind === 'exch') return (_old, value) => value;
  const name =
    (element.kind === 'float' ? ON_FLOATS : ON_INTEGERS).get(kind) ?? unsupported(op, `of the kind "${kind}"`);
  if (element.kind === 'float') {
    const round = resultRounding(element.name);
    const exact = FLOAT_OPS.get(`arith.${name}`)!;
    return (old, value) => round(exact(old as number, value as number, 0));
  }
  const ints = integersOf(bitWidth(element), true);
  const combine = INTEGER_OPS.get(`arith.${name}`)![0]!(ints, (divisor) => divisor);
  return (old, value) => combine(old as bigint, ints.fit(value as bigint));
}
