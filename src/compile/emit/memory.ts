import type { Value } from '../../input/ir/model.js';
import { pointeeOf } from '../../input/ir/types.js';
import type { Term } from '../../logic/terms/term.js';
import { firstLane, type Lane } from '../../semantics/lanes.js';
import { declarations, names, typed, types, type Ssa } from './builder.js';
import type { Context } from './context.js';
import { elementOf, scalarType, viewType } from './types.js';

/** A strided block of elements. */
export interface StridedBlock {
  readonly offset: Term;
  readonly sizes: readonly Term[];
  readonly strides: readonly Term[];
}

const DESCRIPTOR = '!llvm.struct<(ptr, ptr, i64)>';

export function rawPointer({ out }: Pick<Context, 'out'>, address: Ssa): Ssa {
  return out.cast('llvm.inttoptr', address, '!llvm.ptr');
}

/** No op of the memref dialect makes a memref of an address, so its descriptor is filled in. */
export function memoryAt(context: Pick<Context, 'out'>, address: Ssa, element: string): Ssa {
  const { out } = context;
  const pointer = rawPointer(context, address);
  const descriptor = [pointer, pointer, out.integer(0, 'i64')].reduce(
    (filled, field, at) =>
      out.pure(`llvm.insertvalue ${names([field, filled])}[${at}] : ${DESCRIPTOR}`, DESCRIPTOR, [field, filled]),
    out.pure(`llvm.mlir.poison : ${DESCRIPTOR}`, DESCRIPTOR, []),
  );
  return out.cast('builtin.unrealized_conversion_cast', descriptor, `memref<${element}>`);
}

/** The memory that a pointer's form counts from, with the pointer's own element type. */
export function baseMemory(context: Context, pointer: Value): Ssa {
  const base = context.analysis.baseOf(pointer)!;
  const [element, memory] = [scalarType(pointeeOf(pointer.type)!), context.values.memory.get(base)];
  return memory && elementOf(memory.type) === element
    ? memory
    : memoryAt(context, baseAddress(context, pointer), element);
}

export function baseAddress({ analysis, values, out }: Context, pointer: Value): Ssa {
  const base = analysis.baseOf(pointer)!;
  return values.memory.has(base) ? out.resize(values.startOf(base), 'i64') : values.lane(base, firstLane(base));
}

export function viewOf(
  { out, terms }: Context,
  memory: Ssa,
  { offset, sizes, strides }: StridedBlock,
  hint = 'view',
): Ssa {
  const start = terms.term(offset);
  const [sizeParts, strideParts] = [
    sizes.map((size) => terms.mixed(size)),
    strides.map((stride) => terms.mixed(stride)),
  ];
  const [fixedSizes, fixedStrides] = [sizeParts, strideParts].map((parts) =>
    parts.map(({ text, uses }) => (uses.length > 0 ? undefined : BigInt(text))),
  );
  const type = viewType(fixedSizes!, fixedStrides!, elementOf(memory.type));
  const [sizeText, strideText] = [sizeParts, strideParts].map((parts) => parts.map(({ text }) => text).join(', '));
  return out.pure(
    `memref.reinterpret_cast ${memory.name} to offset: [${start.name}], sizes: [${sizeText}], strides: [${strideText}] : ${memory.type} to ${type}`,
    type,
    [memory, start, ...[...sizeParts, ...strideParts].flatMap(({ uses }) => uses)],
    `${out.hint}_${hint}`,
  );
}

/** The one element that a lane of a pointer names, exactly. */
export function elementAt(context: Context, pointer: Value, lane: Lane): Ssa {
  const { analysis, values, terms } = context;
  const position = values.lane(pointer, lane);
  if (!analysis.argumentOf(pointer)) return memoryAt(context, position, scalarType(pointeeOf(pointer.type)!));
  return viewOf(
    context,
    baseMemory(context, pointer),
    { offset: terms.variable(position), sizes: [], strides: [] },
    'element',
  );
}

/**
 * Copies between views. The design's pipeline turns linalg on memrefs into affine loops, whose bounds must be
 * defined at the top of a function. So a copy of run-time size is a function of its own.
 */
export function copyView({ out, copiers }: Context, from: Ssa, to: Ssa): void {
  if (!/^memref<[\dx]*\?/.test(from.type)) return void out.op(`linalg.copy ins(${typed([from])}) outs(${typed([to])})`);
  const signature = types([from, to]);
  if (!copiers.has(signature)) copiers.set(signature, `@strideproof.copy${copiers.size}`);
  out.op(`func.call ${copiers.get(signature)}(${names([from, to])}) : (${signature}) -> ()`);
}

export function copierLines(copiers: ReadonlyMap<string, string>): string[] {
  return [...copiers].flatMap(([signature, name]) => {
    const [from, to] = signature
      .split(/, (?=memref)/)
      .map((type, at) => ({ name: ['%from', '%to'][at], type }) as Ssa) as [Ssa, Ssa];
    return [
      `  func.func private ${name}(${declarations([from, to])}) attributes {llvm.linkage = #llvm.linkage<internal>} {`,
      `    linalg.copy ins(${typed([from])}) outs(${typed([to])})`,
      '    return',
      '  }',
    ];
  });
}
