import { describe, expect, test } from 'vitest';
import { launchOf, parseKernel } from '../../support/cases.js';
import { differences, HUNG_MS, interpret, withinUlps } from '../../support/compiled.js';
import { noMlir } from '../../support/environment.js';
import { fitBuffers } from '../../support/fit-buffers.js';
import { buildTuned, CPUS } from '../../support/tuned.js';
import { programOfSeed } from '../../whole/generated/programs.js';

const COUNT = Number(process.env.STRIDEPROOF_PROGRAMS ?? 24);
const FIRST_SEED = Number(process.env.STRIDEPROOF_FIRST_SEED ?? 0);
const BATCH = 8;
/** Blocks that take several chunks, or can be turned. */
const WIDE_SHAPES = [[64], [128], [8, 32], [16, 16], [32, 8], [2, 64], [8, 2, 8]];

const batches = Array.from({ length: Math.ceil(COUNT / BATCH) }, (_, at) => ({
  first: FIRST_SEED + at * BATCH,
  cpu: Object.keys(CPUS)[at % 3],
  shapes: at % 2 ? WIDE_SHAPES : undefined,
}));

// Sums take another order, and a dot fuses its products.
const isRoundedOtherwise = (element) => withinUlps(element, 16);

describe.skipIf(noMlir())('tuned code and the interpreter agree', () => {
  test.each(batches)('from seed $first, for $cpu', async ({ first, cpu, shapes }) => {
    const units = Array.from({ length: BATCH }, (_, at) => programOfSeed(first + at, shapes)).map(
      ({ text, launches }) => ({
        ...parseKernel(text),
        launches,
      }),
    );
    const program = await buildTuned(units, CPUS[cpu]);
    const mismatches = [];
    let compared = 0;
    for (const [entry, unit] of units.entries()) {
      for (const [at, json] of unit.launches.entries()) {
        const launch = fitBuffers(unit, launchOf(json), { laneBudget: 100_000 });
        if (!launch) continue;
        const options = { guardedEdge: at % 2 ? 'start' : 'end', timeLimitMs: HUNG_MS, print: () => undefined };
        const wrong = await program.run(entry, launch, options).then(
          (actual) => differences(interpret(unit, launch), actual, isRoundedOtherwise),
          (error) => [error.message],
        );
        mismatches.push(...wrong.map((what) => `seed ${first + entry}, launch ${at}: ${what}`));
        compared++;
      }
    }
    program.dispose();
    expect(mismatches).toEqual([]);
    expect(compared).toBeGreaterThan(2 * BATCH);
  });
});
