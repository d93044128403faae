import { expect, test } from 'vitest';
import { formatReport } from '../../src/report/text.js';

const scope = { entries: [], variants: 1, launches: 1, asRan: [], unexplored: [] };
const at = (line, check, more = {}) => ({
  check,
  verdict: 'refuted',
  severity: 'warning',
  line,
  op: 'tt.load',
  source: `k.py:${line}:1`,
  message: `fault ${line}`,
  ...more,
});

function textOf(...findings) {
  const kernel = { file: 'k.py', name: 'k', contract: 'k.py', assumptions: [], accesses: [], findings, scope };
  return formatReport({ version: 1, kernels: [kernel] }, { color: false, summary: true, readSource: () => undefined });
}

const headings = (text) => text.match(/^(?:error|warning)\[[\w-]+\]/gm);

test('warnings that need the same kind of input are listed under the first', () => {
  const layout = { onlyWith: 'another layout' };
  const huge = { onlyWith: 'a huge size' };
  const text = textOf(
    at(1, 'out-of-bounds', layout),
    at(2, 'out-of-bounds', layout),
    at(3, 'data-race', layout),
    at(4, 'integer-overflow', huge),
    at(5, 'launch-limit', huge),
  );
  expect(headings(text)).toEqual(['warning[out-of-bounds]', 'warning[integer-overflow]', 'warning[launch-limit]']);
  expect(text).toContain('the same once more, at k.py:2; also data-race at k.py:3');
});

test('every error keeps its place and its message', () => {
  const text = textOf(at(1, 'out-of-bounds', { severity: 'error' }), at(2, 'out-of-bounds', { severity: 'error' }));
  expect(headings(text)).toEqual(['error[out-of-bounds]']);
  expect(text).toContain('also at k.py:2, in k: fault 2');
  expect(text).toContain('2 errors');
});

test('an open question that an overflow leaves is folded into it', () => {
  const open = { verdict: 'unknown', followsFrom: { line: 1, source: 'k.py:1:1' } };
  const text = textOf(at(1, 'integer-overflow'), at(2, 'division-by-zero', open));
  expect(headings(text)).toEqual(['warning[integer-overflow]']);
  expect(text).toContain('leaves division-by-zero undecided at k.py:2');
});

test('the sizes to which a variant was narrowed read as one condition', () => {
  const modestSizes = ['x.size.0 <= 2**30', 'x.size.0 * x.size.1 <= 2**30'];
  expect(textOf(at(1, 'out-of-bounds', { safeWhen: ['n % 4 == 0', ...modestSizes], modestSizes }))).toContain(
    "safe when n % 4 == 0 and no size, numel() or view's sum of size * max(stride, 1) is over 2^30",
  );
});

test('a bound that only looks like one of those is shown', () => {
  expect(textOf(at(1, 'out-of-bounds', { safeWhen: ['n * n <= 2**30'] }))).toContain('safe when n * n <= 2**30');
});
