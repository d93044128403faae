// The oracle: it reads the rules as written, and shares nothing with the translation.
import { isDeepStrictEqual } from 'node:util';
import { compareTuples } from '../../../src/derive/datalog/tuples.js';

const ORDERINGS = {
  '!=': (a, b) => !isDeepStrictEqual(a, b),
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
};

/** Undefined while the term has a part without a value. */
function valueOf(term, env) {
  if ('value' in term) return term.value;
  if (!term.args) return env[term.name];
  const args = term.args.map((arg) => valueOf(arg, env));
  if (args.includes(undefined)) return undefined;
  if (term.kind === 'constructor') return { tag: term.tag, args };
  return (term.operator === '+' ? args[0] + args[1] : args[0] - args[1]) | 0;
}

const equations = (terms, values) =>
  terms.map((term, index) => ({ operator: '=', args: [term, { value: values[index] }] }));

/** Every way to satisfy the goals. `tuplesOf` gives the candidates for an atom or a negation. */
export function* solutions(goals, tuplesOf, env = {}) {
  if (goals.length === 0) return yield env;
  for (const goal of goals) {
    const rest = goals.filter((other) => other !== goal);
    const branches = expand(goal, tuplesOf, env);
    if (!branches) continue;
    for (const [more, next] of branches) yield* solutions([...more, ...rest], tuplesOf, next);
    return;
  }
  throw new Error('no goal can proceed');
}

/** The alternatives that a goal leaves, as new goals and bindings, or undefined if it must wait. */
function expand(goal, tuplesOf, env) {
  const when = (holds) => (holds ? [[[], env]] : []);
  if (goal.kind === 'atom') return tuplesOf(goal).map((tuple) => [equations(goal.args, tuple), env]);
  const values = goal.args.map((arg) => valueOf(arg, env));
  if (goal.kind === 'negation') {
    if (goal.args.some((arg, index) => arg.kind !== 'wildcard' && values[index] === undefined)) return undefined;
    return when(solutions([{ ...goal, kind: 'atom' }], tuplesOf, env).next().done);
  }
  if (!values.includes(undefined)) return when((ORDERINGS[goal.operator] ?? isDeepStrictEqual)(...values));

  const open = values.indexOf(undefined);
  const [pattern, value] = [goal.args[open], values[1 - open]];
  if (goal.operator !== '=' || value === undefined || pattern.kind === 'arithmetic') return undefined;
  if (pattern.kind === 'wildcard') return when(true);
  if (pattern.kind === 'variable') return [[[], { ...env, [pattern.name]: value }]];
  return pattern.tag === value.tag ? [[equations(pattern.args, value.args), env]] : [];
}

export const headOf = (rule, env) => rule.head.args.map((arg) => valueOf(arg, env));

function strataOf({ relations, rules }) {
  const strata = Object.fromEntries(relations.map(({ name }) => [name, 0]));
  for (let round = 0; round < relations.length; round++) {
    for (const { head, body } of rules) {
      for (const { kind, relation } of body.filter((literal) => literal.relation)) {
        strata[head.relation] = Math.max(strata[head.relation], strata[relation] + Number(kind === 'negation'));
      }
    }
  }
  return strata;
}

export function evaluateNaively(program, facts) {
  const known = new Map(program.relations.map(({ name }) => [name, new Map()]));
  const add = (relation, tuple) => known.get(relation).set(JSON.stringify(tuple), [...tuple]);
  const tuplesOf = ({ relation }) => [...known.get(relation).values()];
  const total = () => [...known.values()].reduce((sum, tuples) => sum + tuples.size, 0);
  for (const [relation, rows] of facts) for (const row of rows) add(relation, row);

  const strata = strataOf(program);
  for (let stratum = 0; stratum <= Math.max(...Object.values(strata)); stratum++) {
    for (let before = -1; before < total();) {
      before = total();
      for (const rule of program.rules.filter(({ head }) => strata[head.relation] === stratum)) {
        for (const env of solutions(rule.body, tuplesOf)) add(rule.head.relation, headOf(rule, env));
      }
    }
  }
  const outputs = program.relations.filter(({ isOutput }) => isOutput);
  return new Map(outputs.map(({ name }) => [name, tuplesOf({ relation: name }).sort(compareTuples)]));
}
