// Once a value is proved to be the result of one of the kernel's ops, the kernel's own term takes its place. What is
// computed from it is then written alike on both sides.
import type { ScalarType } from '../../input/lowered/types.js';
import { apply } from '../../logic/terms/operations.js';
import { number } from '../../logic/terms/polynomial.js';
import { Substitution } from '../../logic/terms/substitute.js';
import { childrenOf, nodesOf, type Application, type Node, type Term } from '../../logic/terms/term.js';
import type { Fetched, Spelled } from '../kernel/trace.js';
import { isOpaque } from '../meaning/floats.js';
import { constant, isSameType } from '../meaning/scalars.js';
import { anyIndex, elementAt, sameSizes, type Index } from '../meaning/tensors.js';
import { elementOf, type Layer } from './layers.js';
import type { Machine } from './machine.js';
import { isContents } from './uninitialised.js';

const isMoved = (node: Node): boolean => node.kind !== 'apply' || (isOpaque(node) && node.name.includes(' as '));

/** The functions whose values a term chooses among. */
const sourcesOf = (term: Term): Application[] =>
  nodesOf([term], (node) => (isMoved(node) ? childrenOf(node) : [])).filter((node) => node.kind === 'apply');

export async function settled(machine: Machine, value: Term, type: ScalarType): Promise<Term> {
  const sources = sourcesOf(value);
  const known = machine.position.regions.flatMap(({ fetched }) => fetched).toReversed();
  for (const fetched of known.filter(({ valueType }) => isSameType(valueType, type))) {
    for (const { args: lane } of sources.filter(({ name }) => name === fetched.name)) {
      const result = elementAt(fetched.value, lane);
      if (result.key === value.key || (await refines(machine, value, result, fetched, sources))) return result;
    }
  }
  return value;
}

/** A lane that the kernel leaves undefined may hold anything, but the same thing wherever it is used. */
async function refines(
  machine: Machine,
  value: Term,
  result: Term,
  fetched: Fetched,
  sources: readonly Application[],
): Promise<boolean> {
  const [{ agreement }, { undefinedLanes: name, valueType }, { sizes }] = [machine.given, fetched, fetched.value];
  if (name === undefined) return agreement.agree(machine.facts, value, result, valueType);
  const chosen = machine.undefinedLanes.get(name);
  // Memory that is left over in one iteration is not that of the next.
  const leftOver = (machine.region.fetched.includes(fetched) ? sources : [])
    .filter((source) => isContents(source) && sameSizes(source.args, anyIndex(sizes)))
    .map((source) => (index: Index) => apply(source.name, index, source.range));
  for (const fill of chosen ? [chosen] : [() => constant(valueType, 0), ...leftOver]) {
    const filling = new Substitution((atom) =>
      atom.kind === 'apply' && atom.name === name ? fill(atom.args) : undefined,
    );
    if (!(await agreement.agree(machine.facts, filling.in(value), filling.in(result), valueType))) continue;
    machine.undefinedLanes.set(name, fill);
    return true;
  }
  return false;
}

/** The reduction or scan of the kernel that unrolled loops have left in a temporary, if there is one. */
export function spelledIn(machine: Machine, top: Layer, sizes: readonly Term[], type: ScalarType): Term | undefined {
  if (machine.unrolled === 0) return undefined;
  const index = anyIndex(sizes);
  const isHeld = ({ axis, lanes }: Spelled): boolean =>
    lanes().every((lane, at) => {
      const held = elementOf(top, sizes, axis === undefined ? index : index.with(axis, number(at)));
      return machine.given.agreement.areAlike(held, lane, type);
    });
  return machine.region.spelled
    .filter((spelled) => isSameType(spelled.type, type) && sameSizes(spelled.result.sizes, sizes))
    .find(isHeld)?.result.element;
}
