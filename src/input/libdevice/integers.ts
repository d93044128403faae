import { intType } from '../ir/types.js';
import type { Definition, Definitions, Kind } from './definition.js';
import { F32, F64, I32, I64, type Expr } from './expr.js';

const define = (takes: Kind[], gives: Kind, write: Definition['write']): Definition => ({ takes, gives, write });
const ofOne = (write: (x: Expr) => Expr): Definition => define(['int'], 'int', write);
const ofTwo = (kind: Kind, write: (x: Expr, y: Expr) => Expr): Definition => define([kind, kind], kind, write);

const unsignedHigh = (x: Expr, y: Expr): Expr => x.apply('tt.mulhiui', y);

/** Read as unsigned, a negative factor is 2^width too large, which adds the other factor to the high half. */
function signedHigh(x: Expr, y: Expr): Expr {
  const surplus = (factor: Expr, other: Expr): Expr => factor.apply('arith.shrsi', x.width - 1).and(other);
  return unsignedHigh(x, y).minus(surplus(x, y)).minus(surplus(y, x));
}

/** Swaps the halves, then the halves of each half, and so on. */
function reversed(x: Expr): Expr {
  let [result, low] = [x, x.like(-1)];
  for (let half = x.width / 2; half >= 1; half /= 2) {
    low = low.apply('arith.xori', low.apply('arith.shli', half));
    result = result.and(low).apply('arith.shli', half).or(result.apply('arith.shrui', half).and(low));
  }
  return result;
}

function joined(high: Expr, low: Expr): Expr {
  return high.to(I64).apply('arith.shli', 32).or(low.to(I64, 'arith.extui'));
}

/** The low three bits of each of the selector's first four nibbles name one of the eight bytes. */
function permuted(low: Expr, high: Expr, selector: Expr): Expr {
  const bytes = joined(high, low);
  const byteAt = (place: number): Expr => {
    const from = selector.apply('arith.shrui', 4 * place).and(7);
    return bytes.apply('arith.shrui', from.times(8).to(I64)).to(I32).and(0xff);
  };
  return [1, 2, 3].reduce((word, place) => word.or(byteAt(place).apply('arith.shli', 8 * place)), byteAt(0));
}

/** The functions that have a signed form, and an unsigned one whose name starts with `u`. */
function bySignedness(prefix: '' | 'u'): Definitions {
  const extension = prefix === 'u' ? 'arith.extui' : 'arith.extsi';
  const wide = (x: Expr): Expr => x.to(I64, extension);
  const low24 = (x: Expr): Expr => x.to(intType(24)).to(I32, extension);
  const high = prefix === 'u' ? unsignedHigh : signedHigh;
  const distance = (x: Expr, y: Expr): Expr => wide(x).minus(wide(y)).abs().to(I32);
  return {
    [`${prefix}mulhi`]: ofTwo('i32', high),
    [`${prefix}mul64hi`]: ofTwo('i64', high),
    [`${prefix}mul24`]: ofTwo('i32', (x, y) => low24(x).times(low24(y))),
    [`${prefix}hadd`]: ofTwo('i32', (x, y) => wide(x).plus(wide(y)).apply('arith.shrsi', 1)),
    [`${prefix}rhadd`]: ofTwo('i32', (x, y) => wide(x).plus(wide(y)).plus(1).apply('arith.shrsi', 1)),
    [`${prefix}sad`]: define(['i32', 'i32', 'i32'], 'i32', (x, y, sum) => distance(x, y).plus(sum)),
    [`${prefix}int_as_float`]: define(['i32'], 'f32', (x) => x.cast('arith.bitcast', F32)),
    [`float_as_${prefix}int`]: define(['f32'], 'i32', (x) => x.bits()),
  };
}

/** Integer intrinsics, and casts that keep the bits. */
export const INTEGER_FUNCTIONS: Definitions = {
  abs: ofOne((x) => x.abs()),
  clz: ofOne((x) => x.apply('math.ctlz')),
  popc: ofOne((x) => x.apply('math.ctpop')),
  ffs: ofOne((x) => x.apply('math.cttz').plus(1).unless(x.equals(0), 0)),
  brev: define(['i32'], 'i32', reversed),
  brevll: define(['i64'], 'i64', reversed),
  byte_perm: define(['i32', 'i32', 'i32'], 'i32', permuted),
  ...bySignedness(''),
  ...bySignedness('u'),
  longlong_as_double: define(['i64'], 'f64', (x) => x.cast('arith.bitcast', F64)),
  double_as_longlong: define(['f64'], 'i64', (x) => x.bits()),
  hiloint2double: define(['i32', 'i32'], 'f64', (high, low) => joined(high, low).cast('arith.bitcast', F64)),
  double2hiint: define(['f64'], 'i32', (x) => x.bits().apply('arith.shrui', 32)),
  double2loint: define(['f64'], 'i32', (x) => x.bits()),
};
