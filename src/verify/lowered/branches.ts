import type { Block, OpOf } from '../../input/lowered/model.js';
import { and, not } from '../../logic/terms/formula.js';
import { choice } from '../../logic/terms/operations.js';
import type { Formula } from '../../logic/terms/term.js';
import { truthOf } from '../meaning/integers.js';
import { nth, sameSizes } from '../meaning/tensors.js';
import { isEvident } from '../prover/bounding.js';
import { attempt, Unproved } from '../prover/unproved.js';
import { layersSince, stacked, type Layer } from './layers.js';
import type { Contents, Machine, State } from './machine.js';
import { advance, complete, doneAtLeast, isLedger, NO_LANES } from './progress.js';
import { settled } from './settle.js';
import { footprintOf } from './temporaries.js';
import type { Held } from './values.js';

export function merged(test: Formula, yes: Held, no: Held): Held {
  const under = <T extends { when: Formula }>(when: Formula, list: readonly T[]): T[] =>
    list.map((one) => ({ ...one, when: and(when, one.when) })).filter((one) => one.when.key !== 'false');
  if (yes.kind === 'sum' && no.kind === 'sum') return choice(test, yes, no);
  if (yes.kind === 'memref' && no.kind === 'memref')
    return { kind: 'memref', views: [...under(not(test), no.views), ...under(test, yes.views)] };
  if (yes.kind !== 'tensor' || no.kind !== 'tensor' || !sameSizes(yes.sizes, no.sizes))
    throw new Unproved('a choice between tensors of different sizes is not known');
  const loans = [...under(test, yes.loans), ...under(not(test), no.loans)];
  return { ...yes, element: choice(test, yes.element, no.element), loans };
}

interface Arm {
  readonly when: Formula;
  readonly results: readonly Held[];
  state: State;
}

export async function branch(machine: Machine, op: OpOf<'if'>): Promise<readonly Held[]> {
  const test = truthOf(machine.scalar(op.condition));
  const { targets, reads } = footprintOf(op);
  if (targets.length > 0 || reads) await advance(machine);
  const before = machine.state;
  const yes = await runArm(machine, op.whenTrue, test, before);
  const no = await runArm(machine, op.whenFalse, not(test), before);
  if (!yes || !no) {
    const only = yes ?? no;
    if (!only) throw new Unproved('no launch gets here');
    machine.state = only.state;
    return only.results;
  }
  const done = Math.max(before.done, doneAtLeast(machine, yes.state), doneAtLeast(machine, no.state));
  for (const arm of [yes, no]) {
    machine.state = { ...arm.state, done: Math.min(arm.state.done, done) };
    await machine.where(arm.when, () => complete(machine, done));
    arm.state = machine.state;
  }
  machine.state = mergedStates(machine, test, yes.state, no.state);
  const results: Held[] = [];
  for (const [at, { type }] of op.results.entries()) {
    const result = merged(test, nth(yes.results, at), nth(no.results, at));
    const mayBeLoaded = reads && result.kind === 'sum' && (type.kind === 'int' || type.kind === 'float');
    results.push(mayBeLoaded ? await settled(machine, result, type) : result);
  }
  return results;
}

/** Undefined if no launch takes it. */
async function runArm(machine: Machine, block: Block, when: Formula, before: State): Promise<Arm | undefined> {
  if (isEvident(machine.facts, not(when))) return undefined;
  machine.state = before;
  const results = await attempt(() => machine.where(when, () => machine.run(block)));
  if (!(results instanceof Unproved)) return { when, results, state: machine.state };
  if (await machine.isImpossible(when)) return undefined;
  throw results;
}

function mergedStates(machine: Machine, test: Formula, yes: State, no: State): State {
  const temporaries = new Map([...yes.temporaries, ...no.temporaries]);
  for (const temporary of temporaries.keys()) {
    const untouched = isLedger(machine, temporary) ? { top: NO_LANES, version: NO_LANES } : undefined;
    const [a, b] = [yes, no].map((state) => state.temporaries.get(temporary) ?? untouched);
    if (a && b && a !== b) temporaries.set(temporary, mergedContents(test, a, b));
  }
  return {
    temporaries,
    done: yes.done,
    begun: new Set([...yes.begun, ...no.begun]),
    matchedLoops: new Set([...yes.matchedLoops, ...no.matchedLoops]),
  };
}

function mergedContents(test: Formula, yes: Contents, no: Contents): Contents {
  const own = new Set(layersSince(yes.top, undefined));
  const common = layersSince(no.top, undefined).findLast((layer) => own.has(layer));
  const base: Layer = common ? stacked(common, layersSince(no.top, common), not(test)) : no.top;
  return {
    top: stacked(base, layersSince(yes.top, common), test),
    version: yes.version === no.version ? yes.version : {},
    isFreed: yes.isFreed ?? no.isFreed,
    isBorrowed: yes.isBorrowed ?? no.isBorrowed,
  };
}
