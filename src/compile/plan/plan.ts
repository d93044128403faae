import type { Analysis, MaskFacts } from '../../derive/analysis/analysis.js';
import type { Value } from '../../input/ir/model.js';
import type { Access } from '../../input/ir/ops.js';
import { bitWidth, isBoolean } from '../../input/ir/types.js';
import { elementBehind, resultOf } from '../../input/ir/views.js';
import { and, not, TRUE } from '../../logic/terms/formula.js';
import { constantOf } from '../../logic/terms/polynomial.js';
import { anyLane, type Lane } from '../../semantics/lanes.js';
import { writtenArguments } from '../../semantics/loads.js';
import type { Question } from '../../semantics/question.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { SymbolicForms } from '../../semantics/symbolic-forms.js';
import { conditionOf, onlyDim, slopeOf, type Obligation } from './obligations.js';

export type Lowering = 'strided' | 'split' | 'runs' | 'rows' | 'elementwise';

/** How a dimension is cut into pieces with one stride: not at all, in two, into maximal runs, or lane by lane. */
export type Cut = 'strided' | 'split' | 'runs' | 'rows';

export interface Plan {
  readonly access: Access;
  readonly lowering: Lowering;
  readonly cuts: readonly Cut[];
  /** The remainders and quotients that the cuts look inside. */
  readonly opened: ReadonlySet<Value>;
  /** Only bounds with a constant slope. The dimensions of the others count as opaque. */
  readonly mask: MaskFacts;
  /** What was not proved, and so must be guarded at run time. */
  readonly unproved: readonly Obligation[];
}

const NO_MASK: MaskFacts = { conditions: [], bounds: [], opaqueDims: [] };
const MOST_OPENED = 12;

/** A memref has no volatile load, and its load of an i1 is undefined where the byte is above 1. */
export function loadsRawBits(analysis: Analysis, { op, kind, pointer }: Access): boolean {
  if (op.attributes.isVolatile === true) return true;
  if (kind !== 'load' || !isBoolean(resultOf(op).type)) return false;
  const argument = analysis.argumentOf(pointer);
  return !argument || bitWidth(elementBehind(argument)) !== 1 || writtenArguments(analysis).has(argument);
}

/** Chooses a lowering for each access, and tries to prove its side conditions. */
export class Planner {
  readonly forms: SymbolicForms;

  /** A `quick` effort gives up on a hard proof sooner, which only costs a guard. */
  constructor(
    private readonly reasoner: Reasoner,
    private readonly effort: 'quick' | 'full',
  ) {
    this.forms = new SymbolicForms(reasoner.wrapping);
  }

  async planAll(): Promise<Plan[]> {
    const plans: Plan[] = [];
    for (const access of this.reasoner.kernel.accesses) plans.push(await this.plan(access));
    return plans;
  }

  private async plan(access: Access): Promise<Plan> {
    const [{ pointer }, { analysis }] = [access, this.forms];
    const elementwise: Plan = {
      access,
      lowering: 'elementwise',
      cuts: [],
      opened: new Set(),
      mask: NO_MASK,
      unproved: [],
    };
    if (access.kind === 'atomic' || loadsRawBits(analysis, access) || !analysis.isRegular(pointer)) return elementwise;
    const mask = this.maskOf(access);
    const cuts = this.cutsOf(access, mask);
    const long = cuts.filter((_, dim) => pointer.type.shape[dim]! > 1);
    if (long.length > 0 && long.every((cut) => cut === 'rows')) return elementwise;

    const opened = new Set(cuts.flatMap((cut, dim) => (cut === 'rows' ? [] : this.piecewiseVectors(pointer, dim)!)));
    const unproved: Obligation[] = [];
    for (const obligation of this.obligationsOf(access, cuts, opened, mask)) {
      if (!(await this.proves(access, obligation))) unproved.push(obligation);
    }
    // Two pieces need one condition more than runs do, which is worth it only where a guard is there anyway.
    const isGuarded = unproved.length > 0;
    for (const [dim, cut] of cuts.entries()) {
      const vector = cut === 'runs' ? this.singleWrap(pointer, dim) : undefined;
      if (!vector || cuts.filter((other) => other !== 'strided').length > 1) continue;
      const obligation: Obligation = { claim: 'single-wrap', subject: vector };
      const isProved = await this.proves(access, obligation);
      if (!isProved && !(isGuarded && this.isUsuallyLong(vector))) continue;
      cuts[dim] = 'split';
      if (!isProved) unproved.push(obligation);
    }
    const lowering = (['rows', 'runs', 'split'] as const).find((cut) => cuts.includes(cut)) ?? 'strided';
    return { access, lowering, cuts, opened, mask, unproved };
  }

  /** Whether the obligation can fail, in some lane of its subject, when the access runs. */
  failure(access: Access, obligation: Obligation): Question & { lane: Lane } {
    const { forms, reasoner } = this;
    const lane = anyLane(obligation.subject.type.shape);
    const condition = conditionOf(obligation, forms, (value) => [forms.formAt(value, lane), forms.formAt(value, lane)]);
    const reach = condition === TRUE ? TRUE : reasoner.wrapping.control.reach(access.op);
    return { ...reasoner.at(access.op, and(not(condition), reach)), lane };
  }

  private proves(access: Access, obligation: Obligation): Promise<boolean> {
    return this.reasoner.rulesOut(this.failure(access, obligation), this.effort);
  }

  private maskOf({ mask }: Access): MaskFacts {
    if (!mask) return NO_MASK;
    const { conditions, bounds, opaqueDims } = this.forms.analysis.maskOf(mask);
    const isUsable = ({ comparison, slope }: MaskFacts['bounds'][number]): boolean =>
      constantOf(this.forms.evaluate(slope)) !== undefined && this.isSteady(comparison);
    const unusable = bounds.filter((bound) => !isUsable(bound)).map(({ dim }) => dim);
    return { conditions, bounds: bounds.filter(isUsable), opaqueDims: [...new Set([...opaqueDims, ...unusable])] };
  }

  /** A condition that can never hold would leave only the exact branch. */
  private isSteady(comparison: Value): boolean {
    return this.forms.analysis.assumptionsOf([comparison]).every((assumption) => {
      const lane = anyLane(assumption.subject.type.shape);
      const form = this.forms.formAt(assumption.subject, lane);
      return conditionOf(assumption, this.forms, () => [form, form]).key !== 'false';
    });
  }

  private cutsOf({ pointer, kind }: Access, mask: MaskFacts): Cut[] {
    const { shape } = pointer.type;
    const innermost = shape.findLastIndex((size) => size > 1);
    // A mask that only picks rows is tested once a row.
    const picksRows = !mask.opaqueDims.includes(innermost);
    const cuts = shape.map((size, dim): Cut => {
      const vectors = this.piecewiseVectors(pointer, dim);
      if (!vectors || (picksRows && mask.opaqueDims.includes(dim))) return 'rows';
      const slopes = [slopeOf(this.forms, pointer, dim), ...vectors.map((vector) => this.dividendSlope(vector))];
      if (size > 1 && slopes.some((slope) => slope.high < 0n)) return 'rows';
      return vectors.length > 0 ? 'runs' : 'strided';
    });
    // Where lanes of a store collide, the last one wins. Cutting an inner dimension must not reorder the outer ones.
    const lastCut = cuts.findLastIndex((cut) => cut !== 'strided');
    return kind === 'store' ? cuts.map((cut, dim) => (dim < lastCut && shape[dim]! > 1 ? 'rows' : cut)) : cuts;
  }

  /** The vectors that a value's terms along a dimension are built from, if all are remainders and quotients. */
  private piecewiseVectors(value: Value, dim: number): Value[] | undefined {
    const vectorsOf = (source: Value, along?: number): Value[] =>
      this.forms
        .terms(source)
        .flatMap((term) => (term.vector && (along === undefined || term.dim === along) ? [term.vector] : []));
    const vectors = new Set(vectorsOf(value, dim));
    for (const vector of vectors) {
      const division = this.forms.analysis.divisionOf(vector);
      if (!division || vectors.size > MOST_OPENED || this.forms.evaluate(division.divisor).high <= 0n) return undefined;
      for (const inner of vectorsOf(division.dividend)) vectors.add(inner);
    }
    return [...vectors];
  }

  private dividendSlope(vector: Value): ReturnType<typeof slopeOf> {
    return slopeOf(this.forms, this.forms.analysis.divisionOf(vector)!.dividend, onlyDim(this.forms, vector));
  }

  private obligationsOf({ pointer }: Access, cuts: Cut[], opened: Set<Value>, mask: MaskFacts): Obligation[] {
    const { analysis } = this.forms;
    const described = [pointer, ...mask.bounds.map(({ comparison }) => comparison)];
    const all: Obligation[] = [
      ...[...opened].map((subject) => ({ claim: 'positive-divisor', subject }) as const),
      ...analysis.assumptionsOf(described, (vector) => opened.has(vector)),
      ...[...opened].map(
        (vector) =>
          ({
            claim: 'forward',
            subject: analysis.divisionOf(vector)!.dividend,
            dim: onlyDim(this.forms, vector),
          }) as const,
      ),
      ...cuts.flatMap((cut, dim) => (cut === 'rows' ? [] : [{ claim: 'forward', subject: pointer, dim } as const])),
    ];
    return [
      ...new Map(all.map((one) => [`${one.claim} ${one.subject.name} ${'dim' in one ? one.dim : ''}`, one])).values(),
    ];
  }

  /** The one remainder along a dimension, if it counts up by one. */
  private singleWrap(pointer: Value, dim: number): Value | undefined {
    const [vector, another] = this.piecewiseVectors(pointer, dim)!;
    const wrap = vector && !another ? this.forms.analysis.wrapOf(vector) : undefined;
    return wrap && constantOf(this.forms.evaluate(wrap.step)) === 1n ? vector : undefined;
  }

  /** Whether the modulus can be so long that the block wraps at most once wherever it starts. */
  private isUsuallyLong(vector: Value): boolean {
    const modulus = this.forms.evaluate(this.forms.analysis.wrapOf(vector)!.modulus);
    return modulus.high >= vector.type.shape[onlyDim(this.forms, vector)]!;
  }
}
