// Both kinds of arithmetic share the unknown functions that stand for reductions, floats and irregular loops, and the
// range of each loop's iteration. That is only right if they agree on what went into each.
import { isTracked } from '../../derive/facts/extract.js';
import type { Op, Value } from '../../input/ir/model.js';
import { SHAPE_OPS } from '../../input/ir/ops.js';
import { bitWidth } from '../../input/ir/types.js';
import { steeringOf } from '../../input/ir/views.js';
import { hidesArithmetic } from '../../input/ir/wrapping.js';
import { directInputsOf, inputsOf } from '../../input/prepare/inputs.js';
import type { Kernel } from '../../input/prepare/kernel.js';
import type { Effort } from '../../logic/smt/solver.js';
import { and, equal, nonNegative, not } from '../../logic/terms/formula.js';
import { nodesOf, type Node, type Term } from '../../logic/terms/term.js';
import { exchangedFrom } from '../../semantics/exchanges.js';
import { asUnsigned, hasIntegerMeaning } from '../../semantics/integer-ops.js';
import { anyLane } from '../../semantics/lanes.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { runsAlike } from './iterations.js';

/**
 * Says what may hide an overflow that changes some values at a site, or whether the site runs. It follows the IR and not
 * the values' terms, from which an unknown is gone where its range decides a comparison.
 */
export async function findHiddenWrap(
  reasoner: Reasoner,
  site: Op,
  used: readonly Value[],
  effort: Effort,
): Promise<string | undefined> {
  const { kernel } = reasoner;
  const upstream = new Set<Value>();
  const rough = await findRoughValue(
    reasoner,
    [...used, ...kernel.nesting.ownersAround(site).flatMap(steeringOf)],
    upstream,
  );
  if (rough) return `the address depends on %${rough.name}, which is only known roughly and may overflow`;
  const feeding = [...upstream].flatMap((value) => kernel.nesting.mergeOf(value)?.owner ?? []);
  for (const loop of new Set([
    ...kernel.nesting.loopsAround(site),
    ...feeding.filter((op) => isCutShort(reasoner, op)),
  ]))
    if (!(await runsAlike(reasoner, loop, effort)))
      return `an overflow may change how often the loop at line ${loop.place.line} runs`;
  return undefined;
}

/** Where a loop's bound may wrap, the iteration's range may be too short for the unbounded results. */
function isCutShort({ wrapping, unbounded }: Reasoner, owner: Op): boolean {
  return owner.name === 'scf.for' && unbounded.control.trips(owner).high > wrapping.control.iteration(owner).high;
}

/** Fills `upstream` with the integers and pointers that the roots come from. */
async function findRoughValue(
  reasoner: Reasoner,
  roots: readonly Value[],
  upstream: Set<Value>,
): Promise<Value | undefined> {
  const { unbounded, kernel } = reasoner;
  const [reached, terms, hidden]: [Value[], Term[], Value[]] = [[...roots], [], []];
  const [seenNodes, compared] = [new Set<string>(), new Set<Value>()];
  while (reached.length + terms.length + hidden.length > 0) {
    for (let value = reached.pop(); value; value = reached.pop()) {
      if (!isTracked(value) || upstream.has(value)) continue;
      upstream.add(value);
      reached.push(...sourcesOf(kernel, value));
      if (mayBeRough(kernel, value)) terms.push(...idealTermsOf(reasoner, value));
      if (kernel.nesting.mergeOf(value) && (await mayLoseSign(reasoner, value))) return value;
    }
    for (const node of nodesOf(terms.splice(0), undefined, seenNodes)) {
      const { mayWrap, term, values = [] } = (node.kind === 'apply' && unbounded.hidden.get(node.name)) || {};
      if (mayWrap) return mayWrap;
      if (term) terms.push(term);
      hidden.push(...values);
    }
    for (const value of hidden.splice(0)) {
      if (compared.has(value)) continue;
      compared.add(value);
      if (isTracked(value) ? !(await agreeOn(reasoner, value)) : hidesArithmetic(value)) return value;
      // They are compared where the machine gets to them, so unbounded arithmetic must take the same branches.
      hidden.push(...kernel.nesting.ownersAround(value).flatMap((op) => (op.name === 'scf.if' ? steeringOf(op) : [])));
      if (isTracked(value)) reached.push(value);
      else hidden.push(...sourcesOf(kernel, value));
    }
  }
  return undefined;
}

/** The overflow in the address of a loaded float is that load's own finding. */
function sourcesOf(kernel: Kernel, value: Value): Value[] {
  const { nesting } = kernel;
  const [merge, exchanged] = [nesting.mergeOf(value), isTracked(value) ? exchangedFrom(value) : undefined];
  if (merge) return [...merge.incoming, ...steeringOf(merge.owner)];
  if (exchanged) return [exchanged];
  if (value.op) return isTracked(value) ? inputsOf(value.op, kernel) : directInputsOf(value.op, kernel);
  const loop = nesting.ownerOf(nesting.blockOf(value));
  return loop ? steeringOf(loop) : [];
}

function mayBeRough({ nesting }: Kernel, value: Value): boolean {
  const { op } = value;
  if (!op || nesting.mergeOf(value)) return true;
  const isExact = SHAPE_OPS.has(op.name) || hasIntegerMeaning(op) || ['tt.addptr', 'arith.cmpi'].includes(op.name);
  return !isExact;
}

function idealTermsOf({ unbounded }: Reasoner, value: Value): Term[] {
  const lane = anyLane(value.type.shape);
  return [unbounded.exact(value, lane), ...(isPointer(value) ? [unbounded.buffer(value, lane)] : [])];
}

/** The unknown of a carried value has signed bits, so it stands for an unsigned number only below the sign bit. */
async function mayLoseSign(reasoner: Reasoner, value: Value): Promise<boolean> {
  const { wrapping, unbounded, flow } = reasoner;
  const lane = anyLane(value.type.shape);
  const isSignedUnknown = (node: Node): boolean => node.kind === 'apply' && node.buffer === undefined && node.low < 0n;
  if (!flow.holdsUnsigned(value) || !nodesOf([unbounded.exact(value, lane)]).some(isSignedUnknown)) return false;
  const isLarge = and(not(nonNegative(wrapping.exact(value, lane))), wrapping.control.reach(value));
  return !(await reasoner.rulesOut(reasoner.at(value, isLarge, value.type.shape, lane)));
}

function agreeOn(reasoner: Reasoner, value: Value): Promise<boolean> {
  const { wrapping, unbounded, flow } = reasoner;
  const lane = anyLane(value.type.shape);
  const bits = wrapping.exact(value, lane);
  const real = flow.holdsUnsigned(value) ? asUnsigned(bits, bitWidth(value.type.element)) : bits;
  const agrees = and(
    equal(real, unbounded.exact(value, lane)),
    ...(isPointer(value) ? [equal(wrapping.buffer(value, lane), unbounded.buffer(value, lane))] : []),
  );
  return reasoner.rulesOut(reasoner.at(value, and(not(agrees), wrapping.control.reach(value)), value.type.shape, lane));
}

const isPointer = ({ type }: Value): boolean => type.element.kind === 'pointer';
