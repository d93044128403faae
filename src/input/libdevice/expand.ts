// Each function of libdevice is written once, as ordinary scalar ops. The interpreter runs those, and the emitter writes them.
import { oncePer } from '../../support/memo.js';
import { textAttribute, type Block, type Op } from '../ir/model.js';
import { bitWidth, formatElement, formatType, withShape, type Type } from '../ir/types.js';
import { resultOf } from '../ir/views.js';
import { BESSEL_FUNCTIONS } from './bessel.js';
import type { Definition, Kind } from './definition.js';
import { ELEMENTARY_FUNCTIONS, INTEGER_POWER } from './elementary.js';
import { ERROR_FUNCTIONS } from './error-functions.js';
import { BodyWriter, F32, type Expr } from './expr.js';
import { GAMMA_FUNCTIONS } from './gamma.js';
import { INTEGER_FUNCTIONS } from './integers.js';
import { REPRESENTATION_FUNCTIONS } from './representation.js';
import { NARROW_FMA, ROUNDING_FUNCTIONS } from './rounding.js';

const DEFINITIONS = new Map(
  Object.entries({
    ...INTEGER_FUNCTIONS,
    ...REPRESENTATION_FUNCTIONS,
    ...ROUNDING_FUNCTIONS,
    ...ELEMENTARY_FUNCTIONS,
    ...ERROR_FUNCTIONS,
    ...GAMMA_FUNCTIONS,
    ...BESSEL_FUNCTIONS,
  }),
);

/** Other overloads, and other vendors' names. */
const SYNONYMS = new Map(
  Object.entries({
    abs: 'llabs iabs',
    clz: 'clzll',
    cyl_bessel_i0: 'i0',
    cyl_bessel_i1: 'i1',
    ffs: 'ffsll',
    isfinite: 'finite isfinited',
    isinf: 'isinfd',
    isnan: 'isnand',
    ldexp: 'scalbn',
    normcdf: 'cdnorm',
    normcdfinv: 'cdnorminv',
    popc: 'popcll popcount',
    powi: 'pown',
    rsqrt: 'drsqrt_rn',
    signbit: 'signbitd',
  }).flatMap(([name, others]) => others.split(' ').map((other) => [other, name])),
);

/** NVIDIA's, Intel's and AMD's prefixes, and the endings that name a type or a lower accuracy. */
const VENDOR_SYMBOL = /^__(?:nv|imf___nv|imf|hmf|ocml|ockl|triton_hip)_(?:fast_)?(\w+?)(?:_?[fu](?:16|32|64)|_la)?$/;

export type Expansion =
  /** The block takes one lane of each operand, and its terminator passes on the result. */
  | { readonly kind: 'body'; readonly body: Block }
  | { readonly kind: 'unknown'; readonly symbol: string }
  | { readonly kind: 'mistyped'; readonly symbol: string; readonly types: string };

/** The ops of the math dialect that are written out like a function. */
function definitionOfOp(op: Op): Definition | undefined {
  if (op.name === 'math.fpowi') return INTEGER_POWER;
  return op.name === 'math.fma' && bitWidth(resultOf(op).type.element) < 32 ? NARROW_FMA : undefined;
}

export function isExpanded(op: Op): boolean {
  return op.name === 'tt.extern_elementwise' || definitionOfOp(op) !== undefined;
}

export const expansionOf = oncePer((op: Op): Expansion => {
  const own = definitionOfOp(op);
  if (own) return { kind: 'body', body: writeBody(op, own) };
  const symbol = textAttribute(op, 'symbol');
  const stem = VENDOR_SYMBOL.exec(symbol)?.[1] ?? '';
  const named = [stem, stem.replace(/f$/, '')].flatMap((name) => DEFINITIONS.get(SYNONYMS.get(name) ?? name) ?? []);
  if (named.length === 0) return { kind: 'unknown', symbol };
  const types = [...op.operands, ...op.results].map(({ type }) => type);
  const definition = named.find(
    ({ takes, gives }) =>
      takes.length === op.operands.length && [...takes, gives].every((kind, at) => isOfKind(types[at]!, kind)),
  );
  return definition
    ? { kind: 'body', body: writeBody(op, definition) }
    : { kind: 'mistyped', symbol, types: types.map(formatType).join(', ') };
});

function isOfKind({ element }: Type, kind: Kind): boolean {
  return element.kind === kind || formatElement(element) === kind;
}

function writeBody(op: Op, { takes, write }: Definition): Block {
  const lanes = op.operands.map(({ type }) => withShape(type, []));
  const first = lanes[takes.indexOf('float')];
  const working = first && bitWidth(first.element) >= 32 ? first : F32;
  const prepared = (operand: Expr, at: number): Expr => (takes[at] === 'float' ? operand.to(working) : operand);
  return new BodyWriter(op).block(lanes, 'scf.yield', (operands) => [
    write(...operands.map(prepared)).to(withShape(resultOf(op).type, []), 'arith.extui'),
  ]);
}
