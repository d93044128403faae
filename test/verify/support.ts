import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { verifySource, verifySubjects } from '../../src/commands/verify.js';
import { bindSubjects } from '../../src/commands/session.js';
import { findEntry } from '../../src/input/lowered/convention.js';
import { parseLowered } from '../../src/input/lowered/parse.js';
import { prepareKernel } from '../../src/input/prepare/kernel.js';
import { Solver } from '../../src/logic/smt/solver.js';
import { LaunchSpace } from '../../src/semantics/space.js';
import { proveAgreement } from '../../src/verify/proof.js';
import { Launches } from '../../src/verify/refute/launches.js';
import { Refuter } from '../../src/verify/refute/search.js';
import { noShared, root, shared } from '../support/environment.js';

const optionsOf = (contract) => ({ contract: contract && { text: JSON.stringify(contract), file: 'contract.json' } });

export async function report(text, mlir, contract = undefined) {
  const [kernel] = await verifySource({ text, file: 'k.ttir' }, { text: mlir, file: 'k.mlir' }, optionsOf(contract));
  return { ...kernel.findings[0], assumptions: kernel.assumptions };
}

/** As `report`, but with no search for a `safeWhen`, and never by running alone. */
export async function verdictOn(text, mlir, contract = undefined) {
  const subjects = await bindSubjects({ text, file: 'k.ttir' }, optionsOf(contract));
  return (await verifySubjects(subjects, { text: mlir, file: 'k.mlir' }, 'verdict'))[0].finding;
}

async function withPair(text, mlir, work) {
  const [subject] = await bindSubjects({ text, file: 'k.ttir' }, {});
  const entry = findEntry(parseLowered(mlir, 'k.mlir'), subject.func);
  const kernel = prepareKernel(subject.module, subject.func, { padsBlocks: false });
  const solver = new Solver();
  try {
    return await work({ ...subject, entry }, new LaunchSpace(kernel, subject.contract, 'compile'), solver);
  } finally {
    await solver.close();
  }
}

/** The two halves of `verify`, each on its own. */
export const isProved = (text, mlir, budget = 2000) =>
  withPair(
    text,
    mlir,
    async ({ entry }, space, solver) => (await proveAgreement(space, entry, solver, budget)).kind === 'proved',
  );
export const refutationOf = (text, mlir) =>
  withPair(text, mlir, (pair, space, solver) => new Refuter(pair, new Launches(space, pair.func), solver).find([]));

export const readText = (...path) => readFileSync(join(...path), 'utf8');

/** The kernels of a folder, each with its launches as JSON if it has a file of them. */
export function kernelsIn(folder, ending = '.ttir') {
  const names = readdirSync(folder).sort();
  return names
    .filter((name) => name.endsWith(ending))
    .map((file) => {
      const name = file.slice(0, -ending.length);
      const hasLaunches = names.includes(`${name}.launches.json`);
      const launches = hasLaunches
        ? JSON.parse(readText(folder, `${name}.launches.json`)).map(({ launch }) => launch)
        : [];
      return { name, text: readText(folder, file), launches };
    });
}

export const runKernels = () => kernelsIn(join(root, 'test/cases/run'));
export const wraparoundKernels = () => kernelsIn(join(root, 'test/cases/wraparound'), '.mlir');
export const peerKernels = () => (noShared() ? [] : kernelsIn(join(shared, 'cases/peer')));
