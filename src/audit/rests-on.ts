// A proof that leaves some launches to another check says so.
import type { Op, Value } from '../input/ir/model.js';
import { accessOf, DIVISIONS } from '../input/ir/ops.js';
import { asDivision, steeringOf, testOf } from '../input/ir/views.js';
import { isLoop } from '../input/prepare/nesting.js';
import { placeOf } from '../input/prepare/site.js';
import { Reasoner } from '../semantics/reasoner.js';
import { steeringAround } from './deferral.js';
import { CHECKS, type Check } from './finding.js';
import { rivalsOf } from './safety/meeting.js';
import { addressValues } from './witness/picture.js';

/** A check's question about an op, which is not proved. */
export interface OpenQuestion {
  readonly check: Check;
  readonly op: Op;
}

const EXCLUDED: Partial<Record<Check, string>> = {
  'division-by-zero': 'divides by zero',
  'out-of-bounds': 'reads out of bounds',
  'integer-overflow': 'overflows',
  'unwritten-output': 'reads what was never written',
};

/** The open questions on whose launches each op's findings are silent. */
export class OpenQuestions {
  private readonly spoiled: { question: OpenQuestion; values: ReadonlySet<Value> }[] = [];
  private readonly overflows: OpenQuestion[] = [];

  constructor(private readonly reasoner: Reasoner) {}

  add(question: OpenQuestion): void {
    if (question.check === 'integer-overflow') this.overflows.push(question);
    else this.spoiled.push({ question, values: this.spoiledBy(question.op) });
  }

  /** What a loop or a branch passes along also depends on what steers it. */
  private spoiledBy({ results }: Op): Set<Value> {
    const { kernel, flow } = this.reasoner;
    let open = kernel.ops.filter(({ name }) => name === 'scf.if' || name === 'scf.for' || name === 'scf.while');
    for (let values = flow.downstreamOf(results); ;) {
      const steered = open.filter((op) => steeringOf(op).some((value) => values.has(value)));
      if (steered.length === 0) return values;
      open = open.filter((op) => !steered.includes(op));
      values = flow.downstreamOf([...values, ...steered.flatMap((op) => op.results)]);
    }
  }

  /** Those that can change what a check sees at an op. */
  affecting(check: Check, op: Op): OpenQuestion[] {
    if (this.spoiled.length + this.overflows.length === 0) return [];
    const { kernel } = this.reasoner;
    const inputs = this.sitesOf(check, op).flatMap((site) => this.inputsOf(site));
    const spoiling = this.spoiled
      .filter(({ values }) => inputs.some((input) => values.has(input)))
      .map(({ question }) => question);
    // The machine may never get past a loop that overflows, where unbounded arithmetic does.
    const isLowering = (CHECKS.lowering as readonly Check[]).includes(check);
    const overflows = (isLowering || check === 'integer-overflow' ? this.overflows : []).filter(({ op: other }) =>
      isLoop(other) ? kernel.nesting.positionOf(other) < kernel.nesting.positionOf(op) : isLowering && other === op,
    );
    return [...spoiling, ...overflows].filter((question) => question.op !== op || question.check !== check);
  }

  private sitesOf(check: Check, op: Op): Op[] {
    const access = accessOf(op);
    return access && (check === 'data-race' || check === 'missing-barrier')
      ? [op, ...rivalsOf(this.reasoner, access).map((rival) => rival.op)]
      : [op];
  }

  private inputsOf(op: Op): Value[] {
    const { kernel, path } = this.reasoner;
    const access = accessOf(op);
    const own = access
      ? addressValues(access)
      : DIVISIONS.has(op.name)
        ? [asDivision(op).divisor]
        : [...op.operands, ...op.results];
    return [...own, ...steeringAround(kernel, op), ...path.statementsBefore(op).map(testOf)];
  }
}

/** Such as "divides by zero at line 12". */
export function describeExcluded(questions: readonly OpenQuestion[]): string {
  const checks = [...new Set(questions.map(({ check }) => check))];
  const placesOf = (check: Check): string[] => [
    ...new Set(questions.filter((one) => one.check === check).map(({ op }) => placeOf(op))),
  ];
  return checks.map((check) => `${EXCLUDED[check]} at ${placesOf(check).join(', ')}`).join(', or ');
}
