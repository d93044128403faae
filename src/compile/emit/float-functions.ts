import type { Builder, Ssa } from './builder.js';
import { floatConstant } from './floats.js';

/** The functions whose op the pipeline in docs/lowerings.md gets wrong, or does not know. */
const WRITTEN_OUT: Record<string, (out: Builder, x: Ssa, y: Ssa) => Ssa> = {
  'math.expm1': expMinusOne,
  'math.log1p': logOfOnePlus,
  'tt.precise_divf': (out, x, y) => out.apply('arith.divf', x, y),
  'tt.precise_sqrt': (out, x) => out.apply('math.sqrt', x),
};

/** One of `FLOAT_OPS`, on f32 or f64. */
export function floatFunction(out: Builder, name: string, operands: Ssa[]): Ssa {
  return WRITTEN_OUT[name]?.(out, operands[0]!, operands[1]!) ?? out.apply(name, ...operands);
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

function equals(out: Builder, x: Ssa, number: number): Ssa {
  return out.compare('cmpf', 'oeq', x, floatConstant(out, x.type, number));
}
