import { allOps, type Op } from '../../input/ir/model.js';
import { isKnown, isOpaqueEffect, WITH_LANE_BODY } from '../../input/ir/ops.js';
import { formatElement, pointeeOf } from '../../input/ir/types.js';
import type { Kernel } from '../../input/prepare/kernel.js';
import type { SymbolicForms } from '../../semantics/symbolic-forms.js';
import { Refusal } from '../../support/errors.js';
import type { Plan } from '../plan/plan.js';
import { declarations, typed, types, type Ssa } from './builder.js';
import { Context, type EmitOptions } from './context.js';
import { BF16_NARROWING } from './floats.js';
import { checkFoldBody } from './folds.js';
import { copierLines } from './memory.js';
import { emitBlock } from './ops.js';
import { render, symbolName } from './render.js';
import { portableBody } from './scalar-ops.js';
import { parameterType } from './types.js';

export interface PlannedKernel {
  readonly forms: SymbolicForms;
  readonly plans: readonly Plan[];
  /** What the code relies on, for the comment above it. */
  readonly reliesOn: readonly string[];
}

const LAUNCH_PARAMETERS = ['grid_x', 'grid_y', 'grid_z', 'program_x', 'program_y', 'program_z'];

/** One MLIR module. */
export function emitModule(kernels: readonly PlannedKernel[], options: EmitOptions = {}): string {
  const copiers = new Map<string, string>();
  const header = kernels.flatMap(({ forms, reliesOn }) => [
    `// ${symbolName(forms.analysis.kernel.func.name)}, compiled by strideproof, relies on ${reliesOn.length > 0 ? 'this contract:' : 'no contract.'}`,
    ...reliesOn.map((clause) => `//   ${clause}`),
  ]);
  const functions = kernels.flatMap(({ forms, plans }) => {
    const byOp = new Map(plans.map((plan) => [plan.access.op, plan]));
    return emitFunction(new Context(forms, byOp, copiers, options));
  });
  const narrowing = !options.plain && functions.some((line) => /[ x<(]bf16\b/.test(line)) ? BF16_NARROWING : [];
  return [...header, 'module {', ...functions, ...copierLines(copiers), ...narrowing, '}', ''].join('\n');
}

function emitFunction(context: Context): string[] {
  const { out, values, tensors } = context;
  const { body, func } = context.analysis.kernel;
  let [parameters, results]: [Ssa[], Ssa[]] = [[], []];
  const region = out.region(false, () => {
    parameters = body.parameters.map(({ name, type }) => out.fresh(parameterType(type), name));
    context.launch = LAUNCH_PARAMETERS.map((name) => out.fresh('i32', name));
    for (const [at, value] of body.parameters.entries()) {
      const [parameter, { shape, element }] = [parameters[at]!, value.type];
      if (shape.length > 0) values.stored.set(value, tensors.borrow(parameter, shape));
      else values.scalars.set(value, element.kind === 'pointer' ? out.integer(0, 'i64') : parameter);
      if (shape.length === 0 && element.kind === 'pointer') values.memory.set(value, parameter);
    }
    results = emitBlock(context, body).map((value) =>
      value.type.shape.length > 0
        ? tensors.bufferOf(values.copy(value, (lane) => values.address(value, lane)))
        : values.address(value, []),
    );
    out.op(`return ${typed(results)}`);
  });
  const returns = results.length > 0 ? ` -> (${types(results)})` : '';
  return [
    `  func.func ${symbolName(func.name)}(${declarations([...parameters, ...context.launch])})${returns} {`,
    ...render(region, '    '),
    '  }',
  ];
}

/** Refuses a kernel that has an op or a type with no meaning off its GPU. The caller can write the ops in `extra`. */
export function checkPortable({ body, func, values }: Kernel, extra: ReadonlySet<string> = new Set()): void {
  for (const op of allOps([body]).filter(({ name }) => !extra.has(name))) {
    if (WITH_LANE_BODY.has(op.name)) checkFoldBody(op, allOps(op.regions.flat()));
    else if (op.name === 'tt.extern_elementwise') portableBody(op);
    else if (!isKnown(op) || isOpaqueEffect(op)) throw new Refusal(whyOpaque(op), op.place);
  }
  for (const { type, op, name } of values.values()) {
    const element = pointeeOf(type) ?? type.element;
    if (element.kind === 'unknown' || element.kind === 'blockPointer' || element.kind === 'descriptor') {
      throw new Refusal(
        `%${name} has the type ${formatElement(element)}, which has no meaning off its GPU`,
        op?.place ?? func.place,
      );
    }
    if (
      !op &&
      type.shape.length > 0 &&
      type.element.kind === 'pointer' &&
      body.parameters.some((parameter) => parameter.name === name)
    ) {
      throw new Refusal(`%${name} is a tensor of pointers, which no launch can pass`, func.place);
    }
  }
}

function whyOpaque({ name }: Op): string {
  if (name === 'tt.elementwise_inline_asm') return `${name}: inline assembly has no meaning off its GPU`;
  if (name.includes('descriptor') && /reinterpret|load|store|gather|scatter|reduce/.test(name))
    return `${name}: a descriptor in the GPU's own format has no meaning off that GPU`;
  return `${name} is an unknown op. It may touch memory, so it cannot be left out`;
}
