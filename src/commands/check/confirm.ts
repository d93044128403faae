// A counterexample counts only once the call has passed the wrapper's asserts, and has made the launch.
import { isDeepStrictEqual } from 'node:util';
import type { Call, Counterexample } from '../../audit/witness/counterexample.js';
import { completeContents, extentOf } from '../../input/contract/contents.js';
import { jsonNumber, type BufferJson } from '../../input/contract/contract.js';
import { clamp } from '../../logic/terms/evaluate.js';
import { valueAt } from './conditions.js';
import type { AcceptedPath, Entry, PathLaunch, Point } from './protocol.js';
import { kernelOf, type Services } from './services.js';
import type { Variant } from './variants.js';

const [LONGEST_DATA, LONGEST_SHOWN] = [1n << 20n, 256];

export interface MadeCall {
  readonly path: AcceptedPath;
  /** The launch of the call that the variant stands for. */
  readonly launch: PathLaunch;
  readonly call: Call;
}

export function pointOf({ path }: Variant, { symbols = {} }: Counterexample): Point {
  return {
    ...path.point,
    ...Object.fromEntries(Object.entries(symbols).map(([name, value]) => [name, String(value)])),
  };
}

/** Makes the call that a counterexample describes. Gives why not, if the wrapper refuses it or launches something else. */
export async function makeCall(
  services: Services,
  entry: Entry,
  variant: Variant,
  example: Counterexample,
): Promise<MadeCall | string> {
  const point = pointOf(variant, example);
  const data = dataFor(variant, example, point);
  const path = await services.wrappers.call({ entry: entry.id, point, layout: variant.layout, data });
  if (path.outcome !== 'accepted') return path.reason;
  if (path.presumed.length > 0) return `it needs data that could not be made, at ${path.presumed[0]}`;
  const { name } = kernelOf(services, variant.launch.kernel);
  const position = variant.path.launches.filter(({ step }) => step === variant.launch.step).indexOf(variant.launch);
  const launch = path.launches.filter(({ step }) => step === variant.launch.step)[position];
  if (!launch || kernelOf(services, launch.kernel).name !== name) return 'it makes other launches';
  const withData = path.call.arguments.map((argument) => {
    const elements = data[argument.name];
    return elements && elements.length <= LONGEST_SHOWN ? { ...argument, data: elements } : argument;
  });
  const gradients = launch.step > path.forwardSteps ? path.call.gradients : undefined;
  return { path, launch, call: { function: path.call.function, arguments: withData, ...(gradients && { gradients }) } };
}

/** Whether the call's launch is the very one that was replayed. */
export function isSameLaunch(
  variant: Variant,
  { launch: { contract } }: MadeCall,
  { launch, reads = [] }: Counterexample,
): boolean {
  const padded = (grid: readonly (number | string)[] = []): string[] =>
    [0, 1, 2].map((axis) => String(grid[axis] ?? 1));
  // Triton leaves out an argument that is 1. A float is no part of any fault.
  const isInteger = (name: string): boolean =>
    variant.contract.assume?.some((text) => text.startsWith(`${name} == `)) ?? false;
  const hasSameArguments = Object.entries(launch.args ?? {}).every(
    ([name, value]) => !isInteger(name) || String(contract.args?.[name] ?? 1) === String(value),
  );
  const hasSameBuffers = Object.entries(launch.buffers ?? {}).every(([name, { size, data, shape, strides }]) => {
    const made = contract.buffers?.[name];
    if (made?.shape) return isDeepStrictEqual([made.shape, made.strides], [shape, strides]);
    return String(made?.size) === String(size ?? data?.length);
  });
  const hasOwnData = reads.every((buffer) => variant.launch.tensors[buffer]?.input);
  return (
    hasSameArguments && hasSameBuffers && hasOwnData && isDeepStrictEqual(padded(contract.grid), padded(launch.grid))
  );
}

/** Elements for each integer input: those of the counterexample where the kernel gets it, and else any that are allowed. */
function dataFor(
  { path, launch }: Variant,
  example: Counterexample,
  point: Point,
): Record<string, (number | string)[]> {
  const data: Record<string, (number | string)[]> = {};
  for (const [name, { contents, shape, strides, type }] of Object.entries(path.inputs)) {
    const at = (quantity: string | number): bigint => valueAt(quantity, point);
    const size = extentOf({ shape: shape.map(at), strides: strides.map(at) });
    if (!contents || size > LONGEST_DATA) continue;
    const parameters = Object.keys(launch.tensors).filter((one) => launch.tensors[one]?.input === name);
    const parameter = parameters.find((one) => example.reads?.includes(one)) ?? parameters[0];
    const chosen = parameter === undefined ? undefined : example.launch.buffers?.[parameter];
    const elements = listElements(
      chosen && (chosen.data ?? chosen.values) ? chosen : contents,
      size,
      Number(type.slice(1)) || 8,
      at,
    );
    if (elements) data[name] = elements.map(jsonNumber);
  }
  return data;
}

function listElements(
  described: BufferJson,
  size: bigint,
  width: number,
  at: (quantity: string | number) => bigint,
): bigint[] | undefined {
  const { data, values, elements = {}, sorted, distinct, marker, maxGap } = described;
  if (data) return Array.from({ length: Number(size) }, (_, index) => BigInt(data[index % data.length] ?? 0));
  const buffer = completeContents(
    {
      size,
      sorted,
      distinct,
      values: values && [at(values[0]), at(values[1])],
      elements: new Map(Object.entries(elements).map(([index, value]) => [BigInt(index), at(value)])),
      marker: marker === undefined ? undefined : at(marker),
      maxGap: maxGap === undefined ? undefined : at(maxGap),
    },
    width,
  );
  const [low = 0n, high = 0n] = buffer?.values ?? [];
  const plain = clamp(0n, low, high);
  return (
    buffer &&
    Array.from(
      { length: Number(size) },
      (_, index) => buffer.elements?.get(BigInt(index)) ?? buffer.fill?.(BigInt(index)) ?? plain,
    )
  );
}
