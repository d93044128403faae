// Affine maps and sets, and the ops that write them inline.
import type { Node } from 'ohm-js';
import type { LoweredActionDict } from '../../../grammar/lowered.ohm-bundle.js';
import { each, list, optional, read, second, secondList } from '../ir/actions.js';
import { LIMITS } from '../ir/limits.js';
import type { RegionSyntax } from '../ir/syntax.js';
import { form, indices, numbers, type Form, type Operand } from './form.js';
import type { AffineExpr } from './model.js';
import type { AffineSyntax, Attribute } from './syntax.js';
import { elementOf, INDEX, type Type } from './types.js';

/** An expression, once it is told the position of each variable. A value is named by its slot. */
type Open = (positionOf: (variable: string | number) => number) => AffineExpr;
type Operator = Exclude<AffineExpr['kind'], 'constant' | 'dim'>;

interface Applied {
  readonly map: Attribute;
  readonly values: readonly number[];
}

const constant = (value: bigint): AffineExpr => ({ kind: 'constant', value });
const negated = (left: AffineExpr): AffineExpr => ({ kind: 'mul', left, right: constant(-1n) });
const difference = (left: AffineExpr, right: AffineExpr): AffineExpr => ({ kind: 'add', left, right: negated(right) });
const affine = (dims: number, results: AffineExpr[]): AffineSyntax => ({ kind: 'affine', dims, symbols: 0, results });

function variable(name: string | number): Open {
  return (positionOf) => ({ kind: 'dim', position: positionOf(name) });
}

function chain(first: Node, operators: Node, rest: Node): Open {
  // The matcher reports this as it does a full stack.
  if (rest.numChildren > LIMITS.nesting) throw new RangeError();
  const [start, operands] = [read<Open>(first), each<Open>(rest)];
  const spellings = operators.children.map(({ sourceString }) => sourceString);
  return (positionOf) =>
    operands.reduce((left, operand, at): AffineExpr => {
      const [spelling, right] = [spellings[at], operand(positionOf)];
      if (spelling === '-') return difference(left, right);
      return { kind: spelling === '+' ? 'add' : spelling === '*' ? 'mul' : (spelling as Operator), left, right };
    }, start(positionOf));
}

function close(variables: Node, expressions: readonly Open[]): AffineSyntax {
  const [dims, symbols] = read<[string[], string[]]>(variables);
  const names: (string | number)[] = [...dims, ...symbols];
  let undeclared: string | undefined;
  const positionOf = (name: string | number): number => {
    if (!names.includes(name)) undeclared ??= typeof name === 'string' ? name : 'a value';
    return names.indexOf(name);
  };
  const results = expressions.map((expression) => expression(positionOf));
  return { kind: 'affine', dims: dims.length, symbols: symbols.length, results, undeclared };
}

function access(name: Node, before: Operand[], subscripts: Node, resultTypes: Type[]): Form {
  const { map, values } = read<Applied>(subscripts);
  return form(name, [...before, ...indices(values)], resultTypes, { map });
}

export const AFFINE_ACTIONS: LoweredActionDict<unknown> = {
  AffineMap: (_keyword, _open, variables, _arrow, _left, results, _right, _close) => close(variables, list(results)),
  AffineSet(_keyword, _open, variables, _colon, _left, written, _right, _close): AffineSyntax {
    const constraints = list<{ expression: Open; isEquality: boolean }>(written);
    const expressions = constraints.map(({ expression }) => expression);
    return { ...close(variables, expressions), equalities: constraints.map(({ isEquality }) => isEquality) };
  },
  Variables: (_open, dims, _close, _left, symbols, _right) => [list(dims), symbols.children.flatMap(list)],
  variable(_first, _rest) {
    return this.sourceString;
  },
  Constraint(left, { sourceString: relation }, right) {
    const [larger, smaller] = relation === '<=' ? [right, left] : [left, right];
    const expression: Open = (positionOf) => {
      const [minuend, subtrahend] = [read<Open>(larger)(positionOf), read<Open>(smaller)(positionOf)];
      return smaller.sourceString === '0' ? minuend : difference(minuend, subtrahend);
    };
    return { expression, isEquality: relation === '==' };
  },
  Sum: chain,
  Product: chain,
  Factor_constant(integer): Open {
    const value = read<bigint>(integer);
    return () => constant(value);
  },
  Factor_negated(_minus, factor): Open {
    const operand = read<Open>(factor);
    return (positionOf) => negated(operand(positionOf));
  },
  Factor_grouped: second,
  Factor_symbol: (_keyword, _open, value, _close) => variable(read(value)),
  Factor_value: (value) => variable(read(value)),
  Factor_variable: (name) => variable(read(name)),

  Applied: (map, _open, dims, _close, symbols): Applied => ({
    map: read(map),
    values: [...read<number[]>(dims), ...(optional<number[]>(symbols) ?? [])],
  }),
  Subscripts(open, expressions, close): Applied {
    const values: number[] = [];
    let undeclared: string | undefined;
    const positionOf = (name: string | number): number => {
      if (typeof name === 'number') return values.push(name) - 1;
      undeclared ??= name;
      return 0;
    };
    const results = (secondList(open, expressions, close) as Open[]).map((expression) => expression(positionOf));
    return { map: { ...affine(values.length, results), undeclared }, values };
  },
  Bound_constant: (integer): Applied => ({ map: affine(0, [constant(read(integer))]), values: [] }),
  Bound_value: (value): Applied => ({ map: affine(1, [{ kind: 'dim', position: 0 }]), values: [read(value)] }),
  Bound_map: (_keyword, applied) => read(applied),

  AffineApply: (name, applied, _attributes) => access(name, [], applied, [INDEX]),
  AffineLoad: (name, memref, subscripts, _attributes, _colon, type) =>
    access(name, [[read(memref), read(type)]], subscripts, [elementOf(read(type))]),
  AffineStore(name, value, _comma, memref, subscripts, _attributes, _colon, type) {
    const stored: Operand = [read(value), elementOf(read(type))];
    return access(name, [stored, [read(memref), read(type)]], subscripts, []);
  },
  AffineFor(name, counter, _location, _equals, from, _to, to, _step, step, carried, region, _attributes): Form {
    const [lower, upper] = [read<Applied>(from), read<Applied>(to)];
    const [bindings, resultTypes] = optional<[[number, number][], Type[]]>(carried) ?? [[], []];
    const bounds = [...lower.values, ...upper.values];
    const parameters = [read<number>(counter), ...bindings.map(([inner]) => inner)].map((value) => ({ value }));
    return {
      ...form(name, [], resultTypes, {
        lowerBoundMap: lower.map,
        upperBoundMap: upper.map,
        step: numbers([optional<bigint>(step) ?? 1n]),
      }),
      operands: [...bounds, ...bindings.map(([, outer]) => outer)],
      types: [...bounds.map(() => INDEX), ...resultTypes],
      regions: [{ ...read<RegionSyntax<Type>>(region), parameters }],
    };
  },
  AffineIf(name, applied, returns, whenTrue, _else, whenFalse, _attributes): Form {
    const { map, values } = read<Applied>(applied);
    return {
      ...form(name, indices(values), optional(returns) ?? [], { condition: map }),
      regions: [read(whenTrue), optional(whenFalse) ?? { lifted: undefined }],
    };
  },
};
