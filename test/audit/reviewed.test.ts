// Kernels on which it is easy to claim too much. Each was judged by Triton's interpreter, or by the PTX that Triton emits.
import { expect, test } from 'vitest';
import { auditSource } from '../../src/commands/audit.js';
import { audit, readCase, verdictOf } from './support.js';

async function reportOn(name: string, edit = (text: string) => text, checks = ['safety', 'gpu']) {
  const [text, contract] = ['ttir', 'contract.json'].map((ending) => readCase(`reviewed/${name}.${ending}`));
  const options = { contract: { text: contract, file: 'contract.json' }, checks };
  return (await auditSource({ text: edit(text), file: `${name}.ttir` }, options))[0];
}

const findingsOf = async (name: string, check: string) =>
  (await reportOn(name)).findings.filter((finding) => finding.check === check);

test.each([
  ['hoisted_sum', 'missing-barrier', 'unknown'],
  ['second_sum', 'missing-barrier', 'unknown'],
  ['sum_in_assume', 'missing-barrier', 'proved'],
  ['bp_nopad_front', 'undefined-value', 'refuted'],
  ['relaxed_append', 'missing-barrier', 'skipped'],
  ['relaxed_histogram', 'missing-barrier', 'refuted'],
  ['hint_on_both_sides', 'false-hint', 'refuted'],
  ['wide_load_over_gaps', 'out-of-bounds', 'refuted'],
  ['volatile_wait', 'division-by-zero', 'unknown'],
  ['wrap_in_combiner', 'integer-overflow', 'unknown'],
  ['unsigned_cumsum', 'integer-overflow', 'refuted'],
  ['unsigned_sum', 'integer-overflow', 'refuted'],
  ['grid_too_long', 'unwritten-output', 'skipped'],
  ['volatile_mailbox', 'out-of-bounds', 'unknown'],
  ['unsigned_marker', 'out-of-bounds', 'refuted'],
  ['marker_in_bytes', 'out-of-bounds', 'refuted'],
  ['marker_in_tokens', 'data-race', 'refuted'],
  ['sorted_of_both_signs', 'out-of-bounds', 'refuted'],
  ['empty_child', 'unwritten-output', 'skipped'],
  ['sum_into_one_lane', 'undefined-value', 'refuted'],
  ['quotient_into_one_lane', 'division-by-zero', 'refuted'],
  ['two_remainders', 'unwritten-output', 'refuted'],
  ['two_quotients', 'unwritten-output', 'refuted'],
  ['stored_float_argument', 'out-of-bounds', 'unknown'],
  ['wrap_in_other', 'integer-overflow', 'unknown'],
  ['abs_in_combiner', 'integer-overflow', 'unknown'],
  ['wrap_in_capture', 'integer-overflow', 'refuted'],
  ['hoisted_load', 'missing-barrier', 'unknown'],
  ['prefetched_load', 'missing-barrier', 'unknown'],
  ['atomic_and_loaded_pointer', 'missing-barrier', 'skipped'],
  ['volatile_lanes', 'out-of-bounds', 'unknown'],
  ['counter_lanes', 'out-of-bounds', 'unknown'],
  ['gather_of_carried', 'out-of-bounds', 'refuted'],
  ['gathered_quotient', 'division-by-zero', 'refuted'],
  ['digits_in_a_byte', 'integer-overflow', 'refuted'],
  ['product_in_a_mask', 'integer-overflow', 'unknown'],
  ['wrapped_trip_count', 'integer-overflow', 'refuted'],
  ['wrap_picks_buffer', 'integer-overflow', 'unknown'],
  ['scalar_after_lanes', 'division-by-zero', 'unknown'],
  ['runs_of_one', 'false-hint', 'refuted'],
  ['hint_on_column', 'false-hint', 'refuted'],
  ['descriptor_in_flight', 'missing-barrier', 'skipped'],
  ['all_ones_element', 'out-of-bounds', 'refuted'],
  ['wide_exchange', 'data-race', 'refuted'],
  ['lock_in_flattened_loop', 'data-race', 'skipped'],
  ['lock_behind_call', 'data-race', 'skipped'],
  ['lock_and_descriptor', 'data-race', 'skipped'],
  ['barrier_behind_call', 'missing-barrier', 'unknown'],
  ['masked_atomic_load', 'undefined-value', 'unknown'],
  ['quotient_leads_group', 'division-by-zero', 'unknown'],
  ['saturating_dot', 'out-of-bounds', 'unknown'],
  ['unsigned_product', 'integer-overflow', 'refuted'],
  ['carried_high_bit', 'integer-overflow', 'unknown'],
  ['endless_rise', 'out-of-bounds', 'unknown'],
  ['pipelined_reload', 'unwritten-output', 'skipped'],
  ['pipelined_reload', 'missing-barrier', 'skipped'],
  ['pipelined_index', 'out-of-bounds', 'unknown'],
  ['unsigned_run', 'false-hint', 'refuted'],
  ['scalar_as_address', 'missing-barrier', 'skipped'],
  ['sum_never_reached', 'integer-overflow', 'refuted'],
  ['branch_of_unbounded', 'integer-overflow', 'refuted'],
  ['unsigned_minus_id', 'integer-overflow', 'refuted'],
  ['one_ticket_writes', 'unwritten-output', 'refuted'],
  ['wrap_in_assembly', 'integer-overflow', 'unknown'],
  ['assembly_reads_empty', 'unwritten-output', 'unknown'],
])('in %s, %s is %s', async (name, check, verdict) => {
  expect(verdictOf((await reportOn(name)).findings, check)).toBe(verdict);
});

test.each([
  ['shield_oob', 'undefined-value', ['out-of-bounds']],
  ['two_rests', 'out-of-bounds', ['division-by-zero', 'division-by-zero']],
  ['cover_wrap', 'unwritten-output', ['integer-overflow']],
  ['invariant_from_quotient', 'out-of-bounds', ['division-by-zero']],
  ['invariant_from_bad_read', 'data-race', ['out-of-bounds']],
  ['wrap_in_float_address', 'integer-overflow', ['integer-overflow']],
])('in %s, %s says what it rests on', async (name, check, others) => {
  const lists = (await findingsOf(name, check)).map(({ restsOn = [] }) => restsOn.map((other) => other.check));
  expect(lists).toContainEqual(others);
});

test.each([
  ['unsized_prev', 'ids has no size, so what is said of its elements holds wherever it is read'],
  ['doubled_grid', '2*n <= 65535 (the largest grid)'],
  ['unrolled_sum', expect.stringMatching(/^Triton keeps the reduction at .*, and its barrier$/)],
  ['far_stride', 'no address is 2^63 bytes or more from its argument'],
  ['unsigned_argument_in_size', 'start == -56 (the bits of 200, as expressions read them)'],
  ['sum_before_release', expect.stringMatching(/^the release at .* waits for all warps/)],
  ['late_start', expect.stringMatching(/^Triton does not overflow in pipelining the loop at /)],
  ['flattened_count', expect.stringMatching(/^Triton does not overflow in flattening the loop at /)],
  ['grid_of_one_more', 'n >= 0'],
  ['bytes_as_flags', 'flags holds only 0 and 1 (i1)'],
  ['neg_stride', 's >= 0 (a stride of x)'],
  ['counter_lanes', 'threads that share a lane of the load at k3.py:14:11 see one value'],
])('%s prints the limit that its proofs need', async (name, limit) => {
  expect((await reportOn(name)).assumptions).toContainEqual(limit);
});

test.each([
  ['hoisted_load', '%acc_8 = tt.addptr %x, %c127_i32', '%acc_8 = tt.addptr %x, %i'],
  ['prefetched_load', 'tt.num_stages = 3', 'tt.num_stages = 1'],
])('the reduction in %s is a barrier once the load stays where it is', async (name, moving, staying) => {
  const { findings } = await reportOn(name, (text) => text.replace(moving, staying));
  expect(verdictOf(findings, 'missing-barrier')).toBe('proved');
});

test('no condition on the sizes makes a descriptor safe whose base may be misaligned', async () => {
  const refuted = (await findingsOf('desc_base', 'launch-limit')).filter(({ verdict }) => verdict === 'refuted');
  expect(refuted.map(({ safeWhen }) => safeWhen)).toEqual([undefined]);
});

test('an endless buffer cannot be without repeats', async () => {
  const contract = { buffers: { ids: { values: [0, 7], distinct: true } } };
  await expect(audit(readCase('reviewed/unsized_prev.ttir'), contract)).rejects.toThrow('ids needs a size');
});

test('a lock is taken to wait for its warps only where the kernel has no barrier before the release', async () => {
  const releases = async (edit?) =>
    (await reportOn('hasty_release', edit)).assumptions.filter((text) => text.includes('waits for all warps'));
  expect(await releases()).toHaveLength(1);
  expect(await releases((text) => text.replace(/^.*tt\.atomic_rmw exch/m, 'gpu.barrier\n$&'))).toEqual([]);
});

test('a covered output rests on a read that no selected check asks about', async () => {
  const { findings, assumptions } = await reportOn('cover_by_table', undefined, ['unwritten-output']);
  expect(findings).toMatchObject([{ verdict: 'proved', restsOn: [{ check: 'out-of-bounds' }] }]);
  expect(assumptions).toContain('no launch reads out of bounds at kernel.py:8:46 (not checked)');
});

test('a single element must be among the values', async () => {
  const contract = { buffers: { ids: { size: 4, values: [0, 9], elements: { 0: 12 } } } };
  await expect(audit(readCase('reviewed/all_ones_element.ttir'), contract)).rejects.toThrow('contradictory');
});

test('a fault in the first iteration is found, however roughly the later ones are known', async () => {
  const { findings } = await reportOn('first_of_flattened', undefined, ['division-by-zero']);
  expect(verdictOf(findings, 'division-by-zero')).toBe('refuted');
});
