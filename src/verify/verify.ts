// Whether a lowered function does what its kernel does: by a proof, or by running both.
import { divisibilityClauses } from '../audit/assumptions.js';
import type { BareFinding } from '../audit/finding.js';
import type { Contract } from '../input/contract/contract.js';
import { fixLaunch } from '../input/contract/fix-launch.js';
import type { Op as KernelOp } from '../input/ir/model.js';
import { pointeeOf } from '../input/ir/types.js';
import type { Op as LoweredOp, Origin } from '../input/lowered/model.js';
import { allOps, unknownOps } from '../input/lowered/walk.js';
import { prepareKernel, type Kernel } from '../input/prepare/kernel.js';
import { siteOf } from '../input/prepare/site.js';
import type { Solver } from '../logic/smt/solver.js';
import { LaunchSpace } from '../semantics/space.js';
import { Refusal } from '../support/errors.js';
import { proveAgreement } from './proof.js';
import { compareOn, keepsToViews, type Pair } from './refute/compare.js';
import { explain } from './refute/explain.js';
import { Launches } from './refute/launches.js';
import { Refuter, type Refutation } from './refute/search.js';
import { toleranceOf } from './refute/tolerance.js';
import { findSafeWhen } from './safe-when.js';

export interface Verification {
  readonly finding: BareFinding;
  /** What the verdict rests on, beyond the contract's own words. */
  readonly assumptions: readonly string[];
}

/** In the solver's units of work, of about a millisecond. */
const PROOF_BUDGET = { base: 1200, eachAccess: 150 };
/** For a launch with everything fixed, in the interpreters' steps. */
const RUN_BUDGET = 100_000_000;

/**
 * How far to go. `proof` tries the proof alone, and `verdict` also looks for a refutation. Only `report` takes a run
 * for a proof, and looks for a `safeWhen`.
 */
export type Depth = 'proof' | 'verdict' | 'report';

export async function verifyKernel(
  pair: Pair,
  contract: Contract,
  solver: Solver,
  depth: Depth,
): Promise<Verification> {
  let kernel: Kernel;
  try {
    kernel = prepareKernel(pair.module, pair.func, { contract, padsBlocks: false });
  } catch (error) {
    // A refusal would exit as a refutation does.
    if (error instanceof Refusal) return found(pair, 'unknown', `the kernel cannot be followed: ${error.reason}`);
    throw error;
  }
  const space = new LaunchSpace(kernel, contract, 'compile');
  const verifier = new Verifier(pair, space, solver);
  const verdict = (depth === 'report' ? await verifier.byRunning() : undefined) ?? (await verifier.byProof(depth));
  const { verdict: outcome, safeWhen } = verdict.finding;
  const ofBackEnd = outcome === 'proved' || safeWhen ? backEndClauses(pair) : [];
  return { ...verdict, assumptions: [...divisibilityClauses(space), ...verdict.assumptions, ...ofBackEnd] };
}

/** Where MLIR's meaning, which both the proof and the interpreter follow, is not what the native pipeline does. */
function backEndClauses({ entry }: Pair): string[] {
  const truncates = allOps(entry.func.body).some((op) => op.kind === 'elementwise' && op.flags.includes('toward_zero'));
  return truncates ? ['the back end obeys `toward_zero` on arith.truncf, which LLVM on a CPU rounds to nearest'] : [];
}

class Verifier {
  private readonly launches: Launches;

  constructor(
    private readonly pair: Pair,
    private readonly space: LaunchSpace,
    private readonly solver: Solver,
  ) {
    this.launches = new Launches(space, pair.func);
  }

  /** Undefined unless the contract fixes the launch, and all that is read in it. */
  async byRunning(): Promise<Verification | undefined> {
    const { contract, kernel } = this.space;
    const { parameters } = kernel.body;
    const scalars = [...contract.symbols, ...parameters.filter(({ type }) => !pointeeOf(type)).map(({ name }) => name)];
    if (!contract.grid || !scalars.every((name) => contract.args.has(name))) return undefined;
    const launch = fixLaunch(contract, this.pair.func);
    const comparison = compareOn(this.pair, { launch }, RUN_BUDGET);
    const candidate = { values: new Map<string, bigint>(), contents: 0 };
    const json = comparison.kind === 'differs' ? (await this.launches.launchOf(candidate))?.json : undefined;
    if (comparison.kind === 'differs' && json) return this.refuted({ launch: json, difference: comparison, candidate });
    const hasData = (name: string): boolean =>
      launch.buffers.get(launch.buffers.get(name)?.alias?.buffer ?? name)?.data !== undefined;
    const buffers = parameters.filter(({ type }) => pointeeOf(type)).map(({ name }) => name);
    if (comparison.kind === 'undecided' && comparison.isKernelUndefined && buffers.every(hasData))
      return found(this.pair, 'unknown', `the kernel itself is not defined on this launch: ${comparison.reason}`);
    if (comparison.kind !== 'same' || ![...comparison.reads].every(hasData)) return undefined;
    if (!comparison.writesAlike && !buffers.every(hasData)) return undefined;
    if (!keepsToViews(this.pair, { launch }, RUN_BUDGET)) return undefined;
    const separate = buffers.filter((name) => !launch.buffers.get(name)?.alias);
    const hasFloats = [...kernel.values.values()].some(({ type }) => type.element.kind === 'float');
    const assumptions = [
      ...(separate.length > 1 ? [`${separate.join(', ')} are separate buffers`] : []),
      ...(hasFloats ? [`floats may differ by a relative ${toleranceOf(this.pair.module).toPrecision(2)}`] : []),
    ];
    return {
      ...found(
        this.pair,
        'proved',
        'both sides were run on the one launch that the contract allows, and leave the same memory',
      ),
      assumptions,
    };
  }

  async byProof(depth: Depth): Promise<Verification> {
    const { pair, space, solver } = this;
    const budget = PROOF_BUDGET.base + PROOF_BUDGET.eachAccess * space.kernel.accesses.length;
    const proof = await proveAgreement(space, pair.entry, solver, budget);
    if (proof.kind === 'proved')
      return {
        ...found(
          this.pair,
          'proved',
          'the lowered code leaves the same memory on every launch on which the kernel is defined',
        ),
        assumptions: proof.assumptions,
      };
    const { reason, at } = proof.why;
    const refuter = new Refuter(pair, this.launches, solver);
    const canRun = depth !== 'proof' && unknownOps(pair.entry.func.body).length === 0;
    const refutation = canRun ? await refuter.find(proof.leads) : undefined;
    if (!refutation) {
      const subject =
        at.lowered && !reason.includes('is not known') ? `the proof stops at ${at.lowered.origin.name}: ` : '';
      const tried =
        refuter.agreed > 0
          ? `. The two sides agree on the ${refuter.agreed === 1 ? 'one launch that was' : `${refuter.agreed} launches that were`} run`
          : '';
      return found(this.pair, 'unknown', `${subject}${reason}${tried}`, at);
    }
    const assumptions = new Set<string>();
    const isProved = async (narrower: LaunchSpace, work: number): Promise<boolean> => {
      const narrowed = await proveAgreement(narrower, pair.entry, solver, work);
      if (narrowed.kind === 'proved') narrowed.assumptions.forEach((assumption) => assumptions.add(assumption));
      return narrowed.kind === 'proved';
    };
    const safeWhen =
      depth === 'report' ? await findSafeWhen(space, refutation.candidate.values, solver, isProved) : undefined;
    const { finding } = this.refuted(refutation);
    return { finding: { ...finding, safeWhen }, assumptions: [...assumptions] };
  }

  private refuted({ difference, launch, candidate }: Refutation): Verification {
    const { message, counterexample, ...at } = explain(difference, launch);
    const { finding } = found(this.pair, 'refuted', message, at);
    const needs = [
      difference.reachesBack && 'an offset below 0, and so a pointer into the middle of an allocation',
      candidate.only && 'a huge grid, of which only the faulty program was run',
    ];
    const onlyWith = needs.filter(Boolean).join('; and ') || undefined;
    return { finding: { ...finding, counterexample, onlyWith }, assumptions: [] };
  }
}

function found(
  { func, entry }: Pair,
  verdict: BareFinding['verdict'],
  message: string,
  at: { kernel?: KernelOp; lowered?: LoweredOp } = {},
): Verification {
  const origin = at.lowered && outermost(at.lowered.origin);
  const { file, line } = origin?.place ?? entry.func.place;
  const site = at.kernel ? siteOf(at.kernel) : { line: func.place.line };
  return {
    finding: { check: 'output-agrees', verdict, message, ...site, lowered: { file, line, op: origin?.name } },
    assumptions: [],
  };
}

/** An op in a helper function is shown at the call. */
const outermost = (origin: Origin): Origin => (origin.caller ? outermost(origin.caller) : origin);
