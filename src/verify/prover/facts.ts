import { conjunctsOf } from '../../logic/terms/formula.js';
import { nodesOf, type Formula } from '../../logic/terms/term.js';
import { oncePer } from '../../support/memo.js';

/** What holds at a place in the lowered code. Each set extends an earlier one, and so do its proofs. */
export class Facts {
  static readonly NONE = new Facts(undefined, []);
  readonly all: readonly Formula[];
  private keys?: ReadonlySet<string>;

  private constructor(
    private readonly parent: Facts | undefined,
    own: readonly Formula[],
  ) {
    this.all = [...(parent?.all ?? []), ...own];
  }

  and(...formulas: readonly Formula[]): Facts {
    const added = formulas.flatMap(conjunctsOf).filter((formula) => !this.has(formula));
    return added.length === 0 ? this : new Facts(this, added);
  }

  has({ key }: Formula): boolean {
    return (this.keys ??= new Set(this.all.map((formula) => formula.key))).has(key);
  }

  extends(other: Facts): boolean {
    return this === other || (this.parent?.extends(other) ?? false);
  }

  /** What was added to an earlier set. */
  since(earlier: Facts): readonly Formula[] {
    return this.all.slice(earlier.all.length);
  }
}

const unknownsOf = oncePer((formula: Formula) =>
  nodesOf([formula]).flatMap((node) => (node.kind === 'variable' || node.kind === 'apply' ? [node.name] : [])),
);

/** The facts that share an unknown with the goal, or with another such fact. */
export function relatedTo(goal: Formula, facts: readonly Formula[]): Formula[] {
  const reached = new Set(unknownsOf(goal));
  const kept = new Set<Formula>();
  for (let size = -1; size !== kept.size;) {
    size = kept.size;
    for (const fact of facts) {
      const unknowns = unknownsOf(fact);
      if (kept.has(fact) || (unknowns.length > 0 && !unknowns.some((name) => reached.has(name)))) continue;
      kept.add(fact);
      for (const name of unknowns) reached.add(name);
    }
  }
  return facts.filter((fact) => kept.has(fact));
}
