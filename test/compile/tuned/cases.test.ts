import { describe, expect, test } from 'vitest';
import { expectBuffers, parseKernel, wraparoundCases } from '../../support/cases.js';
import { HUNG_MS } from '../../support/compiled.js';
import { noMlir } from '../../support/environment.js';
import { buildTuned } from '../../support/tuned.js';

describe.skipIf(noMlir())('tuned code', () => {
  test('reads what each wraparound kernel reads', async () => {
    const cases = wraparoundCases();
    const texts = [...new Set(cases.map(({ text }) => text))];
    const program = await buildTuned(texts.map((text) => parseKernel(text)));
    for (const { text, launch, expected } of cases) {
      const memory = await program.run(texts.indexOf(text), launch, { timeLimitMs: HUNG_MS });
      expectBuffers(memory.contents(['out']), expected);
    }
    program.dispose();
    expect(cases).toHaveLength(68);
  });
});
