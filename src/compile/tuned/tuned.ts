import type { Kernel } from '../../input/prepare/kernel.js';
import { Nesting } from '../../input/prepare/nesting.js';
import { Refusal } from '../../support/errors.js';
import { declarations, type Ssa } from '../emit/builder.js';
import { checkPortable } from '../emit/emit.js';
import { render } from '../emit/render.js';
import { LAUNCH_PARAMETERS, readArgument } from './arguments.js';
import { ATOMICS } from './atomics.js';
import { POINTER, Scratch } from './buffers.js';
import { Context, type Report } from './context.js';
import type { Cpu } from './cpu.js';
import { carryDrifts } from './drift.js';
import { EMITTER } from './ops.js';
import { Overlap } from './overlap.js';
import { Schedule } from './schedule.js';
import { Traffic } from './traffic.js';
import { VectorBuilder } from './vector-builder.js';

/** One program of a kernel, as the function `strideproof_program` that the back end's runtime calls. */
export interface Program {
  readonly mlir: string;
  readonly scratchBytes: number;
  /** Pairs of arguments, by position, whose buffers must not overlap. */
  readonly apart: readonly (readonly [number, number])[];
  /** Whether a program may wait for another. */
  readonly waits: boolean;
  readonly reports: readonly Report[];
}

/** Vector code for one kind of processor. The kernel is rewritten on the way. */
export function emitTuned(kernel: Kernel, cpu: Cpu, mayRelyOnApart: boolean): Program {
  const { body, func } = kernel;
  checkPortable(kernel, new Set(ATOMICS.keys()));
  const tensor = body.parameters.find(({ type }) => type.shape.length > 0);
  if (tensor) throw new Refusal(`%${tensor.name} is a tensor, which no launch can pass`, func.place);
  carryDrifts(body);
  const [nesting, out] = [new Nesting(body), new VectorBuilder()];
  const overlap = new Overlap(body, nesting, mayRelyOnApart);
  const schedule = new Schedule(body, nesting, overlap);

  let [context, parameters]: [Context | undefined, Ssa[]] = [undefined, []];
  const region = out.region(false, () => {
    const [slots, memory] = [out.fresh(POINTER, 'arguments'), out.fresh(POINTER, 'scratch')];
    context = new Context(out, new Scratch(out, memory), schedule, new Traffic(body, nesting, overlap), cpu, EMITTER);
    context.launch = LAUNCH_PARAMETERS.map((name) => out.fresh('i32', name));
    parameters = [slots, { ...memory, type: `${POINTER} {llvm.noalias, llvm.align = 64 : i64}` }, ...context.launch];
    for (const [at, value] of body.parameters.entries())
      context.scalars.set(
        value,
        out.named(value.name, () => readArgument(out, slots, at, value.type.element)),
      );
    EMITTER.block(context, body);
    out.op('return');
  });
  const lines = [
    'module {',
    `  func.func @strideproof_program(${declarations(parameters)}) {`,
    ...render(region, '    '),
    '  }',
    ...[...out.externals.values()].map((line) => `  ${line}`),
    '}\n',
  ];
  const { scratch, waits, reports } = context!;
  const apart = [...overlap.apart.values()];
  return { mlir: lines.join('\n'), scratchBytes: scratch.bytes, apart, waits, reports };
}
