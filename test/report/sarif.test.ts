import { expect, test } from 'vitest';
import { ALL_CHECKS } from '../../src/audit/finding.js';
import { formatSarif } from '../../src/report/sarif.js';
import { example, finding, hostile, overflow, report } from './samples.js';
import { sarifErrors } from './schemas.js';

function runOf(audit, locate = (file) => `src/${file}`) {
  const log = JSON.parse(formatSarif(audit, { version: '1.2.3', locate }));
  expect(sarifErrors(log)).toEqual([]);
  return log.runs[0];
}

const placeOf = ({ physicalLocation: { artifactLocation, region } }) => `${artifactLocation.uri}:${region.startLine}`;

test('the schema does reject a bad log', () => {
  expect(sarifErrors({ version: '2.1.0', runs: [{ tool: {} }] })).not.toEqual([]);
});

test('every check has a rule, and a clean audit has no results', () => {
  const { tool, results } = runOf(report([finding({ verdict: 'proved', severity: 'none' })]));
  expect(tool.driver.rules.map(({ id }) => id)).toEqual(Object.values(ALL_CHECKS).flat());
  expect(results).toEqual([]);
});

test('a result points at the Python line, and relates the TTIR line', () => {
  const effect = finding({ check: 'triton-shared-agrees', causedBy: 'single-wrap' });
  const { tool, results } = runOf(report([effect, finding({ counterexample: example(), safeWhen: ['M >= 4'] })]));
  expect(results).toHaveLength(1);
  const [{ ruleIndex, level, locations, relatedLocations, message }] = results;
  expect([tool.driver.rules[ruleIndex].id, level]).toEqual(['single-wrap', 'warning']);
  expect([...locations, ...relatedLocations].map(placeOf)).toEqual(['src/ring.py:4', 'ring.ttir:3']);
  expect(message.text).toMatch(/with M = 2[^]*safe when M >= 4/);
});

test('an overflow points at the op that wraps', () => {
  const [{ locations, relatedLocations }] = runOf(report([overflow(2)])).results;
  expect([...locations, ...relatedLocations].map(placeOf)).toEqual(['src/ring.py:2', 'ring.ttir:2', 'src/ring.py:4']);
});

test.each([
  ['./my kernels/größe#1?.ttir', 'my%20kernels/gr%C3%B6%C3%9Fe%231%3F.ttir'],
  ['a:b/100%.ttir', 'a%3Ab/100%25.ttir'],
  ['/tmp/a b.ttir', 'file:///tmp/a%20b.ttir'],
  ['C:\\k\\a b.ttir', 'file:///C:/k/a%20b.ttir'],
  ['\ud800.ttir', '%EF%BF%BD.ttir'],
])('without its Python file, a result falls back to %j', (file, uri) => {
  const [{ locations }] = runOf(report([finding()], { file }), () => undefined).results;
  expect(locations.map(placeOf)).toEqual([`${uri}:3`]);
});

test('hostile names give a valid log with no links or placeholders', () => {
  expect(runOf(hostile().report).results).toHaveLength(1);
  const [{ message }] = runOf(hostile('[a](b) {0}').report).results;
  expect(message.text.split('\n')[0]).toBe('[a] (b) {{0}}');
});
