import { isTracked } from '../../derive/facts/extract.js';
import { allOps, constantLanes, type Op } from '../../input/ir/model.js';
import { DIVISIONS, isOpaqueEffect } from '../../input/ir/ops.js';
import { isBoolean } from '../../input/ir/types.js';
import { asDivision } from '../../input/ir/views.js';
import { isLoop } from '../../input/prepare/nesting.js';
import { hasHint } from '../../input/prepare/simplify.js';
import { siteOf } from '../../input/prepare/site.js';
import { ordinaryTwin } from '../../semantics/establish.js';
import { Reasoner } from '../../semantics/reasoner.js';
import { CHECKS, type Assuming, type Check, type Outcome } from '../finding.js';
import { undecided } from '../site.js';
import { checkBounds } from './bounds.js';
import { checkDivision } from './division.js';
import { checkHints } from './hints.js';
import { checkLoop } from './loops.js';
import { checkOverflow } from './overflow.js';
import { checkRace } from './races.js';

export type Recorder = (check: Check, op: Op, outcome: Assuming) => void;

/**
 * Decides a check on every launch. A fault is first looked for where no loop runs away, which gives the example that
 * an author expects; only the whole meaning can prove.
 */
export async function onEveryLaunch(
  reasoner: Reasoner,
  decide: (reasoner: Reasoner) => Promise<Outcome>,
): Promise<Outcome> {
  const ordinary = await ordinaryTwin(reasoner);
  const first = await decide(ordinary);
  if (ordinary === reasoner || first.verdict !== 'proved') return first;
  const whole = await decide(reasoner);
  if (whole.verdict !== 'unknown') return whole;
  const loops = [...reasoner.suppositions.runaways].map(siteOf);
  return {
    ...undecided(
      `it holds unless the loop at line ${loops.map(({ line }) => line).join(' or ')} runs past its bound, because its counter wraps or its step is not positive`,
    ),
    followsFrom: loops.map(({ line, source }) => ({ line, source }))[0],
  };
}

export async function auditSafety(reasoner: Reasoner, checks: ReadonlySet<Check>, record: Recorder): Promise<void> {
  const { kernel } = reasoner;
  const run = async (check: Check, op: Op, decide: (reasoner: Reasoner) => Promise<Outcome>): Promise<void> => {
    if (!checks.has(check)) return;
    record(
      check,
      op,
      kernel.nesting.isStructural(op)
        ? await onEveryLaunch(reasoner, decide)
        : undecided('it is inside a reduction or a scan'),
    );
  };
  for (const access of kernel.accesses) {
    await run('integer-overflow', access.op, (under) => checkOverflow(under, access));
    await run('out-of-bounds', access.op, (under) => checkBounds(under, access));
    if (access.kind === 'store') await run('data-race', access.op, (under) => checkRace(under, access));
  }
  for (const loop of checks.has('integer-overflow') ? kernel.ops.filter(isLoop) : []) {
    const outcome = await checkLoop(reasoner, loop);
    if (outcome) record('integer-overflow', loop, outcome);
  }
  for (const op of allOps([kernel.body])) {
    if (dividesByVariable(op)) await run('division-by-zero', op, (under) => checkDivision(under, op));
    if (hasHint(op)) await run('false-hint', op, (under) => checkHints(under, op));
  }
  for (const op of kernel.lostHints) {
    const subject = op.name === 'tt.call' ? 'the result of a call' : 'a block pointer, a descriptor or what they load';
    record('false-hint', op, { verdict: 'skipped', message: `a hint on ${subject} is not checked` });
  }
  const hasEmptyBuffer = [...reasoner.contract.buffers.values()].some(({ empty }) => empty);
  for (const op of kernel.ops.filter(isOpaqueEffect)) {
    const subject = `${op.regions.length > 0 ? 'the body of ' : ''}${op.name}`;
    for (const check of [...checksAffectedBy(op), ...(hasEmptyBuffer ? ['unwritten-output' as const] : [])])
      record(check, op, undecided(`${subject} is not understood, and may touch any memory`));
  }
}

export function dividesByVariable(op: Op): boolean {
  if (!DIVISIONS.has(op.name)) return false;
  const maker = asDivision(op).divisor.op;
  return maker?.name !== 'arith.constant' || constantLanes(maker).includes(0n);
}

function checksAffectedBy(op: Op): Check[] {
  if (op.attributes.hidesRegions || op.regions.length > 0)
    return [...CHECKS.safety, 'undefined-value', 'missing-barrier'];
  const affected: Check[] = ['out-of-bounds', 'data-race', 'missing-barrier'];
  if (op.operands.some(isTracked)) affected.push('integer-overflow');
  if (op.results.length > 0 && op.operands.some(({ type }) => isBoolean(type))) affected.push('undefined-value');
  if (/div|rem/.test(op.name) && op.results.some(isTracked)) affected.push('division-by-zero');
  return affected;
}
