import { Engine, type TopLevelCondition } from 'json-rules-engine';
import type { Check, CheckGroup, Verdict } from '../audit/finding.js';
import type { Lowering } from '../compile/plan/plan.js';
import { readAsset } from '../support/assets.js';
import { unreachable } from '../support/errors.js';
import { mentions, readPolicyRules, subjectOf, type PolicyCondition, type PolicyRule } from './policy-rules.js';
import type { Severity } from './report.js';

export interface FindingFacts {
  check: Check;
  group: CheckGroup | 'verify';
  verdict: Verdict;
  hasContract: boolean;
  /** False for a fault that `check` found only with a huge size, another layout or other data. */
  isOrdinary?: boolean;
  kernel: string;
  op?: string;
}

export interface AccessFacts {
  op: string;
  lowering: Lowering;
  guarded: boolean;
  kernel: string;
}

export interface Policy {
  severityOf(finding: FindingFacts): Promise<Severity>;
  /** Why the access may not be compiled, or undefined if it may. */
  refusalOf(access: AccessFacts): Promise<string | undefined>;
}

/** The user's rules decide first, and the default policy decides what they leave open. */
export async function loadPolicy(source?: { text: string; file: string }): Promise<Policy> {
  const own = source ? await readPolicyRules(source.text, source.file) : [];
  const defaults = (JSON.parse(readAsset('rules/default-policy.json')) as { rules: PolicyRule[] }).rules;
  const rules = [...own.toSorted((a, b) => (b.priority ?? 1) - (a.priority ?? 1)), ...defaults];
  const decideFinding = decider(rules.filter((rule) => subjectOf(rule) === 'finding').map(sparingProofs));
  const decideAccess = decider(rules.filter((rule) => subjectOf(rule) === 'access'));
  return {
    async severityOf({ check, group, verdict, hasContract, isOrdinary = true, kernel, op = '' }) {
      return (await decideFinding({ check, group, verdict, hasContract, isOrdinary, kernel, op })).event
        .type as Severity;
    },
    async refusalOf({ op, lowering, guarded, kernel }) {
      const { name, event } = await decideAccess({ op, lowering, guarded, kernel });
      if (event.type === 'allow') return undefined;
      const reason = event.params?.message ?? name;
      const access = `${op} with the ${lowering} lowering${guarded ? ' behind a run-time guard' : ''}`;
      return `the policy refuses ${access}${reason ? ` (${reason})` : ''}`;
    },
  };
}

/** "Overflow is an error" must not fail a kernel that is proved free of overflow. */
function sparingProofs(rule: PolicyRule): PolicyRule {
  if (mentions(rule.conditions, 'verdict')) return rule;
  const open: PolicyCondition = { fact: 'verdict', operator: 'in', value: ['refuted', 'unknown'] };
  return { ...rule, conditions: { all: [open, rule.conditions] } };
}

/** Finds the first of the rules that matches. */
function decider(rules: readonly PolicyRule[]): (facts: Record<string, string | boolean>) => Promise<PolicyRule> {
  // The engine emits each event under its type, and one called "error" would throw. So an event is its rule's index.
  const engineRules = rules.map(({ conditions }, index) => ({
    conditions: { all: [conditions] } as TopLevelCondition,
    event: { type: String(index) },
  }));
  const firstMatch = async (facts: Record<string, string | boolean>): Promise<PolicyRule> => {
    const { events } = await new Engine(engineRules).run(facts);
    const first = events.reduce((least, { type }) => Math.min(least, Number(type)), Infinity);
    return rules[first] ?? unreachable('the default policy decides everything');
  };
  const decisions = new Map<string, Promise<PolicyRule>>();
  return (facts) => {
    const key = JSON.stringify(facts);
    if (!decisions.has(key)) decisions.set(key, firstMatch(facts));
    return decisions.get(key)!;
  };
}
