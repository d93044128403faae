import { FLOAT_OPS } from '../../input/ir/ops.js';
import type { Builder, Ssa } from './builder.js';
import { floatConstant } from './floats.js';

/** The functions that have no op, or whose op the pipeline in docs/lowerings.md gets wrong. */
const WRITTEN_OUT: Record<string, (out: Builder, x: Ssa, y: Ssa) => Ssa> = {
  'math.exp10': (out, x) => out.apply('math.powf', floatConstant(out, x.type, 10), x),
  'math.expm1': expMinusOne,
  'math.hypot': hypotenuse,
  'math.log1p': logOfOnePlus,
};

/** A function from f32 to f32, or from f64 to f64. Undefined if the name is not one of those. */
export function floatFunction(out: Builder, name: string, operands: Ssa[]): Ssa | undefined {
  const written = WRITTEN_OUT[name]?.(out, operands[0]!, operands[1]!);
  return written ?? (FLOAT_OPS.has(name) ? out.apply(name, ...operands) : undefined);
}

/** The op would become `exp(x) - 1`, which has no right digit near zero. Kahan's quotient cancels that error. */
function expMinusOne(out: Builder, x: Ssa): Ssa {
  const power = out.apply('math.exp', x);
  const rough = out.apply('arith.subf', power, floatConstant(out, x.type, 1));
  const corrected = out.apply('arith.mulf', rough, out.apply('arith.divf', x, out.apply('math.log', power)));
  const isSmall = out.compare('cmpf', 'olt', out.apply('math.absf', x), floatConstant(out, x.type, 1));
  return out.select(equals(out, rough, 0), x, out.select(isSmall, corrected, rough));
}

/** Likewise, the op would become `log(1 + x)`. */
function logOfOnePlus(out: Builder, x: Ssa): Ssa {
  const one = floatConstant(out, x.type, 1);
  const sum = out.apply('arith.addf', x, one);
  const kept = out.apply('arith.subf', sum, one);
  const corrected = out.apply('arith.mulf', out.apply('math.log', sum), out.apply('arith.divf', x, kept));
  return out.select(out.apply('arith.ori', equals(out, kept, 0), equals(out, x, Infinity)), x, corrected);
}

/** Scaled by the longer side, so that the squares cannot overflow. */
function hypotenuse(out: Builder, x: Ssa, y: Ssa): Ssa {
  const [a, b] = [x, y].map((side) => out.apply('math.absf', side)) as [Ssa, Ssa];
  const [long, one] = [out.apply('arith.maximumf', a, b), floatConstant(out, x.type, 1)];
  const ratio = out.select(
    out.compare('cmpf', 'oeq', a, b),
    one,
    out.apply('arith.divf', out.apply('arith.minimumf', a, b), long),
  );
  const length = out.apply('arith.mulf', long, out.apply('math.sqrt', out.apply('math.fma', ratio, ratio, one)));
  // An infinite side decides, even if the other is NaN.
  return out.select(equals(out, a, Infinity), a, out.select(equals(out, b, Infinity), b, length));
}

function equals(out: Builder, x: Ssa, number: number): Ssa {
  return out.compare('cmpf', 'oeq', x, floatConstant(out, x.type, number));
}
