import { describe, expect, test } from 'vitest';
import { audit, withVerdict } from './support.js';
import { agreementOfLoad, recordedLaunches, wraparoundKernel } from './wraparound.js';

const launches = recordedLaunches
  .filter(({ overflows }) => !overflows)
  .map((launch) => [`${launch.kernel}: ${launch.case}`, launch] as const);

async function agreement({ kernel, args }, model) {
  const findings = await audit(wraparoundKernel(kernel), { args }, { model, checks: ['triton-shared-agrees'] });
  const load = agreementOfLoad(findings);
  expect(
    withVerdict(
      findings.filter((finding) => finding !== load),
      'refuted',
      'unknown',
      'skipped',
    ),
  ).toEqual([]);
  return load;
}

/** A counterexample names a lane, and what the kernel and triton-shared read there. */
function expectRecorded({ verdict, message, counterexample }, reads: number[], recorded) {
  if (recorded.outcome === 'refused') return expect(message).toMatch(/refuses the kernel|aborts|^not modelled/);
  if (recorded.outcome === 'right')
    return expect(verdict === 'skipped' ? message : verdict).toMatch(/^proved$|falls back to a gather|^not modelled/);
  expect(verdict).toBe('refuted');
  const position = [...counterexample.iterations, ...counterexample.lane].reduce((outer, index) => outer * 4 + index);
  expect(counterexample.expected ?? -9).toBe(reads[position]);
  if (recorded.outcome === 'crash') expect(message).toContain('crashes');
  else expect(counterexample.actual ?? -9).toBe(recorded.reads[position]);
}

describe('the model of 2025-10 says what its experimental pipeline did', () => {
  test.each(launches)('%s', async (_, launch) => {
    expectRecorded(await agreement(launch, '2025-10'), launch.reads, launch.experimental);
  });
});

/** The legacy pipeline descends from 2024-01. These are the changes between them, and what 2024-01 did before each. */
const CHANGES = [
  {
    change: 'masks learned `ult` and `>= 0`',
    applies: ({ kernel }) => /^mask_(ult|ge0)/.test(kernel),
    before: /not modelled: .* a mask/,
  },
  {
    change: 'an extent is clamped at 0',
    applies: ({ kernel, args }) => /^mask_lt|_mask_/.test(kernel) && args.b < (args.s ?? 0),
    before: /crashes when the mask ends/,
  },
  {
    change: 'a masked wrapping load no longer compiles',
    applies: ({ kernel }) => kernel.includes('_mask_'),
    before: /reads exactly the elements/,
  },
];

describe('the model of 2024-01 says what the legacy pipeline did, except where that has changed', () => {
  test.each(launches)('%s', async (_, launch) => {
    const finding = await agreement(launch, '2024-01');
    const changed = CHANGES.find(({ applies }) => applies(launch));
    if (changed) expect(finding.message, changed.change).toMatch(changed.before);
    else expectRecorded(finding, launch.reads, launch.legacy);
  });
});
