import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { auditSource } from '../../../src/commands/audit.js';
import { compileSource } from '../../../src/commands/compile.js';
import { bindContract } from '../../../src/input/contract/bind.js';
import { fixLaunch } from '../../../src/input/contract/fix-launch.js';
import { readContract } from '../../../src/input/contract/read.js';
import { compileProgram } from '../../../src/derive/datalog/compile.js';
import { kernelsOf, parseModules } from '../../../src/input/ir/parse.js';
import { prepareKernel } from '../../../src/input/prepare/kernel.js';
import { everything } from '../../derive/datalog/programs.js';
import { root } from '../../support/environment.js';
import { fuzz, TIME_LIMIT } from './campaign.js';
import { BLIND_MUTATIONS, CONTRACT_MUTATIONS, TTIR_MUTATIONS } from './mutate.js';

/** Of the mutants that are still valid, one in so many goes through the slow stages too. */
const DEEP_SHARE = Number(process.env.STRIDEPROOF_FUZZ_DEEP ?? 20);
const LARGEST_SAMPLE = 12_000;

const read = (path) => readFileSync(join(root, path), 'utf8');
const filesUnder = (folder, extension) =>
  readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith(extension))
    .sort()
    .map((name) => join(folder, name));

test('mutated TTIR is refused or handled', { timeout: TIME_LIMIT }, async () => {
  const samples = [...filesUnder('examples', '.ttir'), ...filesUnder('test/cases', '.ttir')]
    .flatMap((path) => read(path).split(/^\/\/ -----.*/m))
    // Without their locations, more of the mutations hit code. Every fourth sample keeps them.
    .map((text, at) => ({ text: at % 4 ? text.replace(/^#loc.*\n| loc\((?:#\w+|"\w+"\(#\w+\))\)/gm, '') : text }))
    .filter(({ text }) => text.length < LARGEST_SAMPLE);
  let valid = 0;
  await fuzz(samples, [BLIND_MUTATIONS, TTIR_MUTATIONS], async (text, sample) => {
    const source = { text, file: 'mutant.ttir' };
    for (const module of parseModules(text, source.file)) {
      for (const func of kernelsOf(module)) for (const op of prepareKernel(module, func).ops) op.source();
    }
    if (text === sample.text || ++valid % DEEP_SHARE !== 0) return;
    await auditSource(source, {});
    await compileSource(source, {});
  });
});

test('mutated rules are refused or translated', { timeout: TIME_LIMIT }, async () => {
  const { entry, sources } = everything;
  const samples = Object.entries(sources).map(([path, text]) => ({ path, text }));
  await fuzz(samples, [BLIND_MUTATIONS], (mutant, { path }) =>
    compileProgram(entry, (wanted) => (wanted === path ? mutant : String(sources[wanted]))),
  );
});

test('mutated contracts are refused or applied', { timeout: TIME_LIMIT }, async () => {
  const source = { text: read('examples/matmul.ttir'), file: 'matmul.ttir' };
  const [kernel] = kernelsOf(parseModules(source.text, source.file)[0]);
  const contract = JSON.parse(read('examples/matmul.contract.json'));
  const launch = {
    args: { M: 2, N: 2, K: '1', lda: 1, ldb: 2, ldc: 2 },
    assume: ['not (M < 0 or N % 2 != 0) and K * 2**4 <= max(M, N, 1_000) // 3'],
    grid: ['cdiv(M, 32)', 1],
    buffers: { a_ptr: { size: 'M * lda', data: [0.5, '-inf'] }, b_ptr: { values: [0, 'N - 1'] } },
  };
  const samples = [contract, launch].map((value) => ({ text: JSON.stringify(value, undefined, 1), value }));
  let valid = 0;
  await fuzz(samples, [BLIND_MUTATIONS, CONTRACT_MUTATIONS], async (text, { value }) => {
    const bound = bindContract(await readContract(text, 'mutant.json'), kernel);
    if (value === launch) fixLaunch(bound, kernel);
    if (++valid % (2 * DEEP_SHARE) === 0) await compileSource(source, { contract: { text, file: 'mutant.json' } });
  });
});
