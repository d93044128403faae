import type { Op } from '../../input/ir/model.js';
import { DESCRIPTOR_MADE } from '../../input/ir/ops.js';
import { siteOf } from '../../input/prepare/site.js';
import { Reasoner } from '../../semantics/reasoner.js';
import { emptyBufferOf } from '../empty-buffers.js';
import type { BareFinding, Check, Outcome } from '../finding.js';
import { onEveryLaunch, type Recorder } from '../safety/safety.js';
import { checkBarriers, mayNeedBarrier } from './barriers.js';
import { checkCoverage } from './coverage.js';
import { checkDescriptor, checkGrid } from './launch-limits.js';
import { writersOf } from './one-element.js';
import { checkUndefinedLanes } from './undefined-values.js';
import { checkUnwrittenRead } from './unwritten-reads.js';

/** The checks of the group `gpu` that are about one op. */
export async function auditGpuOps(reasoner: Reasoner, checks: ReadonlySet<Check>, record: Recorder): Promise<void> {
  const run = async (check: Check, op: Op, decide: (under: Reasoner) => Promise<Outcome>): Promise<void> => {
    if (checks.has(check)) record(check, op, await onEveryLaunch(reasoner, decide));
  };
  const { ops, accesses } = reasoner.kernel;
  for (const access of accesses) {
    const { op, kind, mask, other } = access;
    const empty = emptyBufferOf(reasoner, access);
    if (empty) await run('unwritten-output', op, (under) => checkUnwrittenRead(under, access, empty));
    if (kind === 'load' && mask && !other)
      await run('undefined-value', op, (under) => checkUndefinedLanes(under, { ...access, mask }));
    if (mayNeedBarrier(reasoner, access)) await run('missing-barrier', op, (under) => checkBarriers(under, access));
  }
  for (const op of ops.filter(({ name }) => name === DESCRIPTOR_MADE))
    await run('launch-limit', op, (under) => checkDescriptor(under, op));
}

/** Those that are about the launch as a whole. `reasoner` is undefined if no launch of the contract can run. */
export async function auditGpuLaunch(
  reasoner: Reasoner | undefined,
  anyGrid: Reasoner,
  checks: ReadonlySet<Check>,
): Promise<BareFinding[]> {
  const { kernel, space } = anyGrid;
  const whole = { line: kernel.func.place.line };
  const findings: BareFinding[] = checks.has('launch-limit')
    ? [{ check: 'launch-limit', ...whole, ...(await checkGrid(anyGrid)) }]
    : [];
  for (const buffer of checks.has('unwritten-output')
    ? kernel.body.parameters.filter(({ name }) => space.buffer(name).output)
    : []) {
    const store = writersOf(anyGrid, buffer).at(-1);
    findings.push({
      check: 'unwritten-output',
      ...(store ? siteOf(store.op) : whole),
      output: buffer.name,
      ...(await checkCoverage(reasoner, anyGrid, buffer)),
    });
  }
  return findings;
}
