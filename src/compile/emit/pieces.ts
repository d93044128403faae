import type { Value } from '../../input/ir/model.js';
import { and, below, nonNegative } from '../../logic/terms/formula.js';
import { ceilDiv, floorDiv, maximum, minimum, truncDiv, truncRem, wrap } from '../../logic/terms/operations.js';
import { constantOf, difference, negate, number, ONE, plus, product, sum, ZERO } from '../../logic/terms/polynomial.js';
import type { Formula, Term } from '../../logic/terms/term.js';
import type { Lane } from '../../semantics/lanes.js';
import { describeObligation, divisorOf, onlyDim, slopeOf, wrapPoint } from '../plan/obligations.js';
import type { Plan } from '../plan/plan.js';
import type { Ssa } from './builder.js';
import type { Context } from './context.js';
import { emitGuard, guardOf } from './guards.js';
import type { StridedBlock } from './memory.js';

/** A part of a block that has one stride in each dimension. It leaves out the dimensions that go lane by lane. */
export interface Piece extends StridedBlock {
  /** Its first lane. */
  readonly origin: Lane;
  /** The block's dimension behind each of its own. */
  readonly dims: readonly number[];
}

type Span = readonly [start: Term, end: Term];

/** The parts of a planned access, as terms over emitted values. */
export class BlockLayout {
  private readonly pointer: Value;
  readonly shape: readonly number[];
  /** The lanes that the mask's conditions and bounds leave, for each dimension. */
  private readonly spans: Span[];
  private readonly isOn: Formula;
  /** Whether the mask is true in every lane. */
  readonly isFull: Formula | undefined;

  constructor(
    private readonly context: Context,
    readonly plan: Plan,
  ) {
    const { forms } = context;
    this.pointer = plan.access.pointer;
    this.shape = this.pointer.type.shape;
    const bounds = plan.mask.bounds.map(({ dim, constant, slope }) => ({
      dim,
      constant: forms.evaluate(constant),
      slope: constantOf(forms.evaluate(slope))!,
    }));
    const flat = bounds.filter(({ slope }) => slope === 0n).map(({ constant }) => nonNegative(constant));
    this.isOn = and(...plan.mask.conditions.map((test) => forms.scalars.truth(test)), ...flat);
    this.spans = this.shape.map((size, dim): Span => {
      const own = bounds.filter((bound) => bound.dim === dim);
      const starts = own
        .filter(({ slope }) => slope > 0n)
        .map(({ constant, slope }) => ceilDiv(negate(constant), number(slope)));
      const ends = own
        .filter(({ slope }) => slope < 0n)
        .map(({ constant, slope }) => plus(floorDiv(constant, number(-slope)), 1));
      const start = minimum(starts.reduce(maximum, ZERO), number(size));
      return [start, maximum(ends.reduce(minimum, number(size)), start)];
    });
    const corners = bounds.map(({ dim, constant, slope }) =>
      nonNegative(plus(constant, slope < 0n ? slope * BigInt(this.shape[dim]! - 1) : 0n)),
    );
    this.isFull = plan.mask.opaqueDims.length > 0 ? undefined : and(this.isOn, ...corners);
  }

  /** A scalar condition under which every unproved side condition holds. */
  guard(): Formula {
    return guardOf(this.context, this.plan);
  }

  /** Runs the structured access where its guard holds, and the exact one where not. */
  guarded(structured: () => void, exact: () => void): void {
    const { out } = this.context;
    const test = emitGuard(this.context, this.plan);
    if (test) out.comment(`guard: ${this.plan.unproved.map(describeObligation).join('; ')}`);
    out.branch(test, structured, exact);
  }

  /** The whole block as one window, if it is one and can be without a mask. */
  whole(): StridedBlock | undefined {
    if (this.plan.lowering !== 'strided' || !this.isFull || this.isFull.key === 'false') return undefined;
    const { forms } = this.context;
    const strides = this.shape.map((size, dim) => (size === 1 ? ONE : slopeOf(forms, this.pointer, dim)));
    return { offset: wrap(forms.offset(this.pointer), 64), sizes: this.shape.map(number), strides };
  }

  /** Whether the mask must still be tested in each lane of a piece. */
  get testsLanes(): boolean {
    return this.plan.mask.opaqueDims.some((dim) => this.plan.cuts[dim] !== 'rows');
  }

  forEachPiece(visit: (piece: Piece) => void): void {
    const { out, terms, forms, values } = this.context;
    const { mask } = this.plan.access;
    const first: Piece = { offset: forms.offset(this.pointer), sizes: [], strides: [], origin: [], dims: [] };
    const finish = (piece: Piece): void => {
      const whole = { ...piece, offset: wrap(piece.offset, 64) };
      if (this.plan.mask.opaqueDims.length === 0 || this.testsLanes) return visit(whole);
      // The rest of the mask is the same in all lanes of the piece, if it has any.
      const hasLanes = terms.test(and(...piece.sizes.map((size) => below(ZERO, size))));
      out.branch(
        hasLanes,
        () =>
          void out.branch(
            values.lane(
              mask!,
              piece.origin.map((index, dim) => minimum(index, number(this.shape[dim]! - 1))),
            ),
            () => visit(whole),
          ),
      );
    };
    out.branch(terms.test(this.isOn), () => this.cut(first, finish));
  }

  /** Loops over the lanes of a piece that the mask enables, and gives each as indices in the piece and in the block. */
  forEachLane(piece: Piece, visit: (inPiece: Lane, inBlock: Lane) => void, outer: Lane = []): void {
    const { out, terms, values } = this.context;
    const size = piece.sizes[outer.length];
    if (size) {
      const last = BigInt(this.shape[piece.dims[outer.length]!]! - 1);
      return void out.loop([out.integer(0), terms.term(size), out.integer(1)], [], (index) =>
        this.forEachLane(piece, visit, [...outer, terms.variable(index, 0n, last)]),
      );
    }
    const inBlock = piece.origin.map((start, dim) => sum(start, outer[piece.dims.indexOf(dim)] ?? ZERO));
    out.branch(values.lane(this.plan.access.mask!, inBlock), () => visit(outer, inBlock));
  }

  private cut(piece: Piece, finish: (piece: Piece) => void): void {
    const { out, terms, forms } = this.context;
    const dim = piece.origin.length;
    if (dim === this.shape.length) return finish(piece);
    const [start, end] = this.spans[dim]!;
    const own = forms.terms(this.pointer).filter((term) => term.dim === dim);
    const index = (value: Ssa): Term => terms.variable(value, 0n, BigInt(this.shape[dim]! - 1));
    const next = (at: Term, laneOf: (vector: Value, index: Term) => Term, size?: Term): void => {
      const offset = sum(
        piece.offset,
        ...own.map(({ vector, stride }) => product(stride, vector ? laneOf(vector, at) : at)),
      );
      const kept = size
        ? {
            sizes: [...piece.sizes, size],
            strides: [...piece.strides, slopeOf(forms, this.pointer, dim)],
            dims: [...piece.dims, dim],
          }
        : {};
      this.cut({ ...piece, ...kept, offset, origin: [...piece.origin, at] }, finish);
    };
    switch (this.plan.cuts[dim]!) {
      case 'strided':
        return next(start, forms.laneOf, difference(end, start));
      case 'rows':
        return void out.loop(
          [terms.term(start), terms.term(end), out.integer(1)],
          [],
          (row) => next(index(row), forms.laneOf),
          ['row'],
        );
      case 'split': {
        const { reducedStart, modulus } = wrapPoint(forms, own.find((term) => term.vector)!.vector!);
        const turn = minimum(maximum(difference(modulus, reducedStart), start), end);
        next(start, (_, at) => sum(reducedStart, at), difference(turn, start));
        return next(turn, (_, at) => difference(sum(reducedStart, at), modulus), difference(end, turn));
      }
      case 'runs':
        return void out.named('run', () =>
          out.repeat(
            [terms.term(start)],
            ([at]) => [out.compare('cmpi', 'slt', at!, terms.term(end)), at!],
            ([at]) => {
              const run = new Run(this.context, index(at!));
              for (const { vector } of own) if (vector) run.laneOf(vector);
              const length = run.lengths.reduce(minimum, difference(end, index(at!)));
              next(index(at!), run.laneOf, length);
              return [terms.term(sum(index(at!), length))];
            },
          ),
        );
    }
  }
}

/** The remainders and quotients at one lane, and for how many lanes each goes on without a jump. */
class Run {
  readonly lengths: Term[] = [];
  private readonly lanes = new Map<Value, Term>();

  constructor(
    private readonly context: Context,
    private readonly index: Term,
  ) {}

  laneOf = (vector: Value): Term => {
    const { forms } = this.context;
    if (!this.lanes.has(vector)) {
      const { kind, dividend } = forms.analysis.divisionOf(vector)!;
      const divisor = divisorOf(forms, vector);
      // The guard has shown this to be non-negative. Saying so again lets a constant divisor become a shift.
      const whole = maximum(
        wrap(
          forms.at(
            dividend,
            dividend.type.shape.map(() => this.index),
            this.laneOf,
          ),
          64,
        ),
        ZERO,
      );
      const slope = slopeOf(forms, dividend, onlyDim(forms, vector));
      const left = plus(difference(divisor, truncRem(whole, divisor)), -1);
      if (constantOf(slope) !== 0n) this.lengths.push(plus(truncDiv(left, maximum(slope, ONE)), 1));
      this.lanes.set(vector, (kind === 'remainder' ? truncRem : truncDiv)(whole, divisor));
    }
    return this.lanes.get(vector)!;
  };
}
