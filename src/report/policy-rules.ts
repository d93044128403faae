import { ALL_CHECKS, type Verdict } from '../audit/finding.js';
import type { Lowering } from '../compile/plan/plan.js';
import { InputError } from '../support/errors.js';
import { readJsonDocument, type JsonPath } from '../support/json-document.js';
import type { Severity } from './report.js';

/** A policy as schemas/policy.schema.json allows it. */
export interface PolicyRule {
  name?: string;
  priority?: number;
  conditions: PolicyCondition;
  event: { type: Severity | 'allow' | 'refuse'; params?: { message?: string } };
}

export interface PolicyCondition {
  all?: PolicyCondition[];
  any?: PolicyCondition[];
  not?: PolicyCondition;
  fact?: string;
  operator?: 'equal' | 'notEqual' | 'in' | 'notIn';
  value?: Value | Value[];
}

type Value = string | boolean;
type Fail = (reason: string, path: JsonPath) => never;
export type PolicySubject = 'finding' | 'access';

const VERDICTS: Verdict[] = ['proved', 'refuted', 'unknown', 'skipped'];
const LOWERINGS: Lowering[] = ['strided', 'split', 'runs', 'rows', 'elementwise'];

/** The values that each fact can take. A test against any other would never match, so it is a typo. */
const FACTS: Record<PolicySubject, Record<string, readonly Value[] | 'text'>> = {
  finding: {
    check: Object.values(ALL_CHECKS).flat(),
    group: Object.keys(ALL_CHECKS),
    verdict: VERDICTS,
    hasContract: [true, false],
    isOrdinary: [true, false],
    kernel: 'text',
    op: 'text',
  },
  access: { lowering: LOWERINGS, guarded: [true, false], kernel: 'text', op: 'text' },
};

export async function readPolicyRules(text: string, file: string): Promise<PolicyRule[]> {
  const document = await readJsonDocument<PolicyRule[] | { rules: PolicyRule[] }>(text, file, 'policy');
  const [rules, root] = Array.isArray(document.value) ? [document.value, []] : [document.value.rules, ['rules']];
  const fail: Fail = (reason, path) => {
    throw new InputError(reason, document.placeOf(path));
  };
  rules.forEach((rule, index) => checkCondition(rule.conditions, rule, [...root, index, 'conditions'], fail));
  return rules;
}

export function subjectOf({ event }: PolicyRule): PolicySubject {
  return event.type === 'allow' || event.type === 'refuse' ? 'access' : 'finding';
}

export function mentions(condition: PolicyCondition, fact: string): boolean {
  return condition.fact === fact || partsOf(condition).some(([part]) => mentions(part, fact));
}

function partsOf(condition: PolicyCondition): [PolicyCondition, JsonPath][] {
  if (condition.not) return [[condition.not, ['not']]];
  const key = condition.all ? 'all' : 'any';
  return (condition[key] ?? []).map((part, index) => [part, [key, index]]);
}

function checkCondition(condition: PolicyCondition, rule: PolicyRule, path: JsonPath, fail: Fail): void {
  if (['all', 'any', 'not', 'fact'].filter((key) => key in condition).length !== 1) {
    fail('a condition has exactly one of all, any, not and fact', path);
  }
  if (condition.fact !== undefined) checkTest(condition, rule, path, fail);
  for (const [part, steps] of partsOf(condition)) checkCondition(part, rule, [...path, ...steps], fail);
}

function checkTest({ fact, operator, value }: PolicyCondition, rule: PolicyRule, path: JsonPath, fail: Fail): void {
  const facts = FACTS[subjectOf(rule)];
  const allowed = facts[fact!];
  if (!allowed) {
    const known = Object.keys(facts).join(', ');
    fail(`a rule with the event "${rule.event.type}" cannot test "${fact}": it has ${known}`, [...path, 'fact']);
  }
  const isList = Array.isArray(value);
  if (isList !== (operator === 'in' || operator === 'notIn')) {
    fail(`"${operator}" takes ${isList ? 'one value, not a list' : 'a list of values'}`, [...path, 'value']);
  }
  [value!].flat().forEach((item, index) => {
    if (allowed === 'text' ? typeof item === 'string' : allowed.includes(item)) return;
    const known = allowed === 'text' ? 'a string' : `one of ${allowed.join(', ')}`;
    fail(`"${fact}" is never ${JSON.stringify(item)}: it is ${known}`, [...path, 'value', ...(isList ? [index] : [])]);
  });
}
