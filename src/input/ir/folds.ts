// The order in which a reduction or a scan combines its lanes. TTIR leaves it open, and a GPU takes a balanced tree.
import { bodyOf, terminatorOf, type Op } from './model.js';
import { bitWidth } from './types.js';

/** The one op that combines two lanes, if that is all the body does. */
export function plainCombiner(op: Op): Op | undefined {
  const { ops, parameters } = bodyOf(op);
  const combiner = ops.length === 2 && op.operands.length === 1 ? ops[0] : undefined;
  const isPlain =
    combiner?.operands.length === 2 && parameters.every((parameter) => combiner.operands.includes(parameter));
  return isPlain && terminatorOf(bodyOf(op)).operands[0] === combiner.results[0] ? combiner : undefined;
}

/** One running total of such lanes stalls early: in bf16, 256 + 1 is 256. */
export function foldsNarrowFloats({ operands }: Op): boolean {
  return operands.some(({ type: { element } }) => element.kind === 'float' && bitWidth(element) < 32);
}
