import type { Value } from '../../input/ir/model.js';
import type { Kernel } from '../../input/prepare/kernel.js';
import { Memo } from '../../support/memo.js';
import { evaluate, loadProgram, type Datum, type EngineName, type RuleSet } from '../datalog/engine.js';
import { extractFacts } from '../facts/extract.js';
import { Tables, type Constructed } from './tables.js';

/** A function of the index along `dim`: the index itself, or that lane of a vector. */
export interface LaneTerm {
  readonly dim: number;
  readonly vector?: Value;
}

export interface Division {
  readonly kind: 'remainder' | 'quotient';
  readonly dividend: Value;
  readonly divisor: Constructed;
}

export interface Assumption {
  readonly claim: 'fits' | 'non-negative';
  readonly subject: Value;
  /** The value whose facts need it. */
  readonly user: Value;
}

export interface MaskFacts {
  readonly conditions: Value[];
  /** `constant + slope * i >= 0` along `dim`. */
  readonly bounds: { dim: number; comparison: Value; constant: Constructed; slope: Constructed }[];
  /** The dimensions along which the rest of the mask varies. */
  readonly opaqueDims: number[];
}

const LONGEST_SHORTCUT = 8;

export async function analyze(kernel: Kernel, engine: EngineName, program?: RuleSet): Promise<Analysis> {
  return new Analysis(kernel, await evaluate(program ?? (await loadProgram('exact')), extractFacts(kernel), engine));
}

/** The relations of `rules/exact.dl`, read back. */
export class Analysis extends Tables {
  private readonly memo = new Memo();

  varyingDims(value: Value): number[] {
    return this.rows('varies', value).map((tuple) => tuple[1] as number);
  }

  isUniform(value: Value): boolean {
    return !this.has('varies', value);
  }

  isRegular(value: Value): boolean {
    return !this.has('irregular', value);
  }

  /** The one argument that a pointer counts elements of. */
  argumentOf(pointer: Value): Value | undefined {
    return this.values('inArgument', pointer)[0];
  }

  rootsOf(pointer: Value): Value[] {
    return this.values('pointsInto', pointer);
  }

  baseOf(pointer: Value): Value | undefined {
    return this.values('base', pointer)[0];
  }

  anchorOf(merge: Value): Value | undefined {
    return this.values('anchor', merge)[0];
  }

  stepsOf(merge: Value): Value[] {
    return this.values('takesStep', merge);
  }

  linkOf(merge: Value, value: Value): { previous: Value; step: Value; sign: bigint } | undefined {
    const link = this.rows('link', merge).find((tuple) => tuple[1] === value.name);
    return (
      link && { previous: this.valueNamed(link[2]), step: this.valueNamed(link[3]), sign: BigInt(link[4] as string) }
    );
  }

  termsOf(value: Value): LaneTerm[] {
    const distinct = new Map(
      this.rows('stride', value).map(([, dim, term]) => [JSON.stringify([dim, term]), this.laneTerm(dim!, term!)]),
    );
    return [...distinct.values()];
  }

  laneTerm(dim: Datum, term: Datum): LaneTerm {
    const [vector] = (term as Constructed).args;
    return { dim: dim as number, vector: vector === undefined ? undefined : this.valueNamed(vector) };
  }

  strideParts(value: Value, { dim, vector }: LaneTerm): Constructed[] {
    return this.expressions(
      'stride',
      value,
      (tuple) => tuple[1] === dim && (tuple[2] as Constructed).args[0] === vector?.name,
    );
  }

  divisionOf(vector: Value): Division | undefined {
    const kind = (['remainder', 'quotient'] as const).find((relation) => this.has(relation, vector));
    return kind && { kind, dividend: this.values(kind, vector)[0]!, divisor: this.expressions(kind, vector)[0]! };
  }

  wrapOf(vector: Value): { start: Constructed; step: Constructed; modulus: Constructed } | undefined {
    const [start, step, modulus] = (this.rows('wrapped', vector)[0]?.slice(1) ?? []) as Constructed[];
    return start && { start, step: step!, modulus: modulus! };
  }

  maskOf(mask: Value): MaskFacts {
    const bounds = this.rows('bounded', mask).flatMap(([, dim, name]) => {
      const comparison = this.valueNamed(name);
      return this.rows('bound', comparison).map(([, constant, slope]) => ({
        dim: dim as number,
        comparison,
        constant: constant as Constructed,
        slope: slope as Constructed,
      }));
    });
    const opaqueDims = this.rows('opaqueAlong', mask).map((tuple) => tuple[1] as number);
    return { conditions: this.values('condition', mask), bounds, opaqueDims };
  }

  /** What the facts about these values assume, each before the assumptions that build on it. */
  assumptionsOf(values: readonly Value[], opens: (vector: Value) => boolean = () => false): Assumption[] {
    const reached = new Set(values.flatMap((value) => this.nearestAssuming(value)));
    const found: Assumption[] = [];
    for (const user of reached) {
      // What a remainder or quotient assumes is only needed by a lowering that looks inside it.
      if (this.divisionOf(user) && !opens(user)) continue;
      for (const [, claim, name] of this.rows('assumes', user)) {
        found.push({ claim: claim as Assumption['claim'], subject: this.valueNamed(name), user });
      }
      for (const part of this.partsOf(user)) for (const next of this.nearestAssuming(part)) reached.add(next);
    }
    return found.reverse();
  }

  /** The values whose forms a value's facts are built from. */
  private partsOf(value: Value): Value[] {
    const isView = this.rows('offset', value).some((tuple) => tuple[1] === 'view');
    return [
      ...this.values('assumes', value, 2),
      ...this.values('summand', value, 2),
      ...(isView ? value.op!.operands : []),
    ];
  }

  /** Skips the long chains that assume nothing, which every access would otherwise walk again. */
  private nearestAssuming(value: Value): Value[] {
    if (this.has('assumes', value)) return [value];
    return this.memo.get(value.name, () => {
      const nearest = [...new Set(this.partsOf(value).flatMap((part) => this.nearestAssuming(part)))];
      return nearest.length > LONGEST_SHORTCUT ? [value] : nearest;
    });
  }
}
