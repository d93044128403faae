import { constantLanes, type Value } from '../../input/ir/model.js';
import { isBoolean } from '../../input/ir/types.js';
import { nonNegative, positive } from '../../logic/terms/formula.js';
import { number, product, sum, variable, ZERO } from '../../logic/terms/polynomial.js';
import { printFormula, printTerm } from '../../logic/terms/print.js';
import type { Term } from '../../logic/terms/term.js';
import { viewedDimensions } from '../facts/views.js';
import type { Analysis } from './analysis.js';
import { Forms } from './forms.js';

/** The facts about one dimension, as text over the kernel's value names. */
export interface DimensionFacts {
  size: number;
  /** Of the lane index itself. */
  stride?: string;
  /** Each adds `stride * function`. A plain modulo also has its parts: `(start + step * i) % modulus`. */
  terms?: { stride: string; function: string; start?: string; step?: string; modulus?: string }[];
  /** Of a mask: conditions on the lane index, and whether an opaque rest varies here. */
  bounds?: string[];
  opaque?: boolean;
}

export interface Description {
  kind: 'integer' | 'pointer' | 'mask' | 'irregular';
  base?: string;
  offset?: string;
  dimensions: DimensionFacts[];
  /** Of a mask: its scalar conditions. */
  conditions?: string[];
  /** What these facts assume. */
  assumes: string[];
}

const FAR = 2n ** 64n;
const named = (name: string): Term => variable(name, 'other', -FAR, FAR);

/** Puts the rules' facts into words. */
export class Describer {
  private readonly forms: Forms;

  constructor(private readonly analysis: Analysis) {
    this.forms = new Forms(analysis, {
      scalar: scalarName,
      truth: (value) => positive(variable(`%${unviewed(value).name}`, 'other', 0n, 1n)),
      carried: (merge, step) => named(step ? `count(%${merge.name}, %${step.name})` : `drift(%${merge.name})`),
    });
  }

  describe(value: Value): Description {
    const { analysis, forms } = this;
    const sizes = value.type.shape.map((size) => ({ size }));
    if (isBoolean(value.type)) return this.describeMask(value);
    if (!analysis.isRegular(value)) return { kind: 'irregular', dimensions: sizes, assumes: [] };
    const dimensions = sizes.map(({ size }, dim): DimensionFacts => {
      const own = forms.terms(value).filter((term) => term.dim === dim);
      const terms = own.flatMap(({ vector, stride }) =>
        vector ? [{ stride: printTerm(stride), ...this.describeVector(vector, named(`i${dim}`)) }] : [],
      );
      return {
        size,
        stride: printTerm(own.find(({ vector }) => !vector)?.stride ?? ZERO),
        ...(terms.length > 0 && { terms }),
      };
    });
    const base = analysis.baseOf(value);
    const offset = printTerm(forms.offset(value));
    return {
      kind: base ? 'pointer' : 'integer',
      ...(base && { base: `%${base.name}` }),
      offset,
      dimensions,
      assumes: this.assumptions([value]),
    };
  }

  private describeMask(mask: Value): Description {
    const { analysis, forms } = this;
    const { conditions, bounds, opaqueDims } = analysis.maskOf(mask);
    const dimensions = mask.type.shape.map((size, dim) => ({
      size,
      bounds: bounds
        .filter((bound) => bound.dim === dim)
        .map(({ constant, slope }) =>
          printFormula(nonNegative(sum(forms.evaluate(constant), product(forms.evaluate(slope), named(`i${dim}`))))),
        ),
      opaque: opaqueDims.includes(dim),
    }));
    const assumes = this.assumptions(bounds.map(({ comparison }) => comparison));
    return { kind: 'mask', dimensions, conditions: conditions.map((test) => `%${unviewed(test).name}`), assumes };
  }

  private assumptions(values: Value[]): string[] {
    const all = this.analysis.assumptionsOf(values, () => true);
    return [
      ...new Set(
        all.map(
          ({ claim, subject }) => `%${subject.name} ${claim === 'fits' ? 'does not overflow' : 'is not negative'}`,
        ),
      ),
    ];
  }

  private describeVector(
    vector: Value,
    index: Term,
    depth = 0,
  ): Omit<NonNullable<DimensionFacts['terms']>[number], 'stride'> {
    const { analysis, forms } = this;
    const division = depth < 4 ? analysis.divisionOf(vector) : undefined;
    if (!division) return { function: `%${vector.name}[${printTerm(index)}]` };
    const { kind, dividend, divisor } = division;
    const inner = forms.at(
      dividend,
      dividend.type.shape.map(() => index),
      (nested) => named(this.describeVector(nested, index, depth + 1).function),
    );
    const text = `(${printTerm(inner)}) ${kind === 'remainder' ? 'rem' : 'div'} ${printTerm(forms.evaluate(divisor))}`;
    const parts = Object.entries(analysis.wrapOf(vector) ?? {}).map(([name, part]) => [
      name,
      printTerm(forms.evaluate(part)),
    ]);
    return { function: text, ...Object.fromEntries(parts) };
  }
}

function unviewed(value: Value): Value {
  while (value.op && value.op.operands.length === 1 && viewedDimensions(value.op)) value = value.op.operands[0]!;
  return value;
}

function scalarName(value: Value): Term {
  const { op, name } = unviewed(value);
  return op?.name === 'arith.constant' ? number(constantLanes(op)[0]!) : named(`%${name}`);
}
