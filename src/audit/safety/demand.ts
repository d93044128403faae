import { viewedDimensions } from '../../facts/views.js';
import type { Op, Value } from '../../ir/model.js';
import { accessOf, isLaneWise } from '../../ir/ops.js';
import { anyLane, operandLane, type Lane } from '../../semantics/lanes.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { and, not, or, TRUE } from '../../terms/formula.js';
import type { Formula } from '../../terms/term.js';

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
    const [access, result, test] = [accessOf(user), user.results[0], user.operands[0]!];
    if (access?.mask && access.mask !== used && (access.kind !== 'load' || user.operands[2] !== used)) {
      // A mask that a later loop changes cannot be named here.
      const isAtHand = kernel.nesting.loopsAround(user).length === kernel.nesting.loopsAround(value).length;
      return isAtHand ? wrapping.truth(access.mask, at) : TRUE;
    }
    const dimensions = viewedDimensions(user);
    if (dimensions) {
      const wider = anyLane(result!.type.shape, `${result!.name} `);
      return demanded(
        result!,
        wider.map((index, dim) => at[dimensions.indexOf(dim)] ?? index),
      );
    }
    if (!isLaneWise(user)) return TRUE;
    if (user.name !== 'arith.select' || used === test || user.operands[1] === user.operands[2])
      return demanded(result!, at);
    const isFirst = wrapping.truth(test, operandLane(test, at));
    return and(used === user.operands[1] ? isFirst : not(isFirst), demanded(result!, at));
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
