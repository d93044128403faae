import { InputError } from '../../support/errors.js';
import type { Rule } from './program.js';

/** Refuses a relation that depends on its own negation. Without one, a program has exactly one meaning. */
export function checkStrata(rules: readonly Rule[]): void {
  const uses = new Map<string, Set<string>>();
  for (const { head, body } of rules) {
    const used = uses.get(head.relation) ?? new Set();
    for (const literal of body) if (literal.kind !== 'constraint') used.add(literal.relation);
    uses.set(head.relation, used);
  }

  for (const { head, body, file, line } of rules) {
    for (const literal of body) {
      const cycle = literal.kind === 'negation' && shortestPath(uses, literal.relation, head.relation);
      if (cycle) {
        throw new InputError(`negation is not stratified: ${head.relation} -> !${cycle.join(' -> ')}`, { file, line });
      }
    }
  }
}

function shortestPath(uses: ReadonlyMap<string, Set<string>>, from: string, to: string): string[] | undefined {
  const paths = new Map([[from, [from]]]);
  for (const [relation, path] of paths) {
    if (relation === to) return path;
    for (const next of uses.get(relation) ?? []) if (!paths.has(next)) paths.set(next, [...path, next]);
  }
  return undefined;
}
