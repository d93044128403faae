import { jsonNumber } from '../../input/contract/contract.js';
import type { Value } from '../../input/ir/model.js';
import type { Access } from '../../input/ir/ops.js';
import { and, equal, not } from '../../logic/terms/formula.js';
import { truncDiv, truncRem } from '../../logic/terms/operations.js';
import type { Term } from '../../logic/terms/term.js';
import { askWhether, hasRoughValue } from '../../semantics/question.js';
import type { Reasoner } from '../../semantics/reasoner.js';
import { SymbolicForms } from '../../semantics/symbolic-forms.js';
import type { Outcome } from '../finding.js';
import { laneAccessOf, laneOf, undecided } from '../site.js';
import type { Counterexample } from '../witness/counterexample.js';
import { addressValues, cellsIn } from '../witness/picture.js';
import { refute } from '../witness/refute.js';
import { replay } from '../witness/replay.js';
import { idealPremises } from './faults.js';
import type { Model } from './model.js';

/** Undefined where no modulo varies by lane. A modulo that never changes an address does not count. */
export async function checkOneModulo(
  reasoner: Reasoner,
  { version }: Model,
  access: Access,
): Promise<Outcome | undefined> {
  const { analysis } = reasoner;
  const { pointer } = access;
  if (!analysis.isRegular(pointer) || hidesModulo(reasoner, pointer)) {
    return hidesModulo(reasoner, pointer)
      ? {
          verdict: 'skipped',
          message: 'a modulo lies in a part of the address that is no sum of one-dimensional terms',
        }
      : undefined;
  }
  const perDimension = pointer.type.shape.map((_, dim) => moduliOf(reasoner, pointer, dim));
  if (perDimension.flat().length === 0) return undefined;
  for (const [dim, moduli] of perDimension.entries()) {
    const results = [];
    for (const modulo of moduli.length > 1 ? moduli : [])
      results.push({ modulo, ...(await matters(reasoner, access, modulo)) });
    const [first, second] = results.filter((result) => result.verdict === 'refuted');
    if (second) {
      const { expected, actual } = second.replayed;
      return {
        verdict: 'refuted',
        message:
          `dimension ${dim} has two moduli, %${first!.modulo.name} and %${second.modulo.name}, and without the second the element would be ` +
          `${actual}, not ${expected}. triton-shared ${version} ${version === '2025-10' ? 'falls back to a gather or a scatter' : 'aborts'}`,
        counterexample: second.replayed,
      };
    }
    const unknown = results.find((result) => result.verdict === 'unknown');
    if (unknown && results.filter(({ verdict }) => verdict !== 'proved').length > 1) return undecided(unknown.reason);
  }
  return { verdict: 'proved', message: 'no dimension has more than one modulo' };
}

const isModulo = ({ op }: Value): boolean => op?.name === 'arith.remsi' || op?.name === 'arith.remui';

function vectorsOf({ analysis }: Reasoner, value: Value, dim?: number): Set<Value> {
  const direct = (of: Value, along?: number): Value[] =>
    analysis.termsOf(of).flatMap((term) => (term.vector && (along ?? term.dim) === term.dim ? [term.vector] : []));
  const vectors = new Set(direct(value, dim));
  for (const vector of vectors) {
    const division = analysis.divisionOf(vector);
    for (const inner of division ? direct(division.dividend) : []) vectors.add(inner);
  }
  return vectors;
}

function moduliOf(reasoner: Reasoner, pointer: Value, dim: number): Value[] {
  return [...vectorsOf(reasoner, pointer, dim)].filter(
    (vector) => isModulo(vector) && reasoner.analysis.divisionOf(vector),
  );
}

/** Whether a varying modulo feeds the address without being one of its terms. */
function hidesModulo(reasoner: Reasoner, pointer: Value): boolean {
  const { analysis, kernel } = reasoner;
  const opened = [...vectorsOf(reasoner, pointer)].filter((vector) => analysis.divisionOf(vector));
  const sources = new Set([pointer]);
  for (const value of sources) {
    const operands =
      kernel.nesting.mergeOf(value)?.incoming ?? (value.op?.name === 'tt.load' ? [] : (value.op?.operands ?? []));
    for (const source of operands) if (!analysis.isUniform(source)) sources.add(source);
  }
  return [...sources].some((value) => isModulo(value) && !opened.includes(value));
}

/** Whether leaving a modulo out changes an address. */
function matters(reasoner: Reasoner, access: Access, modulo: Value): ReturnType<typeof refute<Counterexample>> {
  const forms = new SymbolicForms(reasoner.unbounded);
  const lane = laneOf(access);
  const without = (vector: Value, index: Term): Term => {
    const division = reasoner.analysis.divisionOf(vector);
    if (!division) return forms.laneOf(vector, index);
    const dividend = forms.at(
      division.dividend,
      division.dividend.type.shape.map(() => index),
      without,
    );
    return vector === modulo
      ? dividend
      : (division.kind === 'remainder' ? truncRem : truncDiv)(dividend, forms.evaluate(division.divisor));
  };
  const [meant, changed] = [forms.formAt(access.pointer, lane), forms.at(access.pointer, lane, without)];
  const goal = and(not(equal(meant, changed)), laneAccessOf(reasoner.unbounded, access).active);
  const real = laneAccessOf(reasoner.wrapping, access);
  const withoutOverflow = and(real.active, equal(real.offset, meant));
  return refute(reasoner, askWhether(goal, idealPremises(reasoner, access)), [withoutOverflow], (witness) => {
    const instance = witness.instance(access.op, lane);
    const expected = cellsIn(
      reasoner.kernel,
      replay(witness, access.op, addressValues(access), instance)?.reached,
      access,
    )(instance.lane);
    if (expected !== jsonNumber(witness.of(meant)) || hasRoughValue(changed)) return undefined;
    return { ...witness.describe(), ...instance, expected, actual: jsonNumber(witness.of(changed)) };
  });
}
