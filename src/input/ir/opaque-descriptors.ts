// Triton 3.1 to 3.3 pass a host descriptor as 128 bytes in the GPU's own format. Later ones pass what those bytes say.
import { allOps, argumentsOf, type Attributes, type Func, type Op, type Value } from './model.js';
import { formatType, intType, type Type } from './types.js';

const REINTERPRET = 'tt.reinterpret_tensor_descriptor';

/** Gives each such argument today's form: a descriptor, followed by its shape and its strides. */
export function withHostDescriptors(func: Func): Func {
  if (!func.isPublic || !func.argumentAttributes.some(isOpaqueDescriptor)) return func;
  const ops = allOps(func.blocks);
  const taken = new Set([...func.argumentNames, ...ops.flatMap(({ results }) => results.map(({ name }) => name))]);
  const parameters = argumentsOf(func).flatMap((argument, at): [Value, Attributes][] => {
    const attributes = func.argumentAttributes[at] ?? {};
    const users = ops.filter(({ operands, successors }) =>
      [...operands, ...successors.flatMap((successor) => successor.operands)].includes(argument),
    );
    const type = isOpaqueDescriptor(attributes) ? agreedType(argument, users) : undefined;
    if (type?.element.kind !== 'descriptor') return [[argument, attributes]];
    const { shape } = type.element.block;
    const extents = (word: string, width: number): Value[] =>
      shape.map((_, dim) => ({ name: `${argument.name}.${word}.${dim}`, type: intType(width) }));
    const layout = [...extents('shape', 32), ...extents('stride', 64)];
    if (layout.some(({ name }) => taken.has(name))) return [[argument, attributes]];
    const descriptor = { name: argument.name, type };
    const casts = users.filter(({ name }) => name === REINTERPRET);
    replace(func, new Set([argument, ...casts.flatMap(({ results }) => results)]), descriptor, casts);
    return [
      [descriptor, { presumedBlock: formatType(type.element.block) }],
      ...layout.map((value): [Value, Attributes] => [value, {}]),
    ];
  });
  func.blocks[0]!.parameters = parameters.map(([value]) => value);
  return {
    ...func,
    argumentNames: parameters.map(([{ name }]) => name),
    argumentAttributes: parameters.map(([, attributes]) => attributes),
  };
}

/** The arguments that were such bytes, each with the type of block that its uses take it to describe. */
export function presumedDescriptors({ argumentNames, argumentAttributes }: Func): { name: string; block: string }[] {
  return argumentNames.flatMap((name, at) => {
    const block = argumentAttributes[at]?.presumedBlock;
    return typeof block === 'string' ? [{ name, block }] : [];
  });
}

const isOpaqueDescriptor = (attributes: Attributes): boolean => attributes['tt.nv_tma_desc'] !== undefined;

/** The bytes do not say what block they describe, so every use must say the same. */
function agreedType(argument: Value, users: readonly Op[]): Type | undefined {
  const types = users.map(({ name, operands, results }): Type | undefined => {
    if (operands.lastIndexOf(argument) !== 0) return undefined;
    if (name === REINTERPRET) return results[0]?.type;
    const [block, offsets] =
      name === 'tt.descriptor_load'
        ? [results[0]?.type, operands.length - 1]
        : [name === 'tt.descriptor_store' ? operands[1]?.type : undefined, operands.length - 2];
    return block?.shape.length === offsets ? { element: { kind: 'descriptor', block }, shape: [] } : undefined;
  });
  const [first] = types;
  return first && types.every((type) => type && formatType(type) === formatType(first)) ? first : undefined;
}

function replace(func: Func, old: ReadonlySet<Value>, value: Value, dropped: readonly Op[]): void {
  const ops = allOps(func.blocks);
  for (const { operands } of [...ops, ...ops.flatMap(({ successors }) => successors)])
    for (const [at, operand] of operands.entries()) if (old.has(operand)) operands[at] = value;
  for (const block of [...func.blocks, ...ops.flatMap(({ regions }) => regions.flat())])
    block.ops = block.ops.filter((op) => !dropped.includes(op));
}
