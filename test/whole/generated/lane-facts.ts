import { analyze, type Analysis } from '../../../src/derive/analysis/analysis.js';
import { Forms } from '../../../src/derive/analysis/forms.js';
import { isTracked } from '../../../src/derive/facts/extract.js';
import { runProgram } from '../../../src/execute/interpreter/interpreter.js';
import { makeElements, rowMajorStrides } from '../../../src/execute/interpreter/elements.js';
import { Memory } from '../../../src/execute/interpreter/memory.js';
import { allOps, bodyOf, type Value } from '../../../src/input/ir/model.js';
import { bitWidth, byteSize, isBoolean, laneCount, pointeeOf } from '../../../src/input/ir/types.js';
import { prepareKernel } from '../../../src/input/prepare/kernel.js';
import { isLoop } from '../../../src/input/prepare/nesting.js';
import { OpWriter } from '../../../src/input/prepare/op-writer.js';
import { FALSE, TRUE } from '../../../src/logic/terms/formula.js';
import { constantOf, number } from '../../../src/logic/terms/polynomial.js';
import { forEachProgram } from '../../support/compiled.js';

export interface FactCheck {
  /** What the prepared kernel leaves. */
  memory: Memory;
  failures: string[];
  /** How many forms and masks were compared with their lanes, and how many were not, as an assumption failed. */
  compared: number;
  excused: number;
}

/** Gives a function that interprets a launch, and holds each value's derived facts against its lanes. */
export async function laneFactChecker({ module, kernel: func }): Promise<(launch) => FactCheck> {
  const kernel = prepareKernel(module, func);
  const analysis = await analyze(kernel, 'embedded');
  // The observer hears of ops alone, so each block gets one that does nothing, where its parameters can be read.
  const regions = allOps([kernel.body]).flatMap((op) => (op.name.startsWith('scf.') ? op.regions.flat() : []));
  const steps = new Map();
  for (const block of [kernel.body, ...regions]) {
    new OpWriter(block, block.ops[0], '').op('gpu.barrier', [], []);
    block.ops.unshift(block.ops.pop());
    block.ops.forEach((op, at) =>
      steps.set(op, { block, defined: at === 0 ? block.parameters : op.results, next: block.ops[at + 1] }),
    );
  }
  return (launch) => {
    const check = new LaneCheck(analysis, new Memory(kernel.func, launch));
    const after = (op, _iterations, read) => {
      const { block, defined, next } = steps.get(op);
      check.read = read;
      if (op === kernel.body.ops[0]) check.forget();
      for (const value of defined.filter(isTracked)) check.value(value);
      const owner = kernel.nesting.ownerOf(block);
      if (next && isLoop(next)) {
        const skipped = next.name === 'scf.for' ? 1 : 0;
        check.pass(bodyOf(next).parameters.slice(skipped), next.operands.slice(3 * skipped));
      } else if (op.name === 'scf.condition') check.pass(owner.results, op.operands.slice(1));
      else if (op.name === 'scf.yield')
        check.pass(owner.name === 'scf.while' ? bodyOf(owner).parameters : owner.results, op.operands);
    };
    forEachProgram(launch.grid, (id) =>
      runProgram(module, kernel.func, launch, id, check.memory, { observer: { after } }),
    );
    return check;
  };
}

class LaneCheck implements FactCheck {
  failures = [];
  compared = 0;
  excused = 0;
  read;
  private forms: Forms;
  private readonly tables = new Map();
  /** The drift and the counts of each anchored merge. */
  private readonly amounts = new Map<Value, Map<Value | undefined, bigint>>();

  constructor(
    private readonly analysis: Analysis,
    readonly memory: Memory,
  ) {}

  /** Forms remember their terms, which hold only until a loop goes round. */
  forget() {
    this.tables.clear();
    this.forms = new Forms(this.analysis, {
      scalar: (value) => number(this.numberAt(value, 0)),
      truth: (value) => (this.read(value)[0] ? TRUE : FALSE),
      carried: (merge, step) => number(this.amounts.get(merge).get(step)),
    });
  }

  pass(merges: Value[], incoming: Value[]) {
    const { analysis, forms } = this;
    const arriving = merges.map((merge, at) => {
      if (!isTracked(merge) || !analysis.anchorOf(merge)) return undefined;
      const amount = (step) => BigInt.asIntN(64, constantOf(forms.carriedAt(merge, incoming[at], step)));
      return new Map([undefined, ...analysis.stepsOf(merge)].map((step) => [step, amount(step)]));
    });
    merges.forEach((merge, at) => {
      for (const value of [merge, analysis.kernel.nesting.mergeOf(merge).twin]) this.amounts.set(value, arriving[at]);
    });
    this.forget();
  }

  value(value: Value) {
    const { analysis } = this;
    const dims = analysis.varyingDims(value);
    const strides = rowMajorStrides(value.type.shape);
    this.expectLanes(value, 'varies', (lane, at) => {
      const first = dims.reduce((position, dim) => position + lane[dim] * strides[dim], 0);
      return this.exactAt(value, at) === this.exactAt(value, first);
    });
    if (isBoolean(value.type)) this.mask(value);
    else if (analysis.isRegular(value)) this.form(value);
  }

  private form(value: Value) {
    const { analysis, forms } = this;
    const argument = pointeeOf(value.type) && analysis.argumentOf(value);
    if (!this.assumes([value])) return;
    const pointee = pointeeOf(value.type);
    const [start, unit] = pointee
      ? [this.exactAt(argument ?? analysis.baseOf(value), 0), BigInt(byteSize(pointee))]
      : [0n, 1n];
    const width = bitWidth(value.type.element);
    this.expectLanes(
      value,
      'form',
      (lane, at) => BigInt.asIntN(width, start + unit * this.formAt(value, lane) - this.exactAt(value, at)) === 0n,
    );

    const division = analysis.divisionOf(value);
    const divisor = division && constantOf(forms.evaluate(division.divisor));
    if (!division || divisor <= 0n || !this.assumes([value], (vector) => vector === value)) return;
    this.expectLanes(value, division.kind, (lane, at) => {
      const dividend = this.formAt(division.dividend, lane);
      return this.exactAt(value, at) === (division.kind === 'remainder' ? dividend % divisor : dividend / divisor);
    });
    const wrap = analysis.wrapOf(value);
    if (!wrap) return;
    const [first, step, modulus] = [wrap.start, wrap.step, wrap.modulus].map((part) =>
      constantOf(forms.evaluate(part)),
    );
    const [dim] = analysis.varyingDims(value);
    this.expectLanes(
      value,
      'wrap',
      (lane, at) => this.exactAt(value, at) === (first + step * BigInt(lane[dim])) % modulus,
    );
  }

  private mask(mask: Value) {
    const { conditions, bounds, opaqueDims } = this.analysis.maskOf(mask);
    if (!this.assumes(bounds.map(({ comparison }) => comparison))) return;
    const isOn = conditions.every((test) => this.read(test)[0] === 1n);
    const lines = bounds.map(({ dim, constant, slope }) => {
      const [start, step] = [constant, slope].map((part) => constantOf(this.forms.evaluate(part)));
      return (lane) => start + step * BigInt(lane[dim]) >= 0n;
    });
    // Inside the bounds, the rest is a function of the opaque dimensions alone.
    const rest = new Map(opaqueDims.length === 0 ? [['', 1n]] : []);
    this.expectLanes(mask, 'mask', (lane, at) => {
      const [truth, key] = [this.read(mask)[at], opaqueDims.map((dim) => lane[dim]).join()];
      if (!isOn || !lines.every((holds) => holds(lane))) return truth === 0n;
      if (!rest.has(key)) rest.set(key, truth);
      return rest.get(key) === truth;
    });
  }

  private assumes(values: Value[], opens?) {
    const holds = this.analysis.assumptionsOf(values, opens).every(({ claim, subject }) => {
      const beyond = 1n << BigInt(bitWidth(subject.type.element) - 1);
      const forms = lanesOf(subject).map((lane) => this.formAt(subject, lane));
      return forms.every((form) => form < beyond && form >= (claim === 'fits' ? -beyond : 0n));
    });
    this[holds ? 'compared' : 'excused']++;
    return holds;
  }

  private formAt(value: Value, lane: number[]): bigint {
    if (!this.tables.has(value)) this.tables.set(value, this.tabulate(value));
    const { offset, terms } = this.tables.get(value);
    return terms.reduce((total, { dim, parts }) => total + parts[lane[dim]], offset);
  }

  /** What each term of a form adds at each index. */
  private tabulate(value: Value) {
    const terms = this.forms.terms(value).map(({ dim, vector, stride }) => {
      const gap = vector && rowMajorStrides(vector.type.shape)[this.analysis.varyingDims(vector)[0]];
      const part = (index) => constantOf(stride) * (vector ? this.numberAt(vector, index * gap) : BigInt(index));
      return { dim, parts: makeElements(value.type.shape[dim], part) };
    });
    return { offset: constantOf(this.forms.offset(value)), terms };
  }

  /** An integer, or a pointer's address. */
  private exactAt(value: Value, at: number): bigint {
    const lane = this.read(value)[at];
    return typeof lane === 'bigint' ? lane : this.memory.addressOf(lane);
  }

  /** A signed integer, or a pointer's offset in its argument. */
  private numberAt(value: Value, at: number): bigint {
    const lane = this.read(value)[at];
    if (typeof lane === 'bigint') return isBoolean(value.type) ? -lane : lane;
    return lane.bytes / BigInt(byteSize(pointeeOf(value.type)));
  }

  private expectLanes(value: Value, fact: string, holds: (lane: number[], at: number) => boolean) {
    const lane = lanesOf(value).find((one, at) => !holds(one, at));
    if (lane) this.failures.push(`the ${fact} of %${value.name} is wrong in lane [${lane}]`);
  }
}

function lanesOf({ type: { shape } }: Value): number[][] {
  const strides = rowMajorStrides(shape);
  return makeElements(laneCount(shape), (at) => shape.map((size, dim) => Math.floor(at / strides[dim]) % size));
}
