import { allOps, type Op, type Value } from './model.js';
import { operandOf } from './views.js';

const named = (dialect: string, names: string): string[] => names.split(' ').map((name) => `${dialect}.${name}`);

/** Lane-wise ops whose operands and result share one type: the number of operands of each. */
export const INTEGER_OPS = new Map<string, number>([
  ...[
    ...named('arith', 'addi subi muli divsi divui remsi remui ceildivsi ceildivui floordivsi andi ori xori'),
    ...named('arith', 'shli shrsi shrui minsi maxsi minui maxui'),
    'tt.mulhiui',
  ].map((name) => [name, 2] as const),
  ...named('math', 'absi ctlz cttz ctpop').map((name) => [name, 1] as const),
]);

export const FLOAT_OPS = new Map<string, number>([
  ...[
    ...named('math', 'absf acos acosh asin asinh atan atanh cbrt ceil cos cosh erf erfc exp exp2 expm1 floor log'),
    ...named('math', 'log10 log1p log2 round roundeven rsqrt sin sinh sqrt tan tanh trunc'),
    'arith.negf',
    'tt.precise_sqrt',
  ].map((name) => [name, 1] as const),
  ...[
    ...named('arith', 'addf subf mulf divf remf maximumf minimumf maxnumf minnumf'),
    ...named('math', 'atan2 copysign powf'),
    'tt.precise_divf',
  ].map((name) => [name, 2] as const),
  ['math.fma', 3],
  ['tt.clampf', 3],
]);

export const CAST_OPS = new Set([
  ...named('arith', 'extsi extui trunci extf truncf sitofp uitofp fptosi fptoui bitcast'),
  ...named('tt', 'bitcast fp_to_fp int_to_ptr ptr_to_int'),
]);

export const DIVISIONS = new Set(named('arith', 'divsi divui remsi remui ceildivsi ceildivui floordivsi'));

const OTHER_LANE_WISE = new Set([
  ...named('arith', 'cmpi cmpf select'),
  ...named('math', 'isnan isinf isfinite fpowi'),
  ...named('tt', 'addptr extern_elementwise'),
]);

/** Ops that only move lanes. */
export const SHAPE_OPS = new Set(named('tt', 'splat unsplat broadcast expand_dims trans reshape join split cat'));

const OTHER_PURE = new Set([
  ...named(
    'tt',
    'make_range get_program_id get_num_programs dot dot_scaled reduce scan gather histogram map_elementwise',
  ),
  ...named('tt', 'make_tensor_ptr advance make_tensor_descriptor'),
  'arith.constant',
  'ub.poison',
]);

const ACCESSES = new Set(named('tt', 'load store atomic_rmw atomic_cas'));

export const TERMINATORS = new Set([
  ...named('tt', 'return reduce.return scan.return map_elementwise.return'),
  ...named('scf', 'yield condition'),
  ...named('cf', 'br cond_br'),
]);

/** Where a descriptor was made from this base, shape and strides. It does nothing, and is there to be checked. */
export const DESCRIPTOR_MADE = 'strideproof.descriptor';
const OTHER_EFFECTS = new Set([
  ...named('tt', 'call assert print'),
  ...named('tt', 'descriptor_load descriptor_store descriptor_reduce descriptor_gather descriptor_scatter'),
  ...named('scf', 'for while if'),
  'llvm.intr.assume',
  'gpu.barrier',
  DESCRIPTOR_MADE,
  // It orders a launch against its neighbours, and nothing within the launch.
  'tt.grid_dependency',
]);

/** Each lane of the result depends on the same lane of the operands alone. */
export function isLaneWise({ name }: Op): boolean {
  return INTEGER_OPS.has(name) || FLOAT_OPS.has(name) || CAST_OPS.has(name) || OTHER_LANE_WISE.has(name);
}

/** Ops whose region is a function of single lanes. No analysis looks inside it. */
export const WITH_LANE_BODY = new Set(named('tt', 'reduce scan map_elementwise'));

const REPORTS = new Set(['tt.assert', 'tt.print', 'llvm.intr.assume']);

export function isPure(op: Op): boolean {
  if (op.attributes.pure === false || effectsInBody(op).length > 0) return false;
  if (op.name === 'tt.elementwise_inline_asm') return true;
  return isLaneWise(op) || SHAPE_OPS.has(op.name) || OTHER_PURE.has(op.name);
}

/** What the body of a reduction, scan or map does other than compute. */
function effectsInBody(op: Op): Op[] {
  if (!WITH_LANE_BODY.has(op.name)) return [];
  const isQuiet = (inner: Op): boolean =>
    TERMINATORS.has(inner.name) ||
    (inner.name.startsWith('scf.') && isKnown(inner)) ||
    (isPure(inner) && !isOpaqueEffect(inner));
  return allOps(op.regions.flat()).filter((inner) => !isQuiet(inner));
}

export function isKnown(op: Op): boolean {
  return (
    [ACCESSES, TERMINATORS, OTHER_EFFECTS, SHAPE_OPS, OTHER_PURE].some((set) => set.has(op.name)) || isLaneWise(op)
  );
}

/** An op that is not understood, and so may read or write any memory. */
export function isOpaqueEffect(op: Op): boolean {
  // A map can be run and compiled, but no check follows the arithmetic in its body.
  if (op.name === 'tt.map_elementwise') return true;
  if (effectsInBody(op).some(({ name }) => !REPORTS.has(name))) return true;
  if (op.name === 'tt.extern_elementwise' || op.name === 'tt.elementwise_inline_asm') {
    return op.attributes.pure === false || op.operands.some(({ type }) => type.element.kind === 'pointer');
  }
  return !isKnown(op) || (op.name.startsWith('tt.descriptor_') && op.operands[0]?.type.element.kind !== 'descriptor');
}

export interface Access {
  readonly op: Op;
  readonly kind: 'load' | 'store' | 'atomic';
  readonly pointer: Value;
  readonly mask: Value | undefined;
  /** What a load gives in the lanes that are masked off. */
  readonly other: Value | undefined;
}

export function accessOf(op: Op): Access | undefined {
  if (!ACCESSES.has(op.name)) return undefined;
  const kind = op.name === 'tt.load' ? 'load' : op.name === 'tt.store' ? 'store' : 'atomic';
  const mask = op.name === 'tt.atomic_cas' ? undefined : op.operands[kind === 'load' ? 1 : 2];
  return { op, kind, pointer: operandOf(op), mask, other: kind === 'load' ? op.operands[2] : undefined };
}
