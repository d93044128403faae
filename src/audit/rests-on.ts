// A proof that leaves some launches to another check says so.
import { isTracked } from '../derive/facts/extract.js';
import type { Op, Value } from '../input/ir/model.js';
import { accessOf, DIVISIONS, type Access } from '../input/ir/ops.js';
import { asDivision, steeringOf, testOf } from '../input/ir/views.js';
import { inputsOf } from '../input/prepare/inputs.js';
import { isLoop } from '../input/prepare/nesting.js';
import { placeOf } from '../input/prepare/site.js';
import { isReadByAddress } from '../semantics/loads.js';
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
  readonly all: OpenQuestion[] = [];
  /** `only` is the one check that is silent, where the others cover those launches. */
  private readonly spoiled: { question: OpenQuestion; values: ReadonlySet<Value>; only?: Check }[] = [];
  private readonly overflows: OpenQuestion[] = [];
  private knownSideInputs?: [Op, Value[]][];

  constructor(private readonly reasoner: Reasoner) {}

  add(question: OpenQuestion): void {
    const { check, op } = question;
    this.all.push(question);
    if (check !== 'integer-overflow') {
      this.spoiled.push({ question, values: this.spoiledBy(op.results) });
      return;
    }
    this.overflows.push(question);
    // Both kinds of arithmetic are taken to read the same float or pointer, which needs them to agree on its address.
    const access = accessOf(op);
    if (access && access.kind !== 'store' && !isReadByAddress(this.reasoner.wrapping, access))
      this.spoiled.push({ question, values: this.spoiledBy(op.results), only: check });
  }

  /** What a loop or a branch passes along also depends on what steers it and what it states, and what is read on what was written. */
  private spoiledBy(results: readonly Value[]): Set<Value> {
    let open = [...this.sideInputs];
    for (let values = this.reasoner.flow.downstreamOf(results); ;) {
      const reached = open.filter(([, inputs]) => inputs.some((value) => values.has(value)));
      if (reached.length === 0) return values;
      open = open.filter((one) => !reached.includes(one));
      values = this.reasoner.flow.downstreamOf([...values, ...reached.flatMap(([op]) => op.results)]);
    }
  }

  private get sideInputs(): [Op, Value[]][] {
    const { kernel, path } = this.reasoner;
    const inputsOfOwner = (op: Op): Value[] => [
      ...steeringOf(op),
      ...this.valuesIn([...path.statementsBehind(op), ...path.statementsWithin(op)]),
    ];
    const inputsOfWrites = (read: Access): Value[] =>
      rivalsOf(this.reasoner, read)
        .filter(({ kind }) => kind !== 'load')
        .flatMap(({ op }) => [...inputsOf(op, kernel), ...this.pathTo(op)]);
    return (this.knownSideInputs ??= [
      ...kernel.ops
        .filter((op) => op.name === 'scf.if' || isLoop(op))
        .map((op): [Op, Value[]] => [op, inputsOfOwner(op)]),
      ...kernel.accesses
        .filter(({ op }) => op.results.some(isTracked))
        .map((read): [Op, Value[]] => [read.op, inputsOfWrites(read)]),
    ]);
  }

  /** Those that can change what a check sees at an op. */
  affecting(check: Check, op: Op): OpenQuestion[] {
    if (this.spoiled.length + this.overflows.length === 0) return [];
    const { kernel } = this.reasoner;
    const inputs = [...this.sitesOf(check, op).flatMap((site) => this.inputsOf(site)), ...this.usesOf(check, op)];
    const spoiling = this.spoiled
      .filter(({ values, only = check }) => only === check && inputs.some((input) => values.has(input)))
      .map(({ question }) => question);
    // The machine may never get past a loop that overflows, where unbounded arithmetic does.
    const isLowering = (CHECKS.lowering as readonly Check[]).includes(check);
    const overflows = (isLowering || check === 'integer-overflow' ? this.overflows : []).filter(({ op: other }) =>
      isLoop(other) ? kernel.nesting.positionOf(other) < kernel.nesting.positionOf(op) : isLowering && other === op,
    );
    return [...new Set([...spoiling, ...overflows])].filter(
      (question) => question.op !== op || question.check !== check,
    );
  }

  /** Gives a test of whether a value can change what a check sees at an op. */
  reachOf(value: Value): (check: Check, op: Op) => boolean {
    const spoiled = this.spoiledBy([value]);
    return (check, op) => this.sitesOf(check, op).some((site) => this.inputsOf(site).some((one) => spoiled.has(one)));
  }

  private sitesOf(check: Check, op: Op): Op[] {
    const access = accessOf(op);
    return access && (check === 'data-race' || check === 'missing-barrier')
      ? [op, ...rivalsOf(this.reasoner, access).map((rival) => rival.op)]
      : [op];
  }

  /** A proof that a bad lane is never used rests on all that decides what becomes of it. */
  private usesOf(check: Check, op: Op): Value[] {
    const { flow } = this.reasoner;
    const isAboutUse =
      check === 'undefined-value' ||
      check === 'unwritten-output' ||
      check === 'false-hint' ||
      (check === 'division-by-zero' && op.results.some(({ type }) => type.shape.length > 0));
    const sinks = isAboutUse ? flow.sinksOf(flow.downstreamOf(op.results)) : [];
    return sinks.flatMap((sink) => [sink.used, ...this.inputsOf(sink.op)]);
  }

  private inputsOf(op: Op): Value[] {
    const access = accessOf(op);
    const own = access
      ? addressValues(access)
      : DIVISIONS.has(op.name)
        ? [asDivision(op).divisor]
        : [...inputsOf(op, this.reasoner.kernel), ...op.results];
    return [...own, ...this.pathTo(op)];
  }

  /** The values that decide whether an op runs, and those that its premises are about. */
  private pathTo(op: Op): Value[] {
    const { kernel, path } = this.reasoner;
    return [...steeringAround(kernel, op), ...this.valuesIn(path.statementsBehind(op))];
  }

  private valuesIn(statements: readonly Op[]): Value[] {
    return statements.flatMap((op) => [testOf(op), ...steeringAround(this.reasoner.kernel, op)]);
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
