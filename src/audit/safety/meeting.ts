// When two accesses touch the same memory.
import type { Pointer } from '../../execute/interpreter/elements.js';
import { Memory } from '../../execute/interpreter/memory.js';
import type { Op } from '../../input/ir/model.js';
import { isOpaqueEffect, type Access } from '../../input/ir/ops.js';
import { bytesBehind } from '../../input/ir/views.js';
import { and, below, between, equal, isZero, not, or, truth } from '../../logic/terms/formula.js';
import { difference, number, scale, splitMultiples, sum, variable, ZERO } from '../../logic/terms/polynomial.js';
import { Substitution } from '../../logic/terms/substitute.js';
import { ROLES, type Formula, type Role } from '../../logic/terms/term.js';
import { Premises } from '../../semantics/premises.js';
import { Reasoner } from '../../semantics/reasoner.js';
import type { LaneAccess } from '../site.js';
import { settle } from './settle.js';

export function hasUnknownBuffer({ analysis, kernel }: Reasoner, { pointer }: Access): boolean {
  return analysis.rootsOf(pointer).some((root) => !kernel.body.parameters.includes(root));
}

/** Why no proof about the known accesses is enough, if the kernel has an op with unknown effects. */
export function opaqueRival({ kernel }: Reasoner): string | undefined {
  const opaque = kernel.ops.find(isOpaqueEffect);
  return opaque && `${opaque.name} at line ${opaque.place.line} may touch the same memory`;
}

/** The other accesses that may touch the same memory. A pointer that is loaded, or made from an integer, may touch any. */
export function rivalsOf(reasoner: Reasoner, access: Access): Access[] {
  const { analysis, kernel, space } = reasoner;
  const storagesOf = ({ pointer }: Access): string[] => analysis.rootsOf(pointer).map((root) => space.storageOf(root));
  const own = storagesOf(access);
  const isAnywhere = hasUnknownBuffer(reasoner, access);
  const mayMeet = (other: Access): boolean =>
    isAnywhere || hasUnknownBuffer(reasoner, other) || storagesOf(other).some((storage) => own.includes(storage));
  return kernel.accesses.filter((other) => other.op !== access.op && mayMeet(other));
}

export interface Meeting {
  readonly overlap: Formula;
  /** That the two are in different programs. */
  readonly isApart: Formula;
  readonly premises: Premises;
  readonly copy: Substitution;
}

/** Two accesses that touch one element. `copy` gives the second variables of its own, for the roles after `shared`. */
export async function meeting(
  reasoner: Reasoner,
  first: Access,
  second: Access,
  shared: Role = 'grid',
): Promise<Meeting> {
  const copy = new Substitution((atom) =>
    atom.kind === 'variable' && ROLES.indexOf(atom.role) > ROLES.indexOf(shared)
      ? variable(`${atom.name}'`, atom.role, atom.low, atom.high)
      : undefined,
  );
  const [mine, settled] = [await settle(reasoner, first), await settle(reasoner, second)];
  const theirs = { active: copy.in(settled.active), offset: copy.in(settled.offset), buffer: copy.in(settled.buffer) };
  return {
    overlap: and(sameMemory(reasoner, [first, mine], [second, theirs]), mine.active, theirs.active),
    isApart: or(...reasoner.space.programId.map((id) => not(equal(id, copy.in(id))))),
    premises: Premises.join(mine.premises, settled.premises.rewritten(copy)),
    copy,
  };
}

/** An op, in the iterations that the variables name, or else those that a `copy` of them does. */
type Execution = readonly [op: Op, copy?: Substitution];

/** Within one program, whether one execution of an op comes before another. */
export function runsEarlier({ kernel: { nesting }, wrapping }: Reasoner, first: Execution, second: Execution): Formula {
  return nesting
    .loopsAround(first[0])
    .filter((loop) => nesting.loopsAround(second[0]).includes(loop))
    .map((loop) => wrapping.control.iteration(loop))
    .reduceRight(
      (inner, iteration) => {
        const [mine, theirs] = [first[1]?.in(iteration) ?? iteration, second[1]?.in(iteration) ?? iteration];
        return or(below(mine, theirs), and(equal(mine, theirs), inner));
      },
      truth(nesting.positionOf(first[0]) < nesting.positionOf(second[0])),
    );
}

/** That two lanes share a byte, also through two arguments that the contract says share a buffer. */
export function sameMemory({ analysis, kernel, space, wrapping }: Reasoner, ...both: [Access, LaneAccess][]): Formula {
  const [first = [], second = []] = both.map(([{ pointer }, { offset, buffer }]) =>
    analysis.rootsOf(pointer).map((root) => {
      const { alias } = space.buffer(root.name);
      const parent = alias && kernel.values.get(alias.buffer);
      const start = parent ? sum(scale(alias.offset, BigInt(bytesBehind(parent))), alias.bytes ?? ZERO) : ZERO;
      const size = BigInt(bytesBehind(pointer));
      const unit = wrapping.countsBytes ? 1n : size;
      const isHere = equal(buffer, number(kernel.body.parameters.indexOf(root)));
      return { storage: space.storageOf(root), isHere, size, address: sum(start, scale(offset, unit)) };
    }),
  );
  return or(
    ...first.flatMap((a) =>
      second
        .filter((b) => a.storage === b.storage)
        .map((b) => {
          const distance = difference(a.address, b.address);
          const isAligned = a.size === b.size && splitMultiples(distance, a.size).rest.key === ZERO.key;
          return and(
            isAligned ? isZero(distance) : between(number(1n - a.size), distance, number(b.size - 1n)),
            a.isHere,
            b.isHere,
          );
        }),
    ),
  );
}

export function sharesByte(memory: Memory, [a, first]: [Pointer, Access], [b, second]: [Pointer, Access]): boolean {
  const distance = memory.addressOf(a) - memory.addressOf(b);
  const isOneStorage = memory.views.get(a.buffer)?.storage === memory.views.get(b.buffer)?.storage;
  return isOneStorage && distance > -bytesBehind(first.pointer) && distance < bytesBehind(second.pointer);
}
