import { MalformedFacts } from '../../derive/analysis/forms.js';
import type { Value } from '../../input/ir/model.js';
import { bitWidth, byteSize, isBoolean, pointeeOf } from '../../input/ir/types.js';
import { bytesBehind, definingOp, operandOf } from '../../input/ir/views.js';
import {
  and,
  differ,
  equal,
  FALSE,
  isZero,
  nonNegative,
  not,
  positive,
  TRUE,
  truth,
} from '../../logic/terms/formula.js';
import { floorDiv, floorMod } from '../../logic/terms/operations.js';
import { atomOf, difference, fromAtom, number, product, scale, sum, ZERO } from '../../logic/terms/polynomial.js';
import { Substitution } from '../../logic/terms/substitute.js';
import { isOperation, type Atom, type Formula, type Term } from '../../logic/terms/term.js';
import { anyLane, firstLane, originOf, type Lane } from '../lanes.js';
import type { InductiveSemantics } from './inductive.js';

/** Something that the rules say about a value, and when that is false. */
export interface Claim {
  readonly about: string;
  readonly failure: Formula;
}

/** Each derived fact about a value, set against the meaning of the value's op. */
export function claimsAbout(semantics: InductiveSemantics, value: Value): Claim[] {
  const lane = anyLane(value.type.shape);
  const claims = { variation, origin, carrying, form, division, mask };
  return Object.entries(claims).map(([about, failureOf]) => {
    try {
      return { about, failure: failureOf(semantics, value, lane) };
    } catch (error) {
      if (error instanceof MalformedFacts) return { about, failure: TRUE };
      throw error;
    }
  });
}

type Failure = (semantics: InductiveSemantics, value: Value, lane: Lane) => Formula;

const variation: Failure = (semantics, value, lane) => {
  const { analysis, kernel } = semantics;
  const incoming = kernel.nesting.mergeOf(value)?.incoming ?? [];
  if (incoming.flatMap((one) => analysis.varyingDims(one)).some((dim) => !analysis.varyingDims(value).includes(dim)))
    return TRUE;
  const other = semantics.canonical(value, lane);
  if (isBoolean(value.type)) return differ(semantics.truth(value, lane), semantics.truth(value, other));
  return incongruent(value, difference(semantics.modular(value, lane), semantics.modular(value, other)));
};

const origin: Failure = ({ analysis, kernel }, value) => {
  const argument = analysis.argumentOf(value);
  if (!argument || argument === value) return truth(argument !== undefined && !kernel.body.parameters.includes(value));
  const sources = (kernel.nesting.mergeOf(value)?.incoming ?? value.op?.operands ?? []).filter(
    ({ type }) => type.element.kind === 'pointer',
  );
  const resizes = sources.some(({ type }) => byteSize(pointeeOf(type)!) !== bytesBehind(value));
  return truth(sources.length === 0 || resizes || sources.some((source) => analysis.argumentOf(source) !== argument));
};

const carrying: Failure = (semantics, merge, lane) => {
  const { analysis, kernel, forms } = semantics;
  if (!analysis.anchorOf(merge)) return FALSE;
  const { owner, incoming } = kernel.nesting.mergeOf(merge)!;
  const changes = (value: Value): boolean => kernel.nesting.ownersAround(value).includes(owner);
  if ([analysis.anchorOf(merge)!, ...analysis.stepsOf(merge)].some(changes)) return TRUE;
  const arrives = (value: Value): Formula =>
    incongruent(
      merge,
      difference(
        semantics.modular(value, lane),
        semantics.fromAnchor(merge, lane, (step) => forms.carriedAt(merge, value, step)),
      ),
    );
  return not(and(...incoming.map((value) => not(arrives(value)))));
};

const form: Failure = (semantics, value, lane) => {
  const { analysis } = semantics;
  if (isBoolean(value.type) || !analysis.isRegular(value)) return FALSE;
  const base = analysis.baseOf(value);
  const meaning = difference(semantics.modular(value, lane), base ? semantics.modular(base, firstLane(base)) : ZERO);
  const { premises, exact } = assumed(semantics, [[value, lane]]);
  return and(
    premises,
    incongruent(value, exact.in(difference(meaning, scale(formAt(semantics, value, lane), semantics.stepOf(value))))),
  );
};

const division: Failure = (semantics, value, lane) => {
  const { analysis, forms } = semantics;
  const found = analysis.divisionOf(value);
  if (!found) return FALSE;
  const { premises, exact } = assumed(semantics, [[value, lane]], value);
  const wrap = analysis.wrapOf(value);
  const [dividend, divisor] = [formAt(semantics, found.dividend, lane), forms.evaluate(found.divisor)];
  const index = lane[analysis.varyingDims(value)[0]!]!;
  const isLinear = wrap
    ? and(
        equal(dividend, sum(forms.evaluate(wrap.start), product(forms.evaluate(wrap.step), index))),
        equal(forms.evaluate(wrap.modulus), divisor),
      )
    : TRUE;
  const result = (found.kind === 'remainder' ? floorMod : floorDiv)(dividend, divisor);
  return and(premises, positive(divisor), not(and(isLinear, equal(exact.in(semantics.exact(value, lane)), result))));
};

const mask: Failure = (semantics, value, lane) => {
  if (!isBoolean(value.type)) return FALSE;
  const { analysis, forms } = semantics;
  const { conditions, bounds, opaqueDims } = analysis.maskOf(value);
  // A second lane that differs only where the rest of the mask is said not to vary.
  const other = anyLane(value.type.shape, 'j').map((index, dim) => (opaqueDims.includes(dim) ? lane[dim]! : index));
  const compared = [lane, other].flatMap((at) =>
    bounds.map(({ comparison, dim }): [Value, Lane] => [
      comparison,
      firstLane(comparison).with(analysis.varyingDims(comparison)[0]!, at[dim]!),
    ]),
  );
  const { premises, exact } = assumed(semantics, compared);
  const isInside = (at: Lane): Formula =>
    and(
      ...conditions.map((test) => semantics.truth(test, firstLane(test))),
      ...bounds.map(({ dim, constant, slope }) =>
        nonNegative(sum(forms.evaluate(constant), product(forms.evaluate(slope), at[dim]!))),
      ),
    );
  const [isOn, otherIsOn] = [lane, other].map((at) => exact.in(semantics.truth(value, at))) as [Formula, Formula];
  if (opaqueDims.length === 0) return and(premises, differ(isOn, isInside(lane)));
  return and(premises, isOn, not(and(isInside(lane), not(and(isInside(other), not(otherIsOn))))));
};

function formAt({ forms, symbolic }: InductiveSemantics, value: Value, lane: Lane): Term {
  return forms.at(value, lane, symbolic.laneOf);
}

/**
 * What the facts about some lanes assume. The forms of operands are checked on their own, so by
 * `proofs/extend-signed.smt2` one that is assumed to fit stands for the operand's exact value.
 */
function assumed(
  semantics: InductiveSemantics,
  roots: [Value, Lane][],
  opened?: Value,
): { premises: Formula; exact: Substitution } {
  const { analysis } = semantics;
  const [premises, replacements]: [Formula[], Map<string, Term>] = [[], new Map()];
  const reached = new Map<string, [Value, Lane]>();
  const reach = (value: Value, lane: Lane): unknown =>
    reached.set(`${value.name} ${lane.map(({ key }) => key).join()}`, [value, lane]);
  for (const [value, lane] of roots) reach(value, lane);
  for (const [value, lane] of reached.values()) {
    if (analysis.divisionOf(value) && value !== opened) continue;
    for (const [, claim, name] of analysis.rows('assumes', value)) {
      const subject = analysis.valueNamed(name);
      const [exact, described] = [semantics.exact(subject, lane), formAt(semantics, subject, lane)];
      const [lowest, highest] = semantics.rangeOf(subject).map(number) as [Term, Term];
      premises.push(
        nonNegative(difference(described, claim === 'fits' ? lowest : ZERO)),
        nonNegative(difference(highest, described)),
      );
      const atom = atomOf(exact);
      if (atom && isOperation(atom, 'wrap') && exact.key !== described.key) replacements.set(atom.key, described);
      else premises.push(equal(exact, described));
      reach(subject, lane);
    }
    for (const used of analysis.values('summand', value, 2)) reach(used, lane);
    if (analysis.rows('offset', value).some((tuple) => tuple[1] === 'view'))
      reach(operandOf(definingOp(value)), originOf(value, definingOp(value), lane).lane);
  }
  return { premises: and(...premises), exact: Substitution.of(replacements) };
}

/** Whether a difference is no multiple of 2^width. Wraps to that width or a wider one do not matter to that. */
function incongruent({ type }: Value, gap: Term): Formula {
  const width = BigInt(bitWidth(type.element));
  const ofAtom = (atom: Atom): Term =>
    isOperation(atom, 'group', 'wrap') && (atom.operator === 'group' || atom.args[1].constant >= width)
      ? unwrap(atom.args[0])
      : fromAtom(atom);
  const unwrap = ({ constant, monomials }: Term): Term =>
    sum(
      number(constant),
      ...monomials.map(({ coefficient, atoms }) => atoms.map(ofAtom).reduce(product, number(coefficient))),
    );
  return not(isZero(floorMod(unwrap(gap), number(1n << width))));
}
