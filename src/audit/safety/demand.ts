import { viewedDimensions } from '../../derive/facts/views.js';
import type { Op, Value } from '../../input/ir/model.js';
import { accessOf, isLaneWise } from '../../input/ir/ops.js';
import { asSelect, resultOf } from '../../input/ir/views.js';
import { and, not, or, TRUE } from '../../logic/terms/formula.js';
import type { Formula } from '../../logic/terms/term.js';
import { anyLane, operandLane, type Lane } from '../../semantics/lanes.js';
import type { Reasoner } from '../../semantics/reasoner.js';

const MOST_STEPS = 200;

/** When a lane of a tensor is used for anything. It errs toward "used", so that no fault is missed. */
export function demandOn(reasoner: Reasoner, value: Value, lane: Lane): Formula {
  const { kernel, wrapping } = reasoner;
  const users = wrapping.memo.get('users', () => usersIn(kernel.ops));
  let steps = 0;
  const demanded = (used: Value, at: Lane): Formula => {
    if (used.type.shape.length === 0 || ++steps > MOST_STEPS) return TRUE;
    return or(...(users.get(used) ?? []).map((user) => byUser(user, used, at)));
  };
  const byUser = (user: Op, used: Value, at: Lane): Formula => {
    const access = accessOf(user);
    if (access?.mask && access.mask !== used && access.other !== used) {
      // A mask that a later loop changes cannot be named here.
      const isAtHand = kernel.nesting.loopsAround(user).length === kernel.nesting.loopsAround(value).length;
      return isAtHand ? wrapping.truth(access.mask, at) : TRUE;
    }
    const dimensions = viewedDimensions(user);
    if (dimensions) {
      const wider = anyLane(resultOf(user).type.shape, `${resultOf(user).name} `);
      return demanded(
        resultOf(user),
        wider.map((index, dim) => at[dimensions.indexOf(dim)] ?? index),
      );
    }
    if (!isLaneWise(user)) return TRUE;
    if (user.name !== 'arith.select') return demanded(resultOf(user), at);
    const { test, ifTrue, ifFalse } = asSelect(user);
    if (used === test || ifTrue === ifFalse) return demanded(resultOf(user), at);
    const isFirst = wrapping.truth(test, operandLane(test, at));
    return and(used === ifTrue ? isFirst : not(isFirst), demanded(resultOf(user), at));
  };
  return demanded(value, lane);
}

function usersIn(ops: readonly Op[]): Map<Value, Op[]> {
  const users = new Map<Value, Op[]>();
  for (const op of ops)
    for (const operand of new Set(op.operands))
      users
        .set(operand, users.get(operand) ?? [])
        .get(operand)!
        .push(op);
  return users;
}
