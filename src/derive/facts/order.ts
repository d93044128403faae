import { constantLanes, textAttribute, type Block, type Op, type Value } from '../../input/ir/model.js';
import { accessOf, isLaneWise } from '../../input/ir/ops.js';
import { laneCount } from '../../input/ir/types.js';
import { resultOf } from '../../input/ir/views.js';
import { inputsOf } from '../../input/prepare/inputs.js';
import type { Kernel } from '../../input/prepare/kernel.js';
import { isLoop } from '../../input/prepare/nesting.js';
import { collectRows, type Add, type Row } from './rows.js';

/** These leave it to their neighbours how lanes are spread over threads. */
const WITHOUT_LAYOUT = new Set([
  'arith.constant',
  'tt.splat',
  'tt.make_range',
  'tt.reshape',
  'tt.expand_dims',
  'tt.broadcast',
]);

/** The attributes of a loop that are known to move nothing. */
const KEEPS_SCHEDULE =
  /^(?:unsigned$|llvm\.loop_annotation$|tt\.(?:loop_unroll_factor|disallow_acc|divisibility|contiguity|constancy))/;

/** The input relations of `rules/schema/order.dl`. */
export function extractOrderFacts(kernel: Kernel, rivals: readonly [Op, Op][]): Map<string, Row[]> {
  const { ops, nesting } = kernel;
  const names = new Map<Block, string>();
  const nameOf = (block: Block): string => names.get(block) ?? names.set(block, `block ${names.size}`).get(block) ?? '';
  const makersOf = (values: readonly Value[]): Op[] => {
    const all = new Set(values);
    for (const value of all) for (const incoming of nesting.mergeOf(value)?.incoming ?? []) all.add(incoming);
    return [...all].flatMap((value) => (nesting.mergeOf(value) ? [] : (value.op ?? [])));
  };
  return collectRows((add) => {
    for (const op of ops) {
      const position = nesting.positionOf(op);
      add('op', position, op.name);
      add('inBlock', position, nameOf(nesting.blockOf(op)));
      if (op.name.startsWith('scf.')) for (const block of op.regions.flat()) add('owns', position, nameOf(block));
      const [first] = op.operands;
      if (op.name === 'tt.reduce' && first?.type.shape.length === 1)
        add('reducesToScalar', position, laneCount(first.type.shape));
      if (isLaneWise(op) || WITHOUT_LAYOUT.has(op.name)) add('keepsLanes', position);
      for (const maker of makersOf(op.operands.filter(({ type }) => type.shape.length > 0)))
        add('takesBlockOf', position, nesting.positionOf(maker));
      for (const input of inputsOf(op, kernel)) {
        const owner = nesting.ownerOf(nesting.blockOf(input));
        if (input.op) add('takesResultOf', position, nesting.positionOf(input.op));
        else if (owner) add('takesParameterOf', position, nesting.positionOf(owner));
      }
      if (op.attributes.isBehindCall) add('behindCall', position);
      if (isLoop(op) && asksForSchedule(op)) add('asksForSchedule', position);
      if (op.results.every(({ type }) => type.shape.length === 0)) describeScalarOp(op, position, add);
    }
    for (const pair of rivals) add('rival', ...pair.map((op) => nesting.positionOf(op)));
  });
}

function asksForSchedule({ attributes }: Op): boolean {
  return Object.entries(attributes).some(([name, value]) =>
    name === 'tt.num_stages' ? value !== 0n && value !== 1n : !KEEPS_SCHEDULE.test(name),
  );
}

function describeScalarOp(op: Op, position: number, add: Add): void {
  const [lane] = op.name === 'arith.constant' ? constantLanes(op) : [];
  if (lane === 0n || lane === 1n) add('bit', resultOf(op).name, Number(lane));
  const isAtomic = accessOf(op)?.kind === 'atomic';
  if (!isAtomic && op.name !== 'arith.cmpi' && op.name !== 'scf.condition') return;
  op.operands.forEach(({ name }, slot) => add('operand', position, slot, name));
  for (const { name } of op.results) add('result', position, name);
  if (op.name === 'arith.cmpi') add('predicate', position, textAttribute(op, 'predicate'));
  if (!isAtomic) return;
  add('scalarAtomic', position, op.name === 'tt.atomic_cas' ? 'cas' : textAttribute(op, 'kind'));
  if (textAttribute(op, 'scope') === 'cta') return;
  for (const order of ['acquire', 'release'])
    if ([order, 'acq_rel'].includes(textAttribute(op, 'sem'))) add('orders', position, order);
}
