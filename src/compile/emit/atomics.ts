import { textAttribute, type Value } from '../../input/ir/model.js';
import type { Access } from '../../input/ir/ops.js';
import { bitWidth, isBoolean } from '../../input/ir/types.js';
import type { Lane } from '../../semantics/lanes.js';
import { Refusal } from '../../support/errors.js';
import { names, type Ssa } from './builder.js';
import type { Context } from './context.js';
import { convertFloat, widen } from './floats.js';
import { elementAt, rawPointer } from './memory.js';
import { scalarType } from './types.js';

const KINDS: Record<string, string> = {
  and: 'andi',
  or: 'ori',
  xor: 'xori',
  add: 'addi',
  fadd: 'addf',
  max: 'maxs',
  min: 'mins',
  umax: 'maxu',
  umin: 'minu',
  exch: 'assign',
};

const FLOAT_KINDS: Record<string, string> = { max: 'maxnumf', min: 'minnumf' };

/** Each lane is one atomic operation of the machine, so programs may run on several threads. */
export function emitAtomic(context: Context, access: Access): void {
  const { out, tensors, values } = context;
  const { op, mask } = access;
  const result = op.results[0]!;
  const { shape, element } = result.type;
  if (isBoolean(result.type)) throw new Refusal(`${op.name} on i1 has no atomic instruction`, op.place);
  const oneLane = (lane: Lane): Ssa =>
    out.branch(
      mask && values.lane(mask, lane),
      () => [update(context, access, lane)],
      () => [values.constant(element, 0)],
    )[0]!;
  if (shape.length === 0) return void values.scalars.set(result, oneLane([]));
  out.comment(`line ${op.place.line}: elementwise atomic`);
  const olds = tensors.scratch(shape, scalarType(element));
  tensors.forEachLane(shape, (lane) => tensors.store(oneLane(lane), olds, lane));
  values.stored.set(result, tensors.borrow(olds, shape));
}

function update(context: Context, { op, pointer }: Access, lane: Lane): Ssa {
  const { out, values } = context;
  const [value, replacement] = op.operands.slice(1).map((operand: Value) => () => values.lane(operand, lane)) as [
    () => Ssa,
    () => Ssa,
  ];
  const { element } = op.results[0]!.type;
  const [type, bits] = [scalarType(element), `i${bitWidth(element)}`];
  const toBits = (number: Ssa): Ssa => out.cast('arith.bitcast', number, bits);
  const address = (): Ssa => rawPointer(context, values.address(pointer, lane));
  const exchange = (expected: Ssa, wanted: Ssa): Ssa => {
    const pairType = `!llvm.struct<(${bits}, i1)>`;
    const pair = out.value(
      `llvm.cmpxchg ${names([address(), expected, wanted])} acq_rel acquire : !llvm.ptr, ${bits}`,
      pairType,
      true,
    );
    return out.value(`llvm.extractvalue ${pair.name}[0] : ${pairType}`, bits);
  };
  if (op.name === 'tt.atomic_cas')
    return out.cast('arith.bitcast', exchange(toBits(value()), toBits(replacement())), type);

  const word = textAttribute(op, 'kind');
  const kind = (element.kind === 'float' ? FLOAT_KINDS[word] : undefined) ?? KINDS[word]!;
  if (element.kind === 'int' || bitWidth(element) >= 32) {
    const cell = elementAt(context, pointer, lane);
    return out.value(
      `memref.atomic_rmw ${kind} ${value().name}, ${cell.name}[] : (${type}, ${cell.type}) -> ${type}`,
      type,
      true,
    );
  }
  // The narrow floats are rounded by our own code, so their update is a compare-and-swap loop.
  const [old] = out.repeat(
    [out.integer(0, bits)],
    ([guess]) => {
      const before = widen(out, out.cast('arith.bitcast', guess!, type));
      const after =
        kind === 'assign' ? value() : convertFloat(out, out.apply(`arith.${kind}`, before, widen(out, value())), type);
      const found = exchange(guess!, toBits(after));
      return [out.compare('cmpi', 'ne', found, guess!), found];
    },
    (found) => found,
  );
  return out.cast('arith.bitcast', old!, type);
}
