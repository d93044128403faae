import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readPolicyRules } from '../../src/report/policy-rules.js';
import { loadPolicy } from '../../src/report/policy.js';
import { InputError } from '../../src/support/errors.js';
import { root } from '../support/environment.js';

const finding = { check: 'single-wrap', group: 'lowering', verdict: 'refuted', hasContract: false, kernel: 'k' };
const access = { op: 'tt.load', lowering: 'split', guarded: true, kernel: 'k' };
const is = (fact, value, operator = 'equal') => ({ fact, operator, value });
const rule = (type, condition, rest = {}) => ({ conditions: { all: [condition] }, event: { type }, ...rest });
const load = (rules) => loadPolicy({ text: JSON.stringify(rules, undefined, 1), file: 'p.json' });

describe('the default policy', () => {
  test.each([
    ['refuted', true, 'error'],
    ['refuted', false, 'warning'],
    ['unknown', true, 'warning'],
    ['proved', true, 'none'],
    ['skipped', false, 'none'],
  ])('makes %s with hasContract = %s a %s', async (verdict, hasContract, severity) => {
    expect(await (await loadPolicy()).severityOf({ ...finding, verdict, hasContract })).toBe(severity);
  });

  test('allows a guarded access', async () => {
    expect(await (await loadPolicy()).refusalOf(access)).toBeUndefined();
  });

  test("passes the checks that a user's policy must pass", async () => {
    const text = readFileSync(join(root, 'rules/default-policy.json'), 'utf8');
    expect(await readPolicyRules(text, 'default')).toEqual(JSON.parse(text).rules);
  });
});

describe("a user's policy", () => {
  test('comes first, and leaves the rest to the default', async () => {
    const policy = await load({ rules: [rule('note', is('check', 'single-wrap'))] });
    expect(await policy.severityOf({ ...finding, hasContract: true })).toBe('note');
    expect(await policy.severityOf({ ...finding, hasContract: true, check: 'mask-preserved' })).toBe('error');
  });

  test('is decided by priority, then by order', async () => {
    const policy = await load([
      rule('note', { any: [{ not: is('kernel', 'other') }] }),
      rule('none', is('group', 'lowering')),
      rule('error', is('op', ['tt.store'], 'in'), { priority: 2 }),
    ]);
    const severities = [finding, { ...finding, kernel: 'other' }, { ...finding, op: 'tt.store' }];
    expect(await Promise.all(severities.map((facts) => policy.severityOf(facts)))).toEqual(['note', 'none', 'error']);
  });

  test('reaches proved and skipped findings only by naming the verdict', async () => {
    const policy = await load([rule('error', is('group', 'lowering')), rule('note', is('verdict', 'skipped'))]);
    expect(await policy.severityOf(finding)).toBe('error');
    expect(await policy.severityOf({ ...finding, verdict: 'proved' })).toBe('none');
    expect(await policy.severityOf({ ...finding, verdict: 'skipped' })).toBe('note');
  });

  test('refuses accesses with a reason, and makes exceptions', async () => {
    const refuse = { conditions: is('guarded', true), event: { type: 'refuse', params: { message: 'too slow' } } };
    const policy = await load([rule('allow', is('kernel', 'cold')), refuse]);
    expect(await policy.refusalOf(access)).toMatch(/refuses tt.load with the split lowering .* \(too slow\)$/);
    expect(await policy.refusalOf({ ...access, kernel: 'cold' })).toBeUndefined();
    expect(await policy.refusalOf({ ...access, guarded: false })).toBeUndefined();
  });

  test.each([
    ['fact', rule('error', is('chek', 'single-wrap')), /must be equal to one of.*check/, '"chek"'],
    ['operator', rule('error', is('kernel', 'k', 'matches')), /equal, notEqual, in, notIn/, '"matches"'],
    ['check', rule('error', is('check', ['data-race', 'wrap'], 'in')), /"check" is never "wrap"/, '"wrap"'],
    ['event', rule('fatal', is('kernel', 'k')), /error, warning, note/, '"fatal"'],
    ['path', rule('error', { ...is('kernel', 'k'), path: '$[?(@.x)]' }), /unknown key "path"/, '"$[?'],
    ['fact as a value', rule('error', is('kernel', { fact: 'op', path: '$' })), /must be string/, '{'],
    ['fact of another subject', rule('refuse', is('verdict', 'refuted')), /cannot test "verdict"/, '"verdict"'],
    ['list', rule('error', is('kernel', 'abc', 'in')), /"in" takes a list/, '"abc"'],
    ['truth value', rule('error', is('hasContract', 'true')), /is never "true"/, '"true"'],
    ['mixture', rule('error', { ...is('kernel', 'k'), all: [] }), /exactly one of/, '{'],
  ])('with a bad %s is refused at its place', async (_, bad, reason, spelling) => {
    const error = await load([bad]).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.reason).toMatch(reason);
    const line = JSON.stringify([bad], undefined, 1).split('\n')[error.place.line - 1];
    expect(line.slice(error.place.column - 1).startsWith(spelling)).toBe(true);
  });
});
