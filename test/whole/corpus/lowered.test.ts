import { existsSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { compileSource } from '../../../src/commands/compile.js';
import { runLowered } from '../../../src/execute/lowered/interpreter.js';
import { buildProgram } from '../../../src/execute/native/native.js';
import { kernelsOf, parseModules } from '../../../src/input/ir/parse.js';
import { unknownOps } from '../../../src/input/lowered/walk.js';
import { Refusal } from '../../../src/support/errors.js';
import { disagreements, entryOf, faultOf } from '../../execute/lowered/support.js';
import { HUNG_MS } from '../../support/compiled.js';
import { corpusFiles, noMlir, noShared, shared } from '../../support/environment.js';
import { findLaunches } from './launches.js';

const everyFile = process.env.STRIDEPROOF_WHOLE_CORPUS === '1';
const SLICE = /\/lit-2025-10\/(?:early_return|kernel-02-fused-softmax)\./;

const unlessRefused = (promise) =>
  promise.catch((error) => {
    if (!(error instanceof Refusal)) throw error;
  });

/** Each compiler's modules for a file, in the order of the file's own. */
async function outputsOf(file, text) {
  const peerFile = join(shared, 'corpus-lowered', relative(join(shared, 'corpus'), file)).replace(/\.ttir$/, '.mlir');
  const ours = await unlessRefused(compileSource({ text, file }));
  const peer = existsSync(peerFile) ? readFileSync(peerFile, 'utf8') : undefined;
  return Object.entries({ ours: ours?.mlir, peer }).flatMap(([compiler, mlir]) =>
    mlir ? [{ compiler, modules: mlir.split(/^\/\/ -----$/m).filter((part) => part.includes('func.func')) }] : [],
  );
}

/** What became of each launch. Whatever the interpreter finishes with every element defined must be as native code leaves it. */
async function compare(compiler, mlir, kernel, launches, about) {
  const entry = entryOf(mlir, kernel);
  if (unknownOps(entry.func.body).length > 0) return launches.map(() => 'unknown op');
  const building = buildProgram([{ mlir, kernel }], { optimize: false });
  const program = await (compiler === 'ours' ? building : unlessRefused(building));
  if (!program) return launches.map(() => 'not built');
  const outcomes = [];
  try {
    for (const { launch } of launches) {
      let ran;
      const fault = faultOf(() => (ran = runLowered(entry, launch)));
      const outcome = fault?.kind ?? (ran.undefinedElements.length > 0 ? 'leaves undefined' : 'agrees');
      outcomes.push(outcome);
      if (outcome !== 'agrees') console.error('OUTCOME', compiler, about, outcome, fault?.message);
      if (compiler === 'ours') expect.soft(outcome, `${about}: ${fault?.message}`).toBe('agrees');
      if (outcome !== 'agrees') continue;
      const native = await program.run(0, launch, { timeLimitMs: HUNG_MS, print: () => undefined }).catch((e) => e);
      expect
        .soft(native instanceof Error ? native.message : disagreements(native, ran.memory), `${compiler}, ${about}`)
        .toEqual([]);
    }
  } finally {
    program.dispose();
  }
  return outcomes;
}

test.skipIf(noShared() || noMlir())(
  "the interpreter of lowered MLIR agrees with native code on both compilers' output for the corpus",
  async () => {
    const totals = { ours: {}, peer: {} };
    for (const file of corpusFiles().filter((name) => everyFile || SLICE.test(name))) {
      console.error('FILE', file);
      const text = readFileSync(file, 'utf8');
      const outputs = await outputsOf(file, text);
      for (const [at, module] of (outputs.length > 0 ? parseModules(text, file) : []).entries()) {
        for (const kernel of kernelsOf(module).filter(({ resultTypes }) => resultTypes.length === 0)) {
          const launches = findLaunches({ module, kernel }, 3);
          for (const { compiler, modules } of launches.length > 0 ? outputs : []) {
            const about = `@${kernel.name} in ${relative(shared, file)}`;
            for (const outcome of await compare(compiler, modules[at], kernel, launches, about).catch(
              (e) => (console.error('THROWN', compiler, about, e.message.slice(0, 300)), []),
            )) {
              totals[compiler][outcome] = (totals[compiler][outcome] ?? 0) + 1;
            }
          }
        }
      }
    }
    console.info(`launches: ${JSON.stringify(totals)}`);
    expect(Math.min(totals.ours.agrees, totals.peer.agrees)).toBeGreaterThan(0);
  },
  everyFile ? 0 : undefined,
);
