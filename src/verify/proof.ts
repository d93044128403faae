import type { Entry } from '../input/lowered/convention.js';
import { describeUnknown, unknownOps } from '../input/lowered/walk.js';
import type { Solver } from '../logic/smt/solver.js';
import { and, atMost, TRUE } from '../logic/terms/formula.js';
import { constantOf, difference, scale } from '../logic/terms/polynomial.js';
import { isLaunchLevel, type Formula } from '../logic/terms/term.js';
import type { LaunchSpace } from '../semantics/space.js';
import { distinct } from '../support/collections.js';
import { traceKernel, type Trace } from './kernel/evaluate.js';
import type { Region } from './kernel/trace.js';
import { findConversions } from './lowered/conversions.js';
import { execute } from './lowered/execute.js';
import { Machine } from './lowered/machine.js';
import { requireHarmlessPoison } from './lowered/poison.js';
import { complete } from './lowered/progress.js';
import { claimsIn } from './lowered/twin-loops.js';
import { viewOfMemory } from './lowered/views.js';
import { Symbols } from './meaning/symbols.js';
import { nth } from './meaning/tensors.js';
import { Agreement } from './prover/agreement.js';
import { Facts } from './prover/facts.js';
import { Prover } from './prover/prover.js';
import { Unproved } from './prover/unproved.js';

const MOST_LEADS = 4;
const FEW_TRIPS = 3n;

export type Proof =
  | { readonly kind: 'proved'; readonly assumptions: readonly string[] }
  | { readonly kind: 'unproved'; readonly why: Unproved; readonly leads: readonly Formula[] };

/** Proves that each program of the lowered function does what the kernel's does, on every launch of the space. */
export async function proveAgreement(space: LaunchSpace, entry: Entry, solver: Solver, budget: number): Promise<Proof> {
  const [prover, symbols] = [new Prover(solver, budget), new Symbols()];
  let isShort = TRUE;
  try {
    const [unknown] = unknownOps(entry.func.body);
    if (unknown) throw new Unproved(`${describeUnknown(unknown)} is not known`, { lowered: unknown });
    const trace = traceKernel(space, symbols);
    isShort = hasShortLoops(trace.region);
    return { kind: 'proved', assumptions: await match(space, entry, { trace, symbols }, prover) };
  } catch (error) {
    if (!(error instanceof Unproved)) throw error;
    const leads = [...(error.leads ?? []).slice(0, MOST_LEADS - 1), ...prover.leads.slice(-1)];
    return { kind: 'unproved', why: error, leads: distinct(leads).map((lead) => and(lead, isShort)) };
  }
}

/** Of the loops whose length the launch sets. */
function hasShortLoops({ loops }: Region): Formula {
  const counts = loops.flatMap(({ counting }) => (counting ? [counting] : []));
  const open = counts.filter(
    ({ lower, upper }) => isLaunchLevel(upper) && constantOf(difference(upper, lower)) === undefined,
  );
  return and(...open.map(({ lower, upper, step }) => atMost(difference(upper, lower), scale(step, FEW_TRIPS))));
}

async function match(
  space: LaunchSpace,
  { func: { body }, arguments: parameters }: Entry,
  { trace, symbols }: { trace: Trace; symbols: Symbols },
  prover: Prover,
): Promise<string[]> {
  const conversions = await findConversions(body);
  const ofPoison = requireHarmlessPoison(body, conversions);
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
  return [...machine.assumptions, ...ofPoison];
}
