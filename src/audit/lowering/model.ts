import { evaluateExpression } from '../../derive/analysis/forms.js';
import { Tables, type Constructed } from '../../derive/analysis/tables.js';
import { evaluate, loadProgram, type EngineName, type RuleSet } from '../../derive/datalog/engine.js';
import { extractFacts, isTracked } from '../../derive/facts/extract.js';
import { bodyOf, type Value } from '../../input/ir/model.js';
import { isBoolean } from '../../input/ir/types.js';
import type { Kernel } from '../../input/prepare/kernel.js';
import { compact, sum } from '../../logic/terms/polynomial.js';
import type { Term } from '../../logic/terms/term.js';
import { firstLane } from '../../semantics/lanes.js';
import { mergedAspect } from '../../semantics/merges.js';
import type { Semantics } from '../../semantics/semantics.js';
import { unreachable } from '../../support/errors.js';
import { signedRange } from '../../support/integers.js';
import type { ModelVersion } from '../finding.js';

/** The relations of `rules/triton-shared.dl`. */
export interface Model {
  readonly version: ModelVersion;
  readonly tables: Tables;
}

export async function runModel(
  kernel: Kernel,
  version: ModelVersion,
  engine: EngineName,
  program?: RuleSet,
): Promise<Model> {
  const facts = extractFacts(kernel)
    .set('version', [[version]])
    .set('place', placesOf(kernel));
  return {
    version,
    tables: new Tables(kernel, await evaluate(program ?? (await loadProgram('triton-shared')), facts, engine)),
  };
}

/** 2025-10 puts offsets and strides behind each pointer or tensor of integers that a loop carries. */
function placesOf({ ops }: Kernel): [string, number][] {
  const places: [string, number][] = [];
  for (const loop of ops.filter(({ name }) => name === 'scf.for')) {
    let index = 0;
    for (const [at, result] of loop.results.entries()) {
      const { element, shape } = result.type;
      const hasState = element.kind === 'pointer' || (isTracked(result) && !isBoolean(result.type) && shape.length > 0);
      if (hasState) places.push([result.name, index], [bodyOf(loop).parameters[at + 1]!.name, index]);
      index += hasState ? 1 + Math.max(2 * shape.length, 1) : 1;
    }
  }
  return places;
}

/** What triton-shared books for each value, as terms. They are exact on launches without overflow. */
export class PeerState {
  constructor(
    private readonly tables: Tables,
    private readonly unbounded: Semantics,
  ) {}

  offset(value: Value): Term {
    return this.total('bookedOffset', value, (incoming) => this.offset(incoming));
  }

  stride(value: Value, dim: number): Term {
    return this.total('bookedStride', value, (incoming) => this.stride(incoming, dim), dim);
  }

  modulus(value: Value): Term {
    return this.total('bookedModulus', value);
  }

  move(value: Value): Term {
    return this.total('bookedMove', value);
  }

  evaluate(expression: Constructed, carried?: () => Term): Term {
    return evaluateExpression(expression, ({ tag, args }) => {
      const value = this.tables.valueNamed(args[0]);
      if (tag === 'Scalar') return this.scalar(value);
      if (tag === 'BookedOffset') return this.offset(value);
      if (tag === 'BookedStride') return this.stride(value, args[1] as number);
      if (tag === 'BookedModulus') return this.modulus(value);
      return tag === 'BookedMove' ? this.move(value) : (carried?.() ?? unreachable(tag));
    });
  }

  private scalar(value: Value): Term {
    const { element, shape } = value.type;
    if (shape.length === 0 && element.kind !== 'pointer') return this.unbounded.signed(value, firstLane(value));
    return this.tables.has('staleScalar', value) ? this.total('staleScalar', value) : this.offset(value);
  }

  private total(relation: string, value: Value, of?: (incoming: Value) => Term, dim?: number): Term {
    const name = `${relation} ${dim ?? ''}`;
    return this.unbounded.memo.get(`${name} ${value.name}`, () => {
      const carried =
        of && ((): Term => mergedAspect(this.unbounded, value, { name, lane: [], of, range: signedRange(64) }));
      const parts = this.tables.expressions(relation, value, (tuple) => dim === undefined || tuple[1] === dim);
      return compact(sum(...parts.map((part) => this.evaluate(part, carried))));
    });
  }
}
