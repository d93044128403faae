// A float is a term too, but one of which nothing is known: equal ops on equal operands give equal results.
import { floatToBits, roundFloat } from '../../execute/interpreter/floats.js';
import { floatFromBits } from '../../input/ir/floats.js';
import { bitWidth, FLOAT_WIDTHS, type FloatName } from '../../input/ir/types.js';
import type { FloatType, ScalarType } from '../../input/lowered/types.js';
import { apply } from '../../logic/terms/operations.js';
import { atomOf, number, ONE, ZERO } from '../../logic/terms/polynomial.js';
import type { Application, Node, Term } from '../../logic/terms/term.js';
import { signedRange } from '../../support/integers.js';

export type Rounding = 'rtne' | 'rtz';

export const F32: FloatType = { kind: 'float', name: 'f32' };
export const F64: FloatType = { kind: 'float', name: 'f64' };

/** No integer has these bounds, so they tell the two apart. */
const FLOAT_RANGE = [number(-(2n ** 1000n)), number(2n ** 1000n)] as const;
const OPAQUE = '~';

export const isFloat = (term: Term): boolean => term.low === FLOAT_RANGE[0].low;

export function rangeOf(type: ScalarType): readonly [Term, Term] {
  if (type.kind === 'float') return FLOAT_RANGE;
  const [low, high] = signedRange(type.width);
  return type.width === 1 ? [ZERO, ONE] : [number(low), number(high)];
}

/** An op that Z3 is not told about. */
export function opaque(name: string, operands: readonly Term[], type: ScalarType): Term {
  return apply(`${OPAQUE}${name}`, operands, rangeOf(type));
}

export const isOpaque = (node: Node): node is Application => node.kind === 'apply' && node.name.startsWith(OPAQUE);

function operandsIfNamed(term: Term, name: string): readonly Term[] | undefined {
  const atom = atomOf(term);
  return atom && isOpaque(atom) && atom.name === OPAQUE + name ? atom.args : undefined;
}

export function floatConstant(type: FloatType, value: number): Term {
  return opaque(type.name, [number(floatToBits(type.name, roundFloat(type.name, value)))], type);
}

export function floatValue(term: Term, name: FloatName): number | undefined {
  const bits = operandsIfNamed(term, name)?.[0];
  return bits && floatFromBits(name, bits.constant);
}

export const isNarrow = (type: ScalarType): boolean => type.kind === 'float' && FLOAT_WIDTHS[type.name] < 32;

/** The type in which an op on this one is computed. */
export const workingType = (type: ScalarType): ScalarType => (isNarrow(type) ? F32 : type);

/** A conversion between floats. One from a narrow float goes by way of f32, which holds it exactly. */
export function convert(term: Term, from: ScalarType, to: ScalarType, rounding: Rounding = 'rtne'): Term {
  if (from.kind !== 'float' || to.kind !== 'float' || from.name === to.name) return term;
  if (isNarrow(from) && to.name !== 'f32') return convert(convert(term, from, F32), F32, to, rounding);
  const isExact = bitWidth(to) > bitWidth(from);
  const known = floatValue(term, from.name);
  if (known !== undefined && (isExact || (rounding === 'rtne' && bitWidth(to) > 8))) return floatConstant(to, known);
  return opaque(`${from.name} to ${to.name}${isExact ? '' : ` ${rounding}`}`, [term], to);
}

export const widened = (term: Term, type: ScalarType): Term => convert(term, type, workingType(type));

const labelOf = (type: ScalarType): string => (type.kind === 'float' ? type.name : `i${type.width}`);

/** The same bits as another type. An integer must be in its signed range. */
export function reinterpreted(term: Term, from: ScalarType, to: ScalarType): Term {
  if (labelOf(from) === labelOf(to)) return term;
  if (from.kind === 'float' && to.kind === 'float') {
    const bits = { kind: 'int', width: bitWidth(from) } as const;
    return reinterpreted(reinterpreted(term, from, bits), bits, to);
  }
  const undone = operandsIfNamed(term, `${labelOf(to)} as ${labelOf(from)}`)?.[0];
  return undone ?? opaque(`${labelOf(from)} as ${labelOf(to)}`, [term], to);
}

/** An op on floats of one type. A narrow one is computed in f32 and rounded, as LLVM does. */
export function floatOp(name: string, operands: readonly Term[], type: ScalarType, result = type): Term {
  const wide = operands.map((operand) => widened(operand, type));
  const computed = opaque(`${name} ${labelOf(workingType(type))}`, wide, workingType(result));
  return convert(computed, workingType(result), result);
}

export function commutes({ name }: Application): boolean {
  return /^~arith\.(?:addf|mulf|maxnumf|minnumf|maximumf|minimumf) /.test(name);
}
