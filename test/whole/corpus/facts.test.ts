import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { describe, expect, test } from 'vitest';
import { factsOfSource } from '../../../src/commands/facts.js';
import { corpusFiles, noShared, shared } from '../../support/environment.js';

describe.skipIf(noShared())('facts are derived for', () => {
  test('a corpus of 290 files', () => expect(corpusFiles()).toHaveLength(290));

  test.each(corpusFiles().map((file) => [relative(shared, file), file]))('%s', async (_name, file) => {
    const text = readFileSync(file, 'utf8');
    const kernels = await factsOfSource({ text, file });
    expect(kernels.length).toBeGreaterThan(0);
    for (const { name } of kernels) expect(text).toContain(name);
    if (text.includes('tt.addptr')) expect(kernels.flatMap(({ values }) => values).length).toBeGreaterThan(0);
  });
});
