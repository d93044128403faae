// Memory whose contents are not known may never have been written, or may change under a tensor that works in place.
// So two uses of it need not see the same value, and to branch on it is undefined.
import type { Value } from '../../input/lowered/model.js';
import type { IntType } from '../../input/lowered/types.js';
import { apply } from '../../logic/terms/operations.js';
import { Substitution } from '../../logic/terms/substitute.js';
import { childrenOf, nodesOf, type Application, type Node, type Term } from '../../logic/terms/term.js';
import { oncePer } from '../../support/memo.js';
import { Unproved } from '../prover/unproved.js';
import type { Machine } from './machine.js';

export const CONTENTS = 'contents';

export const isContents = (node: Node): node is Application => node.kind === 'apply' && node.name.startsWith(CONTENTS);

/** Each node is looked at once, because an unrolled loop asks about ever longer terms. */
const searchOf = oncePer<Machine, (term: Term) => boolean>(() => {
  const [seen, found] = [new Set<string>(), new Set<string>()];
  return (term) => {
    for (const node of nodesOf([term], childrenOf, seen))
      if (isContents(node) || childrenOf(node).some(({ key }) => found.has(key))) found.add(node.key);
    return found.has(term.key);
  };
});

const namesIn = (terms: readonly Term[]): Set<string> =>
  new Set(nodesOf(terms).flatMap((node) => (isContents(node) ? [node.name] : [])));

/** The term as another use sees it, with other values for these names. */
function seenAgain({ given, position }: Machine, term: Term, names: ReadonlySet<string>): Term {
  const others = new Map([...names].map((name) => [name, given.symbols.name(CONTENTS)]));
  return new Substitution((atom, inner) => {
    const name = isContents(atom) && others.get(atom.name);
    if (!name) return undefined;
    return apply(name, [...atom.args.map((arg) => inner.in(arg)), ...position.counters], atom.range);
  }).in(term);
}

/** The operands of one op, such that no unknown contents cancel between the first and another. */
export function usedApart(machine: Machine, operands: readonly Term[]): readonly Term[] {
  const [[first, ...others], hasContents] = [operands, searchOf(machine)];
  if (!first || !hasContents(first) || !others.some(hasContents)) return operands;
  const own = namesIn([first]);
  const names = new Set([...namesIn(others)].filter((name) => own.has(name)));
  return [first, ...others.map((other) => seenAgain(machine, other, names))];
}

/** For what decides which ops run. */
export async function requireInitialised(machine: Machine, values: readonly Value<IntType>[]): Promise<void> {
  for (const value of values) {
    const term = machine.scalar(value);
    if (!searchOf(machine)(term)) continue;
    const again = seenAgain(machine, term, namesIn([term]));
    if (!(await machine.given.agreement.agree(machine.facts, term, again, value.type)))
      throw new Unproved('it may branch on memory that is not initialised');
  }
}
