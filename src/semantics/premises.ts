// What a proof may rest on. docs/premises.md lists the origins, and a test holds the two together.
import type { Op, Value } from '../input/ir/model.js';
import { Nesting } from '../input/prepare/nesting.js';
import { conjunctsOf } from '../logic/terms/formula.js';
import { Substitution } from '../logic/terms/substitute.js';
import { nodesOf, type Formula } from '../logic/terms/term.js';
import { unreachable } from '../support/errors.js';
import { oncePer } from '../support/memo.js';

/** The checks to which another may leave a launch. */
export type DeferredCheck = 'division-by-zero' | 'out-of-bounds' | 'unwritten-output';

export type Origin =
  | { readonly kind: 'contract' | 'limit' | 'atomicity' }
  | { readonly kind: 'statement' | 'loop' | 'invariant' | 'ordinary-loop'; readonly op: Op }
  | { readonly kind: 'obligation'; readonly check: DeferredCheck };

/** Where premises are wanted: in which kernel, and before which op. */
export interface Standpoint {
  readonly nesting: Nesting;
  readonly site?: Op | Value;
  /** Whether the question covers only some launches anyway, so that it can prove nothing. */
  readonly isPartial?: boolean;
}

interface Premise {
  readonly formula: Formula;
  readonly origin: Origin;
}

/** Formulas that a question takes for granted, each with its origin. `admit` is the only way to make one. */
export class Premises {
  static readonly NONE = new Premises([]);

  private constructor(private readonly all: readonly Premise[]) {}

  static admit(origin: Origin, formula: Formula, standpoint: Standpoint): Premises {
    if (!isAdmissible(origin, standpoint)) unreachable(`a premise of the origin "${origin.kind}" does not apply here`);
    return new Premises(conjunctsOf(formula).map((part) => ({ formula: part, origin })));
  }

  static join(...parts: readonly Premises[]): Premises {
    return new Premises(parts.flatMap(({ all }) => all));
  }

  get formulas(): Formula[] {
    return this.all.map(({ formula }) => formula);
  }

  get origins(): Origin[] {
    return this.all.map(({ origin }) => origin);
  }

  /** The same premises about another program, or with a term replaced by one that is proved equal to it. */
  rewritten(substitution: Substitution): Premises {
    return new Premises(
      this.all.flatMap(({ formula, origin }) =>
        conjunctsOf(substitution.in(formula)).map((part) => ({ formula: part, origin })),
      ),
    );
  }

  /** Those that share an unknown with the goal, or with another such premise, and the others. */
  partition(goal: Formula): { related: Premises; unrelated: Premises } {
    const reached = new Set(unknownsOf(goal));
    const kept = new Set<Premise>();
    for (let size = -1; size !== kept.size;) {
      size = kept.size;
      for (const premise of this.all) {
        const unknowns = unknownsOf(premise.formula);
        if (kept.has(premise) || (unknowns.length > 0 && !unknowns.some((key) => reached.has(key)))) continue;
        kept.add(premise);
        for (const key of unknowns) reached.add(key);
      }
    }
    const taking = (isKept: boolean): Premises =>
      new Premises(this.all.filter((premise) => kept.has(premise) === isKept));
    return { related: taking(true), unrelated: taking(false) };
  }
}

const unknownsOf = oncePer((formula: Formula) =>
  nodesOf([formula]).flatMap((node) =>
    node.kind === 'variable' ? [node.key] : node.kind === 'apply' ? [node.name] : [],
  ),
);

function isAdmissible(origin: Origin, { nesting, site, isPartial }: Standpoint): boolean {
  const encloses = (op: Op): boolean => site !== undefined && nesting.loopsAround(site).includes(op);
  const precedes = (op: Op): boolean => site !== undefined && nesting.dominates(op, site);
  switch (origin.kind) {
    case 'contract':
    case 'limit':
    case 'atomicity':
      return true;
    case 'statement':
      return precedes(origin.op);
    case 'loop':
    case 'invariant':
      return encloses(origin.op) || precedes(origin.op);
    case 'ordinary-loop':
      return isPartial === true;
    case 'obligation':
      return site !== undefined;
    default:
      return false;
  }
}
