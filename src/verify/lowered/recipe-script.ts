// Asks in SMT-LIB for an operand on which some scalar ops differ from a conversion. Every value is its bits.
import { floatToBits, roundFloat } from '../../execute/interpreter/floats.js';
import { FLOAT_FORMATS, floatFromBits } from '../../input/ir/floats.js';
import { bitWidth, type FloatName } from '../../input/ir/types.js';
import type { Op, OpOf, Value } from '../../input/lowered/model.js';
import type { FloatType, ScalarType } from '../../input/lowered/types.js';
import { resultsOf } from '../../input/lowered/walk.js';
import type { ScalarOp } from '../meaning/scalars.js';
import { nth } from '../meaning/tensors.js';

const BIT_OPS: Record<string, string> = {
  'arith.addi': 'bvadd',
  'arith.subi': 'bvsub',
  'arith.andi': 'bvand',
  'arith.ori': 'bvor',
  'arith.xori': 'bvxor',
  'arith.shli': 'bvshl',
  'arith.shrui': 'bvlshr',
};
const FLOAT_OPS: Record<string, string> = {
  'arith.mulf': 'fp.mul RNE',
  'arith.divf': 'fp.div RNE',
  'math.roundeven': 'fp.roundToIntegral RNE',
};
const ORDERS: Record<string, string> = { oeq: 'fp.eq', olt: 'fp.lt', ole: 'fp.leq', ogt: 'fp.gt', oge: 'fp.geq' };

const bits = (value: bigint | number, width: number): string =>
  `(_ bv${BigInt.asUintN(width, BigInt(value))} ${width})`;
const bitsOf = (name: FloatName, value: number): string =>
  bits(floatToBits(name, roundFloat(name, value)), bitWidth({ kind: 'float', name }));
const sizesOf = ({ name }: FloatType): string =>
  `${FLOAT_FORMATS[name].exponentBits} ${FLOAT_FORMATS[name].mantissaBits + 1}`;
const asFloat = (text: string, type: FloatType): string => `((_ to_fp ${sizesOf(type)}) ${text})`;
const flag = (test: string): string => `(ite ${test} #b1 #b0)`;
const isIeee = (type: ScalarType): type is FloatType => type.kind === 'float' && bitWidth(type) > 8;
const codes = (count: number): bigint[] => Array.from({ length: count }, (_, code) => BigInt(code));

/** Undefined if an op is not known here. The last op gives the result. */
export function differenceScript(source: Value<ScalarType>, ops: readonly Op[], meant: ScalarOp): string | undefined {
  const names = new Map<Value, string>([[source, 'x']]);
  const lines = [`(declare-const x (_ BitVec ${bitWidth(source.type)}))`];
  for (const op of ops) {
    const result = nth(resultsOf(op), 0) as Value<ScalarType>;
    const text = op.kind === 'elementwise' ? spell(op, ops, names) : op.kind === 'constant' && literal(op);
    if (!text) return undefined;
    names.set(result, `v${lines.length}`);
    lines.push(`(define-fun v${lines.length} () (_ BitVec ${bitWidth(result.type)}) ${text})`);
  }
  const [wanted, result] = [specified(meant), `v${lines.length - 1}`];
  const same = `(or (= ${result} wanted) (and ${isNan(result, meant.to)} ${isNan('wanted', meant.to)}))`;
  return (
    wanted &&
    [...lines, `(define-fun wanted () (_ BitVec ${bitWidth(meant.to)}) ${wanted})`, `(assert (not ${same}))`].join('\n')
  );
}

function literal({ elements, result: { type } }: OpOf<'constant'>): string | undefined {
  if (type.kind === 'tensor') return undefined;
  return type.kind === 'int' ? bits(nth(elements, 0), type.width) : bitsOf(type.name, Number(nth(elements, 0)));
}

function spell(op: OpOf<'elementwise'>, ops: readonly Op[], names: ReadonlyMap<Value, string>): string | undefined {
  const { name, predicate = '', operands } = op;
  const [from, to] = [nth(operands, 0).type as ScalarType, nth(op.results, 0).type as ScalarType];
  const given = operands.map((operand) => names.get(operand) ?? '');
  const [[a = '', b = '', c = ''], width, sign] = [given, bitWidth(to), 1n << BigInt(bitWidth(from) - 1)];
  const amount = ops.find((one) => one.kind === 'constant' && one.result === operands[1]);
  const shifts = amount?.kind === 'constant' ? nth(amount.elements, 0) : -1;
  if (op.flags.length > 0 || (name.startsWith('arith.sh') && (shifts < 0 || shifts >= width))) return undefined;
  if (BIT_OPS[name]) return `(${BIT_OPS[name]} ${a} ${b})`;
  switch (name) {
    case 'arith.bitcast':
      return a;
    case 'arith.select':
      return `(ite (= ${a} #b1) ${b} ${c})`;
    case 'arith.minui':
      return `(ite (bvult ${a} ${b}) ${a} ${b})`;
    case 'arith.extui':
      return `((_ zero_extend ${width - bitWidth(from)}) ${a})`;
    case 'arith.trunci':
      return `((_ extract ${width - 1} 0) ${a})`;
    case 'arith.cmpi':
      return flag(`(${{ eq: '=', ne: 'distinct' }[predicate] ?? `bv${predicate}`} ${a} ${b})`);
    case 'math.absf':
      return `(bvand ${a} ${bits(sign - 1n, width)})`;
    case 'arith.negf':
      return `(bvxor ${a} ${bits(sign, width)})`;
  }
  if (!isIeee(from)) return undefined;
  const floats = given.map((text) => asFloat(text, from));
  if (FLOAT_OPS[name]) return `(fp.to_ieee_bv (${FLOAT_OPS[name]} ${floats.join(' ')}))`;
  if (name === 'arith.cmpf' && predicate === 'uno')
    return flag(`(or ${floats.map((one) => `(fp.isNaN ${one})`).join(' ')})`);
  if (name === 'arith.cmpf') return ORDERS[predicate] && flag(`(${ORDERS[predicate]} ${floats.join(' ')})`);
  // Outside the integer's range, Z3 allows any result.
  if (name.startsWith('arith.fpto'))
    return `((_ fp.to_${name.endsWith('si') ? 's' : 'u'}bv ${width}) RTZ ${floats[0]})`;
  if (name !== 'arith.extf' || !isIeee(to)) return undefined;
  // LLVM extends a bf16 by a shift, which keeps a NaN's leading bits.
  if (from.name === 'bf16' && to.name === 'f32') return `(concat ${a} #x0000)`;
  return `(fp.to_ieee_bv ((_ to_fp ${sizesOf(to)}) RNE ${floats[0]}))`;
}

function isNan(text: string, type: ScalarType): string {
  if (type.kind === 'int') return 'false';
  if (bitWidth(type) > 8) return `(fp.isNaN ${asFloat(text, type)})`;
  const nans = codes(256).filter((code) => Number.isNaN(floatFromBits(type.name, code)));
  return `(or false ${nans.map((code) => `(= ${text} ${bits(code, 8)})`).join(' ')})`;
}

/** The bits of the conversion of `x`. */
function specified({ name, from, to, rounding }: ScalarOp): string | undefined {
  if (from.kind !== 'float') return undefined;
  if (bitWidth(from) === 8) return isIeee(to) ? byTable(from.name, to.name) : undefined;
  const x = asFloat('x', from);
  if (to.kind === 'int') return saturated(x, from, to.width, name === 'arith.fptosi');
  if (bitWidth(to) === 8) return bitWidth(from) < 32 ? undefined : byThresholds(from, to.name, rounding === 'rtz');
  return `(fp.to_ieee_bv ((_ to_fp ${sizesOf(to)}) ${rounding === 'rtz' ? 'RTZ' : 'RNE'} ${x}))`;
}

function byTable(from: FloatName, to: FloatName): string {
  return codes(256).reduce(
    (others, code) => `(ite (= x ${bits(code, 8)}) ${bitsOf(to, floatFromBits(from, code))} ${others})`,
    bitsOf(to, NaN),
  );
}

/** The greatest code that the size of `x` reaches. A tie goes to the even one, and beyond the last it stays there. */
function byThresholds(from: FloatType, to: FloatName, towardZero: boolean): string {
  const width = bitWidth(from);
  const size = `(bvand x ${bits((1n << BigInt(width - 1)) - 1n, width)})`;
  const finite = codes(128).filter((code) => code > 0n && Number.isFinite(floatFromBits(to, code)));
  const magnitude = finite.reduce((lower, code) => {
    const [below, own] = [floatFromBits(to, code - 1n), floatFromBits(to, code)];
    const reaches = towardZero || code % 2n === 0n ? 'bvuge' : 'bvugt';
    return `(ite (${reaches} ${size} ${bitsOf(from.name, towardZero ? own : (below + own) / 2)}) ${bits(code, 8)} ${lower})`;
  }, '#x00');
  const hasSign = `(and (bvslt x ${bits(0, width)}) ${FLOAT_FORMATS[to].specials === 'negativeZero' ? '(distinct m #x00)' : 'true'})`;
  return `(ite ${isNan('x', from)} ${bitsOf(to, NaN)} (let ((m ${magnitude})) (ite ${hasSign} (bvor m #x80) m)))`;
}

function saturated(x: string, from: FloatType, width: number, isSigned: boolean): string {
  const [lowest, beyond] = isSigned ? [-(2n ** BigInt(width - 1)), 2n ** BigInt(width - 1)] : [0n, 2n ** BigInt(width)];
  const bound = (value: bigint): string => asFloat(bitsOf(from.name, Number(value)), from);
  const inside = `((_ fp.to_${isSigned ? 's' : 'u'}bv ${width}) RTZ ${x})`;
  const low = `(ite (fp.leq ${x} ${bound(lowest)}) ${bits(lowest, width)} ${inside})`;
  return `(ite (fp.isNaN ${x}) ${bits(0, width)} (ite (fp.geq ${x} ${bound(beyond)}) ${bits(beyond - 1n, width)} ${low}))`;
}
