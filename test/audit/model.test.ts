import { describe, expect, test } from 'vitest';
import { audit } from './support.js';
import { writeKernel, type Build } from './write-kernel.js';

/** Rows 2, 3, 0, 1 of a 4 by 8 matrix: a launch that both versions' wraparound formulas get right. */
const ARGS = { start: 2, M: 4, stride: 8, n: 3, zero: 0 };
const kernelOf = (build: Build) => writeKernel('*x *ids start M stride n zero', build);

const index = (k, { start }) => k.add(start, k.range(4));
const wrapped = (k, a) => k.rem(index(k, a), a.M);
const block = (k, a, rows, columns = k.range(4)) => k.add(k.rows(k.mul(rows, a.stride)), k.columns(columns));
const stacked = (k, a) => k.at(a.x, block(k, a, wrapped(k, a)));
const plain = (k, a) => k.at(a.x, index(k, a));
/** A splat of 1, then of 2. */
const growing = (k, use) => k.loop(2, [k.splat(k.add(0, 1), [4])], (_, factor) => (use(factor), [k.add(factor, 1)]));
const walk = (k, starts, use = (_) => {}) =>
  k.loop(2, starts, (_, ...carried) => (use(carried[0]), carried.map((pointers) => k.at(pointers, 4))));
/** A sum of splats, which no fold takes back to dimension 0. */
const zeroColumns = (k, a) => k.columns(k.add(k.splat(a.zero, [4]), a.zero));
const never = (k, a, shape) => k.splat(k.is(a.zero, 'sgt', 0), shape);

const UNCOVERED = 'skipped: not modelled: what triton-shared does with ';
// Only of a modulo does the model say what happens instead.
const instead = (what) => `(?:skipped: .* ${what} at (?=.*(?:modul|%))|${UNCOVERED})`;
const GATHERS = instead('falls back to a gather');
const ABORTS = instead('aborts');
const STRANDED = `${UNCOVERED}.* not the step`;

const CARRIED_INTEGERS = ABORTS + 'a loop that carries a tensor of integers';
const refusedAt = (reason) => [GATHERS + reason, ABORTS + reason];
const both = (outcome) => [outcome, outcome];

/** What is said of the kernel's last access under 2025-10 and under 2024-01. Each follows from that version's source. */
const CASES: [string, Build, string[]][] = [
  ['a stacked block', (k, a) => k.load(stacked(k, a)), both('proved')],
  [
    'a modulo on both sides of an addition',
    (k, a) => k.load(k.at(a.x, block(k, a, wrapped(k, a), wrapped(k, a)))),
    refusedAt('a modulo on both sides'),
  ],
  [
    'a modulo of a modulo',
    (k, a) => k.load(k.at(a.x, block(k, a, k.rem(wrapped(k, a), a.n)))),
    refusedAt('a modulo of a modulo'),
  ],
  [
    'a + arange % M',
    (k, a) => k.load(k.at(a.x, block(k, a, k.add(wrapped(k, a), a.n)))),
    refusedAt('a \\+ \\(arange % M\\)'),
  ],
  [
    'a modulo of a whole tile',
    (k, a) => k.load(k.at(a.x, k.rem(block(k, a, index(k, a)), a.M))),
    refusedAt('a modulo of a whole tile'),
  ],
  [
    'a modulus that varies',
    (k, a) => k.load(k.at(a.x, block(k, a, k.rem(k.range(4), index(k, a))))),
    refusedAt('a modulus that is not a scalar'),
  ],
  [
    'a modulo at rank 3',
    (k, a) => k.load(k.at(a.x, k.expand(block(k, a, wrapped(k, a)), 0))),
    refusedAt('a modulo above rank 2'),
  ],
  ['a modulo at rank 1', (k, a) => k.load(k.at(a.x, wrapped(k, a))), both('skipped: .* refuses the kernel')],
  ['a wrapping store', (k, a) => k.store(stacked(k, a), k.rows(k.range(4))), both('skipped: .* cannot store')],
  ['loaded indices', (k, a) => k.load(k.at(a.x, k.load(k.at(a.ids, k.range(4))))), refusedAt('an op')],
  ['a subtraction', (k, a) => k.load(k.at(a.x, k.op('subi', index(k, a), 1))), refusedAt('an op')],
  ['a product of two ranges', (k, a) => k.load(k.at(a.x, k.mul(index(k, a), k.range(4)))), refusedAt('an op')],
  ['a widened index', (k, a) => k.load(k.at(a.x, k.resize(index(k, a), 'i64'))), ['proved', ABORTS + 'an op']],
  [
    'a product of two splats',
    (k, a) => k.load(k.at(a.x, k.add(k.range(4), k.mul(k.splat(a.n, [4]), a.M)))),
    ['proved', ABORTS + 'a product of two splats'],
  ],
  [
    'a stride times a modulo',
    (k, a) => k.load(k.at(a.x, k.add(k.rows(k.mul(a.stride, wrapped(k, a))), k.columns(k.range(4))))),
    ['proved', ABORTS + 'a modulo on the right'],
  ],
  ['a pointer that is only a splat', (k, a) => k.load(k.splat(a.x, [4])), refusedAt('a pointer that is only a splat')],
  [
    'a stacked block on a moved base',
    (k, a) => k.load(k.at(k.at(a.x, a.zero), block(k, a, wrapped(k, a)))),
    ['refuted: .* move the modulus', 'proved'],
  ],
  [
    'an offset added to the wrapping columns',
    (k, a) => k.load(k.at(a.x, k.add(block(k, a, k.range(4), wrapped(k, a)), zeroColumns(k, a)))),
    [GATHERS + 'an offset added', 'proved'],
  ],
  [
    'a splat of both dimensions added to the wrapping columns',
    (k, a) => k.load(k.at(a.x, k.add(block(k, a, k.range(4), wrapped(k, a)), k.add(zeroColumns(k, a), a.zero)))),
    [GATHERS + 'an offset added', 'proved'],
  ],
  [
    'a base that is chosen at run time',
    (k, a) => k.load(k.at(k.select(k.is(a.n, 'sgt', 0), a.x, k.at(a.x, 4)), k.range(4))),
    both(UNCOVERED),
  ],
  ['a modulo of a splat', (k, a) => k.load(k.at(a.x, block(k, a, k.rem(k.splat(a.n, [4]), a.M)))), both(UNCOVERED)],

  ['an upper bound', (k, a) => k.load(plain(k, a), k.is(index(k, a), 'slt', a.n)), both('proved')],
  [
    'an upper bound below the start',
    (k, a) => k.load(plain(k, a), k.is(index(k, a), 'slt', a.zero)),
    ['proved', 'refuted: .* crashes'],
  ],
  ['an unsigned bound', (k, a) => k.load(plain(k, a), k.is(index(k, a), 'ult', a.n)), ['proved', ABORTS + 'a mask']],
  [
    'a bound that is written the other way round',
    (k, a) => k.load(plain(k, a), k.is(a.n, 'sgt', index(k, a))),
    refusedAt('a mask'),
  ],
  [
    'a lower bound of 0',
    (k, a) => k.load(plain(k, a), k.is(k.add(index(k, a), -3), 'sge', 0)),
    ['refuted: .* ignores a part', ABORTS + 'a mask'],
  ],
  [
    'a comparison of a whole tile',
    (k, a) => k.load(stacked(k, a), k.is(k.columns(k.range(4)), 'slt', a.n)),
    refusedAt('a mask'),
  ],
  [
    'a false splat as the whole mask',
    (k, a) => k.load(plain(k, a), never(k, a, [4])),
    both('refuted: .* ignores a part'),
  ],
  [
    'a false splat beside a bound',
    (k, a) => k.load(plain(k, a), k.op('andi', k.is(index(k, a), 'slt', a.n), never(k, a, [4]))),
    ['proved', ABORTS + 'a mask'],
  ],
  [
    'a false splat that only empties the wrapping dimension',
    (k, a) => k.load(stacked(k, a), k.rows(k.op('andi', k.is(k.range(4), 'slt', a.M), never(k, a, [4])))),
    ['refuted: .* ignores a part', ABORTS + 'a mask'],
  ],
  [
    'a mask on the wrapping dimension',
    (k, a) => k.load(stacked(k, a), k.rows(k.is(k.range(4), 'slt', a.n))),
    ['refuted: .* ignores a part', 'proved'],
  ],
  [
    'an `other` that is no splat',
    (k, a) => k.load(stacked(k, a), k.rows(k.is(k.range(4), 'slt', a.n)), k.rows(k.range(4))),
    refusedAt('an "other" value'),
  ],

  [
    'a carried index',
    (k, a) => k.loop(2, [index(k, a)], (_, at) => (k.load(k.at(a.x, at), k.is(at, 'slt', a.n)), [k.add(at, 4)])),
    ['proved', ABORTS + 'a loop that carries a tensor of integers'],
  ],
  [
    'a mask on a carried index that counts down',
    (k, a) =>
      k.loop(2, [k.add(index(k, a), 4)], (_, at) => (k.load(plain(k, a), k.is(at, 'slt', a.n)), [k.op('subi', at, 1)])),
    [STRANDED, ABORTS + 'a mask'],
  ],
  [
    'a carried pointer argument',
    (k, a) => k.loop(2, [a.x], (_, base) => (k.load(k.at(base, k.range(4))), [k.at(base, 4)])),
    both('skipped: .*a loop that starts from a pointer argument'),
  ],
  [
    'nested loops that carry pointers',
    (k, a) =>
      k.loop(2, [plain(k, a)], (_, outer) => [
        k.at(k.loop(2, [outer], (_, inner) => (k.load(inner), [k.at(inner, 4)]))[0], 1),
      ]),
    ['proved', ABORTS + 'nested loops'],
  ],
  [
    'a load straight from the result of a loop',
    (k, a) => k.load(k.loop(2, [stacked(k, a)], (_, pointers) => [k.at(pointers, 1)])[0]),
    both(UNCOVERED),
  ],
  [
    'a carried splat as a factor',
    (k, a) => growing(k, (factor) => k.load(k.at(a.x, k.mul(k.range(4), factor)))),
    ['refuted: .* other offsets', CARRIED_INTEGERS],
  ],
  [
    'a carried splat that is scaled',
    (k, a) => growing(k, (at) => k.load(k.at(a.x, k.add(k.range(4), k.mul(at, a.stride))))),
    ['proved', CARRIED_INTEGERS],
  ],
  [
    'a splat times a carried splat',
    (k, a) => growing(k, (at) => k.load(k.at(a.x, k.add(k.range(4), k.mul(a.stride, k.add(at, 1)))))),
    ['refuted', CARRIED_INTEGERS],
  ],
  [
    'a carried splat as the modulus',
    (k, a) => growing(k, (more) => k.load(k.at(a.x, block(k, a, k.rem(index(k, a), k.add(more, 3)))))),
    ['refuted: .* another modulus', CARRIED_INTEGERS],
  ],
  [
    'a mask on a carried splat',
    (k, a) => growing(k, (at) => k.load(plain(k, a), k.is(at, 'slt', a.n))),
    [UNCOVERED + 'a mask on a carried splat', ABORTS + 'a mask'],
  ],
  [
    'a mask on a carried row',
    (k, a) =>
      k.loop(2, [k.expand(index(k, a), 0)], (_, at) => (k.load(k.at(a.x, at), k.is(at, 'slt', a.n)), [k.add(at, 4)])),
    [UNCOVERED + 'a mask on a carried index', CARRIED_INTEGERS],
  ],
  [
    'a mask on an index that a loop in a branch carries',
    (k, a) =>
      k.when(k.is(a.n, 'sgt', 0), () =>
        k.loop(2, [index(k, a)], (_, at) => (k.load(plain(k, a), k.is(at, 'slt', a.n)), [k.add(at, 4)])),
      ),
    ['proved', ABORTS + 'a mask'],
  ],
  [
    'a mask on an index that an inner loop carries',
    (k, a) =>
      k.loop(2, [], () => {
        k.loop(2, [index(k, a)], (_, at) => (k.load(plain(k, a), k.is(at, 'slt', a.n)), [k.add(at, 4)]));
      }),
    refusedAt('a mask'),
  ],
  [
    'a carried index of 64 bits',
    (k, a) => k.loop(2, [k.resize(k.range(4), 'i64')], (_, at) => (k.load(k.at(a.x, at)), [k.add(at, 4)])),
    ['proved', CARRIED_INTEGERS],
  ],
  [
    'pointers that take a loaded step',
    (k, a) => k.loop(2, [plain(k, a)], (_, at) => [k.at(at, k.load(at))]),
    [STRANDED, ABORTS + 'an op'],
  ],
  [
    'a carried splat of pointers',
    (k, a) => walk(k, [k.splat(a.x, [4])], (at) => k.load(at)),
    ['proved', ABORTS + 'a loop that carries a splat'],
  ],
  [
    'a block on a scalar pointer that a loop returns',
    (k, a) => k.load(k.at(walk(k, [k.at(a.x, a.n)])[0], block(k, a, wrapped(k, a)))),
    [GATHERS + 'a scalar pointer that a loop returns', UNCOVERED],
  ],
  [
    'pointers that keep their place from one loop to the next',
    (k, a) => walk(k, walk(k, [plain(k, a)]), (at) => k.load(at)),
    ['proved', UNCOVERED],
  ],
  [
    'pointers that change places between two loops',
    (k, a) => {
      const [, second] = walk(k, [k.at(a.ids, k.range(4)), plain(k, a)], (at) => k.load(at));
      walk(k, [second], (at) => k.load(at));
    },
    [UNCOVERED + 'a value that changes places', UNCOVERED],
  ],
  [
    'carried pointers around a loop that has none',
    (k, a) => walk(k, [plain(k, a)], (at) => (k.loop(2, [], () => void k.load(a.ids)), k.load(at))),
    ['proved', ABORTS + 'nested loops'],
  ],
  [
    'a wrapping vector of pointers that becomes a block',
    (k, a) => k.load(k.at(k.rows(k.at(a.x, k.mul(wrapped(k, a), a.stride))), k.columns(k.range(4)))),
    ['proved', ABORTS + 'a vector of pointers'],
  ],
  [
    'a lower bound that is a splat of 0',
    (k, a) => k.load(plain(k, a), k.is(k.add(index(k, a), -3), 'sge', k.constant(0, a.n))),
    ['refuted: .* ignores a part', ABORTS + 'a mask'],
  ],
  [
    'a lower bound on the columns of a stacked block',
    (k, a) => k.load(stacked(k, a), k.columns(k.is(k.range(4), 'sge', a.n))),
    [UNCOVERED + 'the row-wise gather', ABORTS + 'a mask'],
  ],
  [
    'a splat condition beside a comparison of a whole tile',
    (k, a) => k.load(stacked(k, a), k.op('andi', k.is(k.columns(k.range(4)), 'slt', a.n), never(k, a, [4, 4]))),
    [UNCOVERED + 'a scalar condition', ABORTS + 'a mask'],
  ],
  [
    'a mask on one lane',
    (k, a) => k.load(k.at(a.x, k.range(1)), k.is(k.add(a.n, k.range(1)), 'slt', a.zero)),
    ['proved', ABORTS + 'a mask'],
  ],
  [
    'a mask on one lane that is broadcast',
    (k, a) => k.load(plain(k, a), k.broadcast(k.is(k.splat(a.n, [1]), 'slt', a.zero), [4])),
    ['refuted: .* ignores a part', ABORTS + 'a mask'],
  ],
  [
    'a range of one lane that is broadcast',
    (k, a) => k.load(k.at(a.x, k.broadcast(k.range(1), [4]))),
    ['proved', 'refuted: .* other offsets'],
  ],
  [
    'a splat that is expanded along the columns of a stacked block',
    (k, a) => k.load(k.at(stacked(k, a), k.columns(k.splat(a.zero, [4])))),
    ['refuted: .* move the modulus', 'proved'],
  ],
  [
    'a splat of a literal 0 added to a stacked block',
    (k, a) => k.load(k.at(stacked(k, a), k.constant(0, a.n))),
    both('proved'),
  ],
  [
    'an `other` that is a broadcast splat',
    (k, a) => k.load(plain(k, a), k.is(index(k, a), 'slt', a.n), k.broadcast(k.splat(a.n, [1]), [4])),
    ['proved', ABORTS + 'an "other" value'],
  ],
  [
    'an index that a loop doubles',
    (k, a) => k.loop(a.n, [k.range(4)], (_, at) => (k.load(k.at(a.x, at)), [k.mul(at, 2)])),
    ['proved', CARRIED_INTEGERS],
  ],
  [
    'a modulo that only the step of a loop takes',
    (k, a) => k.loop(2, [k.range(4)], (_, at) => (k.load(k.at(a.x, at)), [k.rem(k.add(at, 2), a.M)])),
    ['refuted: .* other offsets', CARRIED_INTEGERS],
  ],
];

describe.each(['2025-10', '2024-01'] as const)('the model of %s', (model) => {
  test.each(CASES)('%s', async (_, build, outcomes) => {
    const findings = await audit(kernelOf(build), { args: ARGS }, { model, checks: ['triton-shared-agrees'] });
    const { verdict, message } = findings.at(-1);
    expect(`${verdict}: ${message}`).toMatch(new RegExp(`^${outcomes[Number(model === '2024-01')]}`));
  });
});

test('an index that counts in twos is a fault of the layout alone', async () => {
  const kernel = kernelOf((k, a) => k.load(k.at(a.x, block(k, a, k.rem(k.add(k.mul(k.range(4), 2), 1), 5)))));
  const findings = await audit(kernel, { args: ARGS }, { checks: ['lowering'] });
  expect(findings.filter(({ verdict }) => verdict === 'refuted').map(({ check }) => check)).toEqual([
    'triton-shared-agrees',
    'supported-layout',
  ]);
});

describe('one-modulo-per-dimension', () => {
  const check = async (build: Build, contract?) =>
    (await audit(kernelOf(build), contract, { checks: ['one-modulo-per-dimension'] }))[0];
  const added: Build = (k, a) => k.load(k.at(a.x, k.add(wrapped(k, a), k.rem(k.range(4), a.n))));

  test('is refuted across an addition, by a lane that both moduli decide', async () => {
    const { verdict, counterexample } = await check(added);
    expect(verdict).toBe('refuted');
    const [{ start, M, n }, [lane]] = [counterexample.launch.args as typeof ARGS, counterexample.lane];
    expect(counterexample.expected).toBe(((start + lane) % M) + (lane % n));
    expect(counterexample.actual).not.toBe(counterexample.expected);
  });

  test('is refuted for a modulo of a modulo', async () => {
    expect((await check((k, a) => k.load(k.at(a.x, k.rem(wrapped(k, a), a.n))))).verdict).toBe('refuted');
  });

  test('is proved where the contract keeps the second modulo from ever wrapping', async () => {
    expect((await check(added, { assume: ['n >= 4'] })).verdict).toBe('proved');
  });

  test('is proved for a modulo in each dimension', async () => {
    expect((await check((k, a) => k.load(k.at(a.x, block(k, a, wrapped(k, a), wrapped(k, a)))))).verdict).toBe(
      'proved',
    );
  });
});
