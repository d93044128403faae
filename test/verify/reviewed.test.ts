// Pairs on which it is easy to claim too much. Each faulty one was run in the interpreter, and most of them natively.
import { expect, test } from 'vitest';
import { root } from '../support/environment.js';
import { isProved, readText, refutationOf, report } from './support.js';

const pair = (name) => ['ttir', 'mlir'].map((ending) => readText(root, 'test/cases/lowered', `${name}.${ending}`));

test.each([
  'assumed_after_loop',
  'loaded_after_loop',
  'divided_after_loop',
  'shifted_tiles',
  'counted_pieces',
  'writable_in_loop',
  'carried_loan',
  'extreme_first_lane',
  'stored_total',
  'captured_index',
  'size_of_argument',
  'poison_cancels',
  'branch_on_poison',
  'single_trip',
  'beyond_scalar_temporary',
  'wider_tiles',
  'regrouped_sum',
  'very_wide_integer',
  'copied_argument',
  'argument_made_open',
  'reinterpreted_slice',
  'lent_twice',
  'lent_tensor_buffer',
  'uninitialised_cancels',
  'branch_on_uninitialised',
  'read_while_lent',
  'poison_through_view',
  'returned_stack',
  'invariant_load',
  'overaligned_store',
])('%s is not proved', async (name) => expect(await isProved(...pair(name))).toBe(false));

test.each(['float_out_of_range', 'exchanges_in_any_order'])('%s differs only where the kernel is free', async (name) =>
  expect(await refutationOf(...pair(name))).toBeUndefined(),
);

test('a constant with no elements is proved', async () => expect(await isProved(...pair('empty_constant'))).toBe(true));

test('a loop of one trip gives what its body leaves', async () => {
  const [kernel, lowered] = pair('single_trip');
  const right = lowered.replace('constant 7', 'constant 5');
  expect(await isProved(kernel, right)).toBe(true);
  expect(await isProved(kernel, right.replace('store %r', 'store %n'))).toBe(false);
});

test("a product of matrices that drops the kernel's start of +0 is proved only with an assumption", async () => {
  const [kernel, lowered] = pair('dot_from_negative_zero');
  const assumed = expect.stringContaining('need not start from +0');
  expect(await report(kernel, lowered)).toMatchObject({ verdict: 'proved', assumptions: [assumed] });
  expect((await report(kernel, lowered.replace('-0.0', '0.0'))).assumptions).not.toContainEqual(assumed);
});

test.each([
  ['conversion_cancels', "in the integer's range"],
  ['toward_zero', 'obeys `toward_zero`'],
])('%s is proved only with an assumption', async (name, words) =>
  expect(await report(...pair(name))).toMatchObject({
    verdict: 'proved',
    assumptions: [expect.stringContaining(words)],
  }),
);

test.each(['outside_view', 'copied_argument', 'argument_made_open'])('%s is not proved by a run', async (name) => {
  const buffer = { data: [1, 2, 3, 4] };
  const launch = { args: { n: 42 }, grid: [1], buffers: { x: buffer, y: buffer } };
  expect((await report(...pair(name), launch)).verdict).toBe('unknown');
});

test('an attribute counts in the dictionary of a custom form too', async () => {
  const [kernel, lowered] = pair('lent_twice');
  expect(await isProved(kernel, lowered.replace('restrict writable', 'restrict {writable}'))).toBe(false);
  expect(await isProved(kernel, lowered.replace('restrict writable', 'restrict'))).toBe(true);
});
