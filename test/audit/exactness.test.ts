import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { audit, unproved, verdictOf } from './support.js';
import { writeKernel, type Build } from './write-kernel.js';

interface Given {
  assume?: string[];
  grid?: (string | number)[];
  x?: object;
  ids?: object;
  /** The type of the elements of `ids`. */
  element?: string;
}

function auditSafety(build: Build, { assume = [], grid = [1], x = { size: 'n' }, ids, element = 'i32' }: Given = {}) {
  const text = writeKernel('*x *ids n m', (k, args) =>
    build(k, { ...args, ids: { ...args.ids, element: `!tt.ptr<${element}>` } }),
  ).replace('%ids: !tt.ptr<i32>', `%ids: !tt.ptr<${element}>`);
  const contract = {
    assume: ['1 <= n <= 1000', 'm <= 1000', ...assume],
    grid,
    buffers: { x, ids: ids ?? { size: 4, values: [0, 'n - 1'] } },
  };
  return audit(text, contract, { checks: ['safety'] });
}

const I32 = { element: 'i32', shape: [] };
const lanesOf = (k, ids) => k.load(k.at(ids, k.range(4)));
const zeros = (k) => k.splat(k.constant(0, I32), [4]);

function repeatWhile(k, start, test, body) {
  const [result, before, after] = [0, 1, 2].map(() => k.fresh(I32));
  k.line(`${result.name} = scf.while (${before.name} = ${start.name}) : (i32) -> i32 {`);
  k.region(() => k.line(`scf.condition(${test(before).name}) ${before.name} : i32`));
  k.line(`} do {\n^bb0(${after.name}: i32):`);
  k.region(() => k.line(`scf.yield ${body(after).name} : i32`));
  k.line('}');
}

describe('an index is proved to fit, and refuted once it is 1 larger', () => {
  type Shifted = (k, args, touch: (index, ...mask) => unknown) => unknown;

  test.each<[string, Shifted, Given?]>([
    [
      'from a table that the program then overwrites',
      (k, { ids, n }, touch) => (touch(k.load(k.at(ids, k.programId()))), k.store(k.at(ids, k.programId()), n)),
      { grid: [4] },
    ],
    [
      'from a table that a loop overwrites behind itself',
      (k, { ids, n }, touch) => k.loop(4, [], (turn) => (touch(k.load(k.at(ids, turn))), k.store(k.at(ids, turn), n))),
    ],
    [
      'from unsigned bytes',
      (k, { ids }, touch) => touch(k.cast('extui', k.load(ids), 'i32')),
      { element: 'i8', ids: { size: 1, values: [0, 199] }, x: { size: 200 } },
    ],
    [
      'from a boolean that is read as a byte',
      (k, { ids }, touch) => {
        const bytes = k.define(`tt.bitcast ${ids.name} : !tt.ptr<i1> -> !tt.ptr<i8>`, {
          element: '!tt.ptr<i8>',
          shape: [],
        });
        touch(k.cast('extui', k.load(bytes), 'i32'));
      },
      { element: 'i1', ids: { size: 1 }, x: { size: 2 } },
    ],
    [
      'from either of two tables',
      (k, { x, ids, m }, touch) => touch(k.load(k.select(k.is(m, 'eq', 7), ids, x))),
      { x: { size: 'n', values: [0, 0] } },
    ],
    [
      'taken out of a vector by a sum',
      (k, { ids, m }, touch) =>
        touch(k.fold('reduce', 'addi', k.select(k.is(k.range(4), 'eq', m), lanesOf(k, ids), zeros(k)), 0)),
    ],
    [
      'that is the last lane inside a mask',
      (k, { n }, touch) =>
        touch(k.fold('reduce', 'maxsi', k.select(k.is(k.range(4), 'slt', n), k.range(4), zeros(k)), 0)),
    ],
    [
      'that counts the lanes kept so far',
      (k, { ids }, touch) => {
        const kept = k.is(lanesOf(k, ids), 'sgt', 0);
        touch(k.add(k.fold('scan', 'addi', k.cast('extui', kept, 'i32'), 0), -1), kept);
      },
      { x: { size: 4 } },
    ],
    [
      'that remembers an iteration',
      (k, { ids, n }, touch) =>
        touch(k.loop(n, [0], (turn, best) => [k.select(k.is(k.load(k.at(ids, turn)), 'sgt', 0), turn, best)])[0]),
      { ids: { size: 'n' } },
    ],
    [
      'that starts over at the end of a ring',
      (k, { n, m }, touch) =>
        k.loop(
          m,
          [0],
          (_, at) => (touch(at), [k.select(k.is(k.add(at, 1), 'eq', n), k.constant(0, I32), k.add(at, 1))]),
        ),
    ],
    [
      'that doubles',
      (k, { n }, touch) =>
        repeatWhile(
          k,
          k.constant(1, I32),
          (step) => k.is(step, 'slt', n),
          (step) => (touch(step), k.mul(step, 2)),
        ),
    ],
    [
      'gathered by the iteration from lanes that move at different speeds',
      (k, _, touch) =>
        k.loop(
          4,
          [zeros(k)],
          (turn, lanes) => (touch(k.gather(lanes, k.splat(turn, [4]), 0)), [k.add(lanes, k.range(4))]),
        ),
      { x: { size: 10 } },
    ],
  ])('%s', async (_, build, given) => {
    const shiftedBy = (shift: number) =>
      auditSafety(
        (k, args) => build(k, args, (index, ...mask) => k.load(k.at(args.x, k.add(index, shift)), ...mask)),
        given,
      );
    expect(unproved(await shiftedBy(0))).toEqual([]);
    expect(verdictOf(await shiftedBy(1), 'out-of-bounds')).toBe('refuted');
  });
});

describe('the values of a table do not hold', () => {
  test.each<[string, Build, Given?]>([
    [
      'where another program writes it',
      (k, { x, ids, n }) => (k.load(k.at(x, k.load(ids))), k.store(k.at(ids, k.programId()), n)),
      { grid: [4] },
    ],
    [
      'where an earlier iteration has written it',
      (k, { x, ids, n }) =>
        k.loop(3, [], (turn) => (k.load(k.at(x, k.load(k.at(ids, turn)))), k.store(k.at(ids, k.add(turn, 1)), n))),
    ],
    [
      'where a write is aimed by a value that was itself overwritten',
      (k, { x, ids, n }) => {
        k.store(k.at(ids, 1), k.constant(2, I32));
        k.store(k.at(ids, k.load(k.at(ids, 1))), n);
        k.load(k.at(x, k.load(k.at(ids, 2))));
      },
      { ids: { size: 4, values: [0, 0] } },
    ],
  ])('%s', async (_, build, given) => {
    expect(verdictOf(await auditSafety(build, given), 'out-of-bounds')).toMatch(/refuted|unknown/);
  });
});

describe('a lane that a loop carries is not mistaken for', () => {
  test.each<[string, (k, lanes) => unknown]>([
    ['the largest lane', (k, lanes) => k.splat(k.fold('reduce', 'maxsi', lanes, 0), [4])],
    ['a gathered lane', (k, lanes) => k.gather(lanes, k.splat(k.constant(3, I32), [4]), 0)],
  ])('%s', async (_, largestOf) => {
    // The lanes are 0 to 3, then -3 to 0. Each less itself would be 0.
    const findings = await auditSafety(
      (k, { x }) =>
        k.loop(2, [k.range(4)], (_, lanes) => {
          k.load(k.at(x, k.fold('reduce', 'minsi', lanes, 0)));
          k.load(k.at(x, k.gather(lanes, zeros(k), 0)));
          return [k.op('subi', lanes, largestOf(k, lanes))];
        }),
      { x: { size: 4 } },
    );
    const verdicts = findings.filter(({ check }) => check === 'out-of-bounds').map(({ verdict }) => verdict);
    expect(verdicts).toHaveLength(2);
    expect(verdicts).not.toContain('proved');
  });
});

describe('an overflow is found', () => {
  test.each<[string, Build]>([
    [
      'that skips a branch with an assumption in it',
      (k, { x, n }) => {
        const isPositive = k.is(k.mul(n, 2 ** 22), 'sgt', 0);
        k.when(isPositive, () => (k.assume(isPositive), k.load(x)));
      },
    ],
    [
      'that skips a branch with a loop in it',
      (k, { x, n }) => {
        const size = k.mul(n, 2 ** 22);
        k.when(k.is(size, 'sgt', 0), () => k.loop(3, [size], (_, left) => (k.load(x), [k.op('divsi', left, 2)])));
      },
    ],
    [
      'in an integer that becomes a pointer',
      (k, { n }) => {
        const address = k.cast('extsi', k.mul(n, 2 ** 22), 'i64');
        k.load(k.define(`tt.int_to_ptr ${address.name} : i64 -> !tt.ptr<i32>`, { element: '!tt.ptr<i32>', shape: [] }));
      },
    ],
  ])('%s', async (_, build) => {
    expect(verdictOf(await auditSafety(build), 'integer-overflow')).toBe('refuted');
  });
});

test('the midpoint of a binary search overflows in its second step', async () => {
  const text = readFileSync(new URL('realistic/binary_search.ttir', import.meta.url), 'utf8');
  const onIntegers = text
    .replace('cmpf olt', 'cmpi slt')
    .replace('arith.sitofp', 'arith.bitcast')
    .replaceAll('f32', 'i32');
  const findings = await audit(onIntegers, { grid: [1] }, { checks: ['integer-overflow'] });
  expect(findings.find(({ verdict }) => verdict === 'refuted')?.counterexample.iterations).toEqual([1]);
});

describe('tl.multiple_of', () => {
  test('is false of a run whose first lane is masked off', async () => {
    const findings = await auditSafety((k, { x }) => {
      const [lanes, ones] = [k.range(8), k.splat(k.constant(1, I32), [8])];
      const hints = ['contiguity', 'divisibility'].map((hint) => `tt.${hint} = dense<8> : tensor<1xi32>`).join(', ');
      const hinted = k.define(`arith.addi ${lanes.name}, ${ones.name} {${hints}} : tensor<8xi32>`, lanes);
      k.load(k.at(x, hinted), k.is(lanes, 'sge', 4));
    });
    expect(verdictOf(findings, 'false-hint')).toBe('refuted');
  });

  test.each([
    ['[16, 1]', 'proved'],
    ['[16, 16]', 'proved'],
    ['[1, 16]', 'refuted'],
  ])('with %s on a column-major tile is %s', async (counts, verdict) => {
    const findings = await auditSafety((k, { x }) => {
      const [rows, columns] = [k.rows(k.range(4)), k.columns(k.mul(k.range(4), 16))];
      const hint = `{tt.divisibility = dense<${counts}> : tensor<2xi32>}`;
      k.load(k.at(x, k.define(`arith.addi ${rows.name}, ${columns.name} ${hint} : tensor<4x4xi32>`, rows)));
    });
    expect(verdictOf(findings, 'false-hint')).toBe(verdict);
  });

  test.each([
    [16, 32, 'proved'],
    [3, 5, 'refuted'],
    [3, 16, 'skipped'],
    [16, 3, 'skipped'],
  ])('on a loop whose results step by %i and %i is %s', async (first, second, verdict) => {
    const findings = await auditSafety((k, { x, n }) => {
      const [a, b] = k.loop(n, [0, 0], (_, one, other) => [k.add(one, first), k.add(other, second)]);
      k.line('{tt.divisibility = dense<16> : tensor<1xi32>}');
      k.lines.push(k.lines.splice(-2).join(' '));
      k.load(k.at(x, k.add(a, b)));
    });
    expect(verdictOf(findings, 'false-hint')).toBe(verdict);
  });
});

describe('a store through listed indices', () => {
  const scatter = (k, { x, ids }) => {
    const at = k.at(x, k.load(k.at(ids, k.programId())));
    k.store(at, k.constant(0, I32));
  };
  const raceWith = async (data) =>
    verdictOf(await auditSafety(scatter, { grid: [data.length], x: { size: 1000 }, ids: { data } }), 'data-race');
  const shuffled = (count) => Array.from({ length: count }, (_, at) => (at * 37) % count);

  test.each([5, 200, 1000])('has no race if all %i differ', async (count) => {
    expect(await raceWith(shuffled(count))).toBe('proved');
  });

  test('races if one repeats', async () => {
    expect(await raceWith([...shuffled(5), 2])).toBe('refuted');
    expect(await raceWith([...shuffled(999), 2])).not.toBe('proved');
  });
});

test('an unsigned remainder by a power of two hides the wrapping of a hash', async () => {
  const hashed = (k, { x, n }) =>
    k.load(k.at(x, k.op('remui', k.op('muli', n, k.constant(-1640531535, I32)), k.constant(1024, I32))));
  expect(unproved(await auditSafety(hashed, { x: { size: 1024 } }))).toEqual([]);
});
