import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** `.ci/run` sets this, so that a missing tool fails the run. Anywhere else, the tests that need it are skipped. */
const nothingMaySkip = process.env.STRIDEPROOF_REQUIRE_ALL === '1';

export function missing(what, present) {
  if (!present && nothingMaySkip) throw new Error(`${what} is missing, and no test may be skipped in CI`);
  return !present;
}

export const runs = (command, ...args) => spawnSync(command, args, { stdio: 'ignore' }).status === 0;

/** The folder that holds `corpus/` and `cases/`. */
export const shared = process.env.STRIDEPROOF_SHARED ?? '';
export const noShared = () => missing('STRIDEPROOF_SHARED', shared !== '' && existsSync(join(shared, 'corpus')));
export const noMlir = () => missing('MLIR 22', runs('mlir-opt-22', '--version') && runs('clang-22', '--version'));

/** A Python that has Triton and PyTorch. */
export const python = process.env.STRIDEPROOF_PYTHON ?? 'python3';
export const noTriton = () => missing('Triton', runs(python, '-c', 'import triton, torch'));
export const noPytest = () => noTriton() || missing('pytest-xdist', runs(python, '-c', 'import pytest, xdist'));

export function corpusFiles() {
  if (noShared()) return [];
  return readdirSync(join(shared, 'corpus'), { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.(ttir|mlir)$/.test(name))
    .sort()
    .map((name) => join(shared, 'corpus', name));
}
