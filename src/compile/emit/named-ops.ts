import { sameShape } from '../../input/ir/types.js';
import { unreachable } from '../../support/errors.js';
import { typed, type Builder, type Scope, type Ssa } from './builder.js';

/** The linalg op whose body is exactly this scalar op, on any type but i1. */
const NAMED_OPS: Readonly<Record<string, string>> = {
  'arith.addf': 'add',
  'arith.addi': 'add',
  'arith.subf': 'sub',
  'arith.subi': 'sub',
  'arith.mulf': 'mul',
  'arith.muli': 'mul',
  'arith.divf': 'div',
  'arith.divsi': 'div',
  'arith.divui': 'div_unsigned',
  'arith.maximumf': 'max',
  'arith.maxsi': 'max',
  'arith.minimumf': 'min',
  'arith.minsi': 'min',
  'arith.negf': 'negf',
  'math.absf': 'abs',
  'math.ceil': 'ceil',
  'math.erf': 'erf',
  'math.exp': 'exp',
  'math.floor': 'floor',
  'math.log': 'log',
  'math.powf': 'powf',
  'math.round': 'round',
  'math.rsqrt': 'rsqrt',
  'math.sqrt': 'sqrt',
  'math.tanh': 'tanh',
};

/** A tensor that the body of a `linalg.generic` reads. */
export interface GenericInput {
  readonly tensor: { readonly ssa: Ssa; readonly shape: readonly number[] };
  /** For each of its dimensions: the loop that runs over it, as `d0`, or a fixed index. */
  readonly indices: readonly (string | bigint)[];
  readonly parameter: Ssa;
}

export interface Generic {
  readonly shape: readonly number[];
  readonly inputs: readonly GenericInput[];
  readonly body: Scope;
  readonly result: Ssa;
}

/** One named op. Its operands are a scalar or tensor as it stands, or the steps that compute these values of the body. */
type Step =
  | { readonly kind: 'fill' | 'copy'; readonly source: Ssa; readonly attribute?: undefined }
  | { readonly kind: 'transpose' | 'broadcast'; readonly source: Ssa; readonly attribute: string }
  | { readonly kind: 'lane-wise'; readonly name: string; readonly operands: readonly Ssa[] };

/** Writes a `linalg.generic` on tensors as named ops. Undefined, with nothing written, if a part of it has no name. */
export function emitNamedOps(out: Builder, generic: Generic, destination: Ssa, empty: () => Ssa): Ssa | undefined {
  const steps = stepsOf(out, generic);
  if (!steps) return undefined;
  const tensors = new Map<Ssa, Ssa>();
  const emit = (value: Ssa): Ssa => {
    const step = steps.get(value) ?? unreachable('an operand without a step');
    const isLast = value === generic.result;
    if (step.kind === 'copy' && !isLast) return step.source;
    const [name, operands, attribute] =
      step.kind === 'lane-wise' ? [step.name, step.operands.map(tensorOf)] : [step.kind, [step.source], step.attribute];
    const hint = step.kind === 'lane-wise' ? value.name.slice(1) : `${step.source.name.slice(1)}_${step.kind}`;
    return out.named(isLast ? out.hint : hint, () => {
      const into = isLast ? destination : empty();
      const ending = attribute ?? `-> ${into.type}`;
      return out.value(`linalg.${name} ins(${typed(operands)}) outs(${typed([into])}) ${ending}`, into.type);
    });
  };
  const tensorOf = (value: Ssa): Ssa => {
    const tensor = tensors.get(value) ?? emit(value);
    tensors.set(value, tensor);
    return tensor;
  };
  return emit(generic.result);
}

function stepsOf(out: Builder, generic: Generic): Map<Ssa, Step> | undefined {
  const steps = new Map<Ssa, Step>();
  const needed = new Set([generic.result]);
  for (const value of needed) {
    const step = stepOf(out, generic, value);
    if (!step) return undefined;
    steps.set(value, step);
    if (step.kind === 'lane-wise') for (const operand of step.operands) needed.add(operand);
  }
  return steps;
}

function stepOf(out: Builder, { shape, inputs, body }: Generic, value: Ssa): Step | undefined {
  if (value.scope !== body) return { kind: 'fill', source: value };
  const input = inputs.find(({ parameter }) => parameter === value);
  if (input) return readingOf(input, shape);
  const application = out.applications.get(value);
  const name = application && NAMED_OPS[application.name];
  // On i1, linalg.add means `or`, where arith.addi means `xor`.
  return name && value.type !== 'i1' ? { kind: 'lane-wise', name, operands: application.operands } : undefined;
}

function readingOf({ tensor, indices }: GenericInput, shape: readonly number[]): Step | undefined {
  const source = tensor.ssa;
  if (sameShape(tensor.shape, shape) && shape.every((size, dim) => size === 1 || indices[dim] === `d${dim}`))
    return { kind: 'copy', source };
  // For each loop, the dimension of the source that it runs over, or -1.
  const sourceDims = shape.map((_, dim) => indices.indexOf(`d${dim}`));
  const kept = sourceDims.filter((dim) => dim >= 0);
  if (kept.length < indices.length) return undefined;
  if (kept.length === shape.length)
    return { kind: 'transpose', source, attribute: `permutation = [${sourceDims.join(', ')}]` };
  if (kept.some((dim, at) => dim !== at)) return undefined;
  const added = sourceDims.flatMap((dim, at) => (dim < 0 ? [at] : []));
  return { kind: 'broadcast', source, attribute: `dimensions = [${added.join(', ')}]` };
}
