import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { runSource } from '../../src/commands/run.js';
import { runLaunch } from '../../src/execute/interpreter/interpreter.js';
import { buildProgram, type NativeProgram } from '../../src/execute/native/native.js';
import { Refusal } from '../../src/support/errors.js';
import { launchOf, parseKernel } from '../support/cases.js';
import { noMlir, noShared, shared } from '../support/environment.js';
import { asSource, audit, effort, seed, underSafeWhen, unproved, verdictOf, withVerdict } from './support.js';
import { agreementOfLoad, recordedLaunches, wraparoundKernel } from './wraparound.js';

const compiled = recordedLaunches.filter(({ experimental }) => experimental.outcome !== 'refused');
const names = [...new Set(compiled.map(({ kernel }) => kernel))];
const launchesOf = (name) => compiled.filter(({ kernel }) => kernel === name);

/** Small, because a piece of negative size copies until it leaves the buffer. */
const MARGIN = 2 ** 12;
/** With a stride of 0 such a copy never leaves it. */
const ENDLESS_MS = 5000;
const between = (min, max) => fc.integer({ min, max });
const oftenSome = (usual, arbitrary) => fc.oneof({ arbitrary: usual, weight: 3 }, { arbitrary, weight: 1 });

/** Most arguments are ordinary, so that launches which triton-shared gets right are common too. */
const ARGUMENTS = {
  M: oftenSome(fc.constantFrom(4, 6, 8), between(-3, 9).filter(Boolean)),
  sr: oftenSome(fc.constantFrom(8, 12, 24), between(-2, 9)),
  sc: oftenSome(fc.constant(1), between(-1, 8)),
  step: oftenSome(fc.constantFrom(0, 1, 4, 24), between(-8, 16)),
  other: oftenSome(between(0, 4), between(-3, 12)),
};

describe.skipIf(noShared() || noMlir())("against triton-shared's own output", () => {
  const programs: NativeProgram[] = [];
  const parsed = names.map((name) => parseKernel(wraparoundKernel(name)));
  beforeAll(async () => {
    for (const [at, name] of names.entries()) {
      const mlir = readFileSync(join(shared, 'cases/wraparound/lowered', `${name}.mlir`), 'utf8');
      programs.push(await buildProgram([{ mlir, kernel: parsed[at].kernel }], { optimize: false }));
    }
  });
  afterAll(() => programs.forEach((program) => program.dispose()));

  /** Each element of `in` holds its own offset, so the output lists what was read. */
  async function isRight(name: string, args): Promise<boolean> {
    const entry = names.indexOf(name);
    const buffers = {
      whole: { size: 2 * MARGIN, values: [-MARGIN, MARGIN] },
      in: { alias: { buffer: 'whole', offset: MARGIN } },
      out: { data: launchesOf(name)[0].reads.map(() => -7) },
    };
    const launch = launchOf({ args, buffers });
    const meant = runLaunch(parsed[entry].module, parsed[entry].kernel, launch).get('out');
    try {
      const memory = await programs[entry].run(0, launch, { print: () => undefined, timeLimitMs: ENDLESS_MS });
      return isDeepStrictEqual(
        meant,
        meant.map((_, at) => memory.load({ buffer: 'out', bytes: 4n * BigInt(at) }, { kind: 'int', width: 32 })),
      );
    } catch (error) {
      if (error instanceof Refusal) return false;
      throw error;
    }
  }

  test.each(names)('with no argument fixed, every counterexample for %s breaks it', async (name) => {
    const text = wraparoundKernel(name);
    const findings = await audit(text, undefined, { checks: ['lowering'] });
    expect(withVerdict(findings, 'unknown')).toEqual([]);
    const canGoWrong = launchesOf(name).some(
      ({ args, experimental, overflows }) =>
        experimental.outcome !== 'right' && !overflows && Object.values(args).every((value) => value >= 0),
    );
    if (canGoWrong) expect(verdictOf(findings, 'triton-shared-agrees')).toBe('refuted');

    for (const finding of findings.filter(({ verdict }) => verdict === 'refuted')) {
      const { launch } = finding.counterexample;
      const about = `${finding.check} on ${JSON.stringify(launch)}`;
      expect(await isRight(name, launch.args), about).toBe(false);
      expect(Math.max(...(Object.values(launch.args) as number[])), about).toBeLessThanOrEqual(40);
      await expect(runSource({ text, file: name }, asSource(launch))).resolves.toHaveProperty('out');
      if (finding.safeWhen)
        expect(unproved(await underSafeWhen(text, undefined, finding)), `${finding.safeWhen}`).toEqual([]);
    }
  });

  test.each(names)('the model agrees with it on random launches of %s', async (name) => {
    const args = fc.record(
      Object.fromEntries(Object.keys(launchesOf(name)[0].args).map((arg) => [arg, ARGUMENTS[arg] ?? ARGUMENTS.other])),
    );
    const agrees = fc.asyncProperty(fc.noBias(args), async (chosen) => {
      const findings = await audit(
        wraparoundKernel(name),
        { args: chosen as Record<string, number> },
        { checks: ['triton-shared-agrees'] },
      );
      const { verdict } = agreementOfLoad(findings);
      expect(verdict === 'skipped' ? 'proved' : verdict).toBe((await isRight(name, chosen)) ? 'proved' : 'refuted');
    });
    await fc.assert(agrees, { seed: seed + names.indexOf(name), numRuns: 12 * effort });
  });
});
