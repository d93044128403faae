import type { Entry } from '../input/lowered/convention.js';
import { describeUnknown, unknownOps } from '../input/lowered/walk.js';
import type { Solver } from '../logic/smt/solver.js';
import type { Formula } from '../logic/terms/term.js';
import type { LaunchSpace } from '../semantics/space.js';
import { traceKernel } from './kernel/evaluate.js';
import { findConversions } from './lowered/conversions.js';
import { execute } from './lowered/execute.js';
import { Machine } from './lowered/machine.js';
import { complete } from './lowered/progress.js';
import { claimsIn } from './lowered/twin-loops.js';
import { viewOfMemory } from './lowered/views.js';
import { Symbols } from './meaning/symbols.js';
import { nth } from './meaning/tensors.js';
import { Agreement } from './prover/agreement.js';
import { Facts } from './prover/facts.js';
import { Prover } from './prover/prover.js';
import { Unproved } from './prover/unproved.js';

export type Proof =
  | { readonly kind: 'proved'; readonly assumptions: readonly string[] }
  | { readonly kind: 'unproved'; readonly why: Unproved; readonly leads: readonly Formula[] };

/** Proves that each program of the lowered function does what the kernel's does, on every launch of the space. */
export async function proveAgreement(space: LaunchSpace, entry: Entry, solver: Solver, budget: number): Promise<Proof> {
  const prover = new Prover(solver, budget);
  try {
    return { kind: 'proved', assumptions: await match(space, entry, prover) };
  } catch (error) {
    if (error instanceof Unproved) return { kind: 'unproved', why: error, leads: prover.leads };
    throw error;
  }
}

async function match(
  space: LaunchSpace,
  { func: { body }, arguments: parameters }: Entry,
  prover: Prover,
): Promise<string[]> {
  const [unknown] = unknownOps(body);
  if (unknown) throw new Unproved(`${describeUnknown(unknown)} is not known`, { lowered: unknown });
  const symbols = new Symbols();
  const trace = traceKernel(space, symbols);
  const conversions = await findConversions(body);
  const machine = new Machine(
    { space, trace, symbols, agreement: new Agreement(prover), body, conversions, execute },
    {
      facts: Facts.NONE.and(space.hypothesis, ...claimsIn(trace.region)),
      regions: [trace.region],
      counters: [],
      depth: 0,
    },
  );
  const given = parameters.map(({ type }, at) =>
    type.kind === 'unranked' ? viewOfMemory(nth(trace.arguments, at), type.element, true) : nth(trace.arguments, at),
  );
  await machine.run(body, [...given, ...space.grid, ...space.programId]);
  await complete(machine);
  return [...machine.assumptions];
}
