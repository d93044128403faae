import { variablesOf, type Rule, type RuleAtom, type Term } from './program.js';
import { scheduleBody, type Step } from './schedule.js';

/** A rule with at most two positive atoms, which leaves clingo no bad join order to pick. */
export interface Join {
  readonly head: RuleAtom;
  readonly body: readonly Step[];
}

/** The relations that the translation adds begin with a digit, which no declared relation does. */
export function isAuxiliary(relation: string): boolean {
  return /^\d/.test(relation);
}

export function auxiliaryAtom(relation: string, variables: Iterable<string>): RuleAtom {
  return { relation, args: [...new Set(variables)].map((name): Term => ({ kind: 'variable', name })) };
}

/** Splits a rule into a chain of joins. Each hands on only the variables that the rest of the rule needs. */
export function splitIntoJoins(rule: Rule, ruleIndex: number): Join[] {
  const steps = scheduleBody(rule);
  const joins: Join[] = [];
  let body: Step[] = [];

  for (const [index, step] of steps.entries()) {
    if (step.literal.kind === 'atom' && isClosedTo(step, body)) {
      const needed = new Set([...variablesIn(steps.slice(index)), ...variablesOf(rule.head.args)]);
      const head = auxiliaryAtom(
        `${ruleIndex}_${joins.length}`,
        variablesIn(body).filter((name) => needed.has(name)),
      );
      joins.push({ head, body });
      body = [{ literal: { kind: 'atom', ...head }, position: -1 }];
    }
    body.push(step);
  }
  return [...joins, { head: rule.head, body }];
}

/**
 * A join is full at two atoms. It also ends at one if the next atom uses a variable that an equation computes:
 * clingo may start from either atom, and could look up nothing by that variable in the first.
 */
function isClosedTo(next: Step, body: readonly Step[]): boolean {
  const atoms = body.filter(({ literal }) => literal.kind === 'atom');
  if (atoms.length !== 1) return atoms.length > 1;
  const stored = new Set(variablesIn(atoms));
  const computed = new Set(variablesIn(body).filter((name) => !stored.has(name)));
  return variablesIn([next]).some((name) => computed.has(name));
}

function variablesIn(steps: readonly Step[]): string[] {
  return steps.flatMap(({ literal }) => variablesOf(literal.args));
}
