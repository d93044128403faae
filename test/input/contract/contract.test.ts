import { expect, test } from 'vitest';
import { bindContract } from '../../../src/input/contract/bind.js';
import { mergeContracts } from '../../../src/input/contract/contract.js';
import { fixLaunch } from '../../../src/input/contract/fix-launch.js';
import { contractFromFlags, readContract } from '../../../src/input/contract/read.js';
import { parseModules } from '../../../src/input/ir/parse.js';

const [{ functions }] = parseModules(
  `tt.func public @k(%p: !tt.ptr<i8>, %n: i32, %big: i64, %x: f32) { tt.return }
   tt.func public @sibling(%m: i32) { tt.return }`,
  'k',
);
const [kernel] = functions;
const bind = async (text, siblings) => bindContract(await readContract(text, 'c'), kernel, siblings);
const launchOf = async (parts) =>
  fixLaunch(await bind(JSON.stringify({ args: { n: 5, big: 0, x: 0 }, ...parts })), kernel);

test('a launch is evaluated, with every digit kept', async () => {
  const text = `{ // Comments and trailing commas are allowed.
    "args": {"n": 4294967295, "big": 9007199254740993, "x": "-inf"},
    "assume": ["grid_x == 3"],
    "grid": ["2 - n", 2],
    "buffers": {"p": {"data": [255, true], "values": ["n", 1]},},
  }`;
  expect(fixLaunch(await bind(text), kernel)).toMatchObject({
    args: new Map(Object.entries({ n: -1n, big: 9007199254740993n, x: -Infinity })),
    grid: [3, 2, 1],
    buffers: new Map([['p', expect.objectContaining({ size: 2n, data: [-1n, 1n], values: [-1n, 1n] })]]),
  });
});

test('flags override the file, and add to its assumptions', async () => {
  const file = { args: { n: 1, big: 2 }, assume: ['n > 0'], grid: [9], buffers: { p: { size: 1, values: [0, 3] } } };
  const flags = { arg: ['%n=8', 'x = 0.5'], assume: ['big > 0'], grid: 'cdiv(n, 3),2', size: ['p=n * big'] };
  const merged = mergeContracts([await readContract(JSON.stringify(file), 'c'), contractFromFlags(flags)]);
  expect(merged.assume.map(({ text }) => text)).toEqual(['n > 0', 'big > 0']);
  expect(fixLaunch(bindContract(merged, kernel), kernel)).toMatchObject({
    args: new Map(Object.entries({ n: 8n, big: 2n, x: 0.5 })),
    grid: [3, 2, 1],
    buffers: new Map([['p', expect.objectContaining({ size: 16n, values: [0n, 3n] })]]),
  });
});

test('what concerns another kernel of the file is left out', async () => {
  const { args, assume } = await bind('{"args": {"m": 1}, "assume": ["m > n", "n > 0"]}', functions);
  expect([args.size, assume.map(({ text }) => text)]).toEqual([0, ['n > 0']]);
});

test.each([
  ['', 'c: the file is empty, but a contract is a JSON object'],
  ['{"args": {"n": 1}\n"grid": [1]}', 'c:2:1: the contract is not valid JSON: comma expected'],
  [
    '{"args": {"x": NaN}}',
    'c:1:16: the contract is not valid JSON: invalid symbol; write "nan", "inf" or "-inf", in quotes',
  ],
  ['[]', 'c:1:1: a contract must be object'],
  ['{"args": {"n": 1, "n": 2}}', 'c:1:19: the key "n" is given twice'],
  ['{"asume": []}', 'c:1:11: unknown key "asume": a contract has args, assume, grid, buffers, symbols, warps'],
  ['{"grid": [1, 1, 1, 1]}', 'c:1:10: "grid" must NOT have more than 3 items'],
  ['{"grid": ["grid_y"]}', 'c:1:11: in "grid_y": the grid cannot depend on itself'],
  ['{"args": {"m": 1}}', 'c:1:16: unknown name "m": the arguments of @k are p, n, big, x'],
  ['{"args": {"__proto__": 1}}', 'c:1:24: unknown name "__proto__": the arguments of @k are p, n, big, x'],
  ['{"args": {"n": 4294967296}}', 'c:1:16: n is i32, which cannot hold 4294967296'],
  ['{"args": {"n": 1.5}}', 'c:1:16: n is i32, which cannot hold 1.5'],
  [
    '{"args": {"big": 9007199254740993.0}}',
    'c:1:18: big is i64, and needs every digit: write it with no point or exponent',
  ],
  ['{"args": {"p": 1}}', 'c:1:16: p is a pointer: describe it under "buffers", or with --size'],
  ['{"buffers": {"n": {}}}', 'c:1:19: n is not a pointer: give it under "args", or with --arg'],
  ['{"assume": ["x > 0"]}', 'c:1:13: in "x > 0": x is not an integer argument'],
  ['[/*]*/'.repeat(100), 'c: the contract nests deeper than the limit of 64'],
  ['[},'.repeat(100), 'c: the contract nests deeper than the limit of 64'],
])('contract %# is refused', async (text, message) => {
  await expect(bind(text)).rejects.toMatchObject({ name: 'InputError', message });
});

test.each([
  [{ arg: ['n'] }, '--arg: expected NAME=VALUE, found "n"'],
  [{ arg: ['n=1,5'] }, '--arg: "1,5" is not a number'],
  [{ grid: '1,1,1,1' }, '--grid: a grid has at most 3 axes, not 4'],
])('the flags %j are refused', (flags, message) => {
  expect(() => contractFromFlags(flags)).toThrow(message);
});

test.each([
  [{ args: { n: 1 } }, 'the launch gives no value for big under "args"'],
  [{ grid: ['-n'] }, 'a grid cannot have -5 programs'],
  [{ assume: ['n < 5'] }, 'the launch contradicts its assumption "n < 5"'],
  [{ buffers: { p: { size: 'n', data: [1] } } }, 'p has the size 5, but its data has 1 elements'],
  [{ buffers: { p: { values: [0, 1], data: [2] } } }, 'the contents of p cannot lie in 0 .. 1'],
])('the launch %j is refused', async (parts, reason) => {
  await expect(launchOf(parts)).rejects.toMatchObject({ name: 'InputError', reason });
});
