import fc from 'fast-check';
import type { ContractJson } from '../../../src/input/contract/contract.js';
import { Choices } from '../../whole/generated/choices.js';
import { Writer } from '../../whole/generated/writer.js';
import { Expressions, POINTER, TABLE_SIZE } from './expressions.js';
import { Statements } from './statements.js';

/** A kernel, and a contract that allows few enough launches to run them all. */
export interface Problem {
  readonly text: string;
  readonly contract: ContractJson;
  /** For each integer argument, all the values that the contract may allow. */
  readonly candidates: Record<string, number[]>;
}

const LARGE_STARTS = { i8: [30, 62, 125], i16: [126, 16382, 32765], i32: [32766, 2 ** 30 - 2, 2 ** 31 - 3] };
const RELATIONS = [
  'a >= n',
  'a != b',
  'b % 2 == 0',
  'a + n <= b + 2',
  'a == b or n == 1',
  'b == n + 1',
  'a % max(n, 1) == 0',
];
const SIZES = [8, 8, 64, 'n', 'n + 4', '4 * n + 4', 'a + 4', 300, 'a * b + 8', 2 ** 32];

function buildProblem([forKernel, forContract]: number[][]): Problem {
  const [choose, pick] = [new Choices(forKernel), new Choices(forContract)];
  const element = choose.of('i8', 'i32', 'i8', 'i32', 'i16');
  const out = new Writer();
  new Statements(out, choose, new Expressions(out, choose, element), choose.of([4], [4], [2, 2])).kernel();
  const body = out.lines.join('\n');
  const mentions = (name) => new RegExp(`%${name}\\b`).test(body);
  const parameters = [
    ...['x', 'y'].map((name) => `%${name}: ${POINTER}`),
    ...['ids', 'state'].map((name) => `%${name}: !tt.ptr<${element}>`),
    ...['a', 'b', 'n'].map((name) => `%${name}: ${element}`),
  ];

  const start = () => (pick.chance(35) ? pick.of(...LARGE_STARTS[element]) : pick.of(0, 1, 2));
  const contract: ContractJson = { args: {}, assume: [], buffers: {} };
  const candidates = {};
  for (const [name, low, count] of [
    ['a', start(), 3],
    ['b', start(), 2],
    ['n', pick.of(0, 1), 4],
  ] as const) {
    const isFixed = name !== 'n' && (!mentions(name) || pick.chance(10));
    const fixed = mentions(name) && name === 'b' ? pick.of(low, -1, -3) : low;
    candidates[name] = isFixed ? [fixed] : Array.from({ length: count }, (_, at) => low + at);
    if (isFixed) contract.args[name] = fixed;
    else contract.assume.push(`${low} <= ${name} < ${low + count}`);
  }
  if (pick.chance(20)) contract.assume.push(pick.of(...RELATIONS));
  contract.grid = [pick.of<number | string>(2, 3, 'n', 'cdiv(n, 2)', 1), pick.of(1, 1, 2)];
  for (const name of ['x', 'y']) contract.buffers[name] = { size: pick.of<number | string>(...SIZES) };
  for (const name of ['ids', 'state'].filter(mentions)) {
    const low = pick.chance(20) ? -1 : start();
    contract.buffers[name] = pick.chance(10)
      ? { data: [low + 1, low] }
      : { size: TABLE_SIZE, values: pick.chance(15) ? ['n - 1', 'n'] : [low, low + 1] };
  }
  return { text: `tt.func public @small(${parameters.join(', ')}) {\n${body}\n}\n`, contract, candidates };
}

const tape = (length) => fc.noBias(fc.array(fc.nat(0xffff), { minLength: length, maxLength: length }));

export const problems: fc.Arbitrary<Problem> = fc.tuple(tape(400), tape(40)).map(buildProblem);
