import type { Value } from '../../input/ir/model.js';
import type { Kernel } from '../../input/prepare/kernel.js';
import type { Datum, Relations, Tuple } from '../datalog/engine.js';

/** A value of the rules' type `Expression` or `Term`. */
export type Constructed = Extract<Datum, { tag: string }>;

/** The output relations of a program, looked up by the value in their first column. */
export class Tables {
  private readonly indices = new Map<string, Map<Datum, Tuple[]>>();

  constructor(
    readonly kernel: Kernel,
    readonly relations: Relations,
  ) {}

  /** Whole tuples: the value is their first column. */
  rows(relation: string, value: Value): readonly Tuple[] {
    let index = this.indices.get(relation);
    if (!index) {
      index = new Map();
      for (const tuple of this.relations.get(relation)!) {
        if (!index.has(tuple[0]!)) index.set(tuple[0]!, []);
        index.get(tuple[0]!)!.push(tuple);
      }
      this.indices.set(relation, index);
    }
    return index.get(value.name) ?? [];
  }

  has(relation: string, value: Value): boolean {
    return this.rows(relation, value).length > 0;
  }

  valueNamed(name: Datum | undefined): Value {
    return this.kernel.values.get(name as string)!;
  }

  values(relation: string, value: Value, column = 1): Value[] {
    return this.rows(relation, value).map((tuple) => this.valueNamed(tuple[column]));
  }

  /** The expressions in the last column. */
  expressions(relation: string, value: Value, matches: (tuple: Tuple) => boolean = () => true): Constructed[] {
    return this.rows(relation, value)
      .filter(matches)
      .map((tuple) => tuple.at(-1) as Constructed);
  }
}
