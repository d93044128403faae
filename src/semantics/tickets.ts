// `slot = tl.atomic_add(counter, 1)` gives each program a number of its own.
import { constantLanes, type Op, type Value } from '../input/ir/model.js';
import { isOpaqueEffect, type Access } from '../input/ir/ops.js';
import { operandOf } from '../input/ir/views.js';
import { and, below, equal, implies, nonNegative } from '../logic/terms/formula.js';
import { apply } from '../logic/terms/operations.js';
import { fromAtom, ONE, plus, product, scale, ZERO } from '../logic/terms/polynomial.js';
import type { Application, Formula, Node, Term } from '../logic/terms/term.js';
import type { Meaning } from './meaning.js';

const TICKET = 'ticket ';

/** Whether an access is the only one that may write to a buffer's memory. */
export function isOnlyWriter(
  { analysis, kernel, space }: Pick<Meaning, 'analysis' | 'kernel' | 'space'>,
  op: Op,
  buffer: Value,
): boolean {
  const reaches = (root: Value): boolean =>
    !kernel.body.parameters.includes(root) || space.storageOf(root) === space.storageOf(buffer);
  return (
    !kernel.ops.some(isOpaqueEffect) &&
    kernel.accesses.every(
      (other) => other.op === op || other.kind === 'load' || !analysis.rootsOf(other.pointer).some(reaches),
    )
  );
}

/** What other programs have added to an element before this one does, if each adds one constant at most once. */
export function addedBefore(semantics: Meaning, { op, pointer }: Access, buffer: Value, index: Term): Term | undefined {
  const { kernel, space, analysis, countsBytes } = semantics;
  if (op.name !== 'tt.atomic_rmw' || op.attributes.kind !== 'add' || op.attributes.scope === 'cta') return undefined;
  const constant = operandOf(op, 1).op;
  const [amount] = constant?.name === 'arith.constant' ? constantLanes(constant) : [];
  const isOnce = pointer.type.shape.length === 0 && kernel.nesting.loopsAround(op).length === 0;
  const isPlain = analysis.argumentOf(pointer) === buffer && !countsBytes && isOnlyWriter(semantics, op, buffer);
  if (typeof amount !== 'bigint' || !isOnce || !isPlain) return undefined;
  const programs = space.grid.reduce(product, ONE);
  return scale(apply(TICKET + buffer.name, [index, ...space.programId], [ZERO, plus(programs, -1)]), amount);
}

/** Two programs that count on one element have different numbers of programs before them. */
export function ticketsDiffer(nodes: readonly Node[], grid: readonly Term[]): Formula {
  const tickets = nodes.filter((node): node is Application => node.kind === 'apply' && node.name.startsWith(TICKET));
  // A question may be about a program that the grid does not have, and the numbers suffice only for those that it has.
  const isInGrid = ({ args }: Application): Formula =>
    and(...args.slice(1).map((id, axis) => and(nonNegative(id), below(id, grid[axis] ?? ONE))));
  const differ = (a: Application, b: Application): Formula => {
    const [sameElement, ...sameIds] = a.args.map((term, at) => equal(term, b.args[at] ?? ZERO));
    return implies(
      and(sameElement ?? and(), isInGrid(a), isInGrid(b), equal(fromAtom(a), fromAtom(b))),
      and(...sameIds),
    );
  };
  return and(
    ...tickets.flatMap((a, at) =>
      tickets
        .slice(at + 1)
        .filter((b) => b.name === a.name)
        .map((b) => differ(a, b)),
    ),
  );
}
