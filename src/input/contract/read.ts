import { InputError, type Place } from '../../support/errors.js';
import { readJsonDocument, type JsonPath } from '../../support/json-document.js';
import {
  mergeContracts,
  NO_CONTRACT,
  type BufferContract,
  type BufferJson,
  type Contract,
  type ContractJson,
  type Scalar,
} from './contract.js';
import type { Clause, Quantity } from './expression.js';
import { parseCondition, parseQuantity } from './parse-expression.js';

/** The contract options of the command line. */
export interface ContractFlags {
  readonly arg?: readonly string[];
  readonly assume?: readonly string[];
  readonly grid?: string;
  readonly size?: readonly string[];
}

export async function readContract(text: string, file: string): Promise<Contract> {
  const { value, placeOf, spellingOf } = await readJsonDocument<ContractJson>(text, file, 'contract');
  // JSON.parse would round a large integer, so its digits are read from the text.
  const spell = (given: number | string | boolean, path: JsonPath): string =>
    Number.isInteger(given) && !Number.isSafeInteger(given) ? spellingOf(path) : String(given);
  const quantity = (given: number | string, ...path: JsonPath): Clause<Quantity> =>
    parseQuantity(spell(given, path), placeOf(path));
  const scalar = (given: number | string | boolean, ...path: JsonPath): Scalar =>
    Object.is(given, -0) ? -0 : readScalar(spell(given, path), () => placeOf(path));

  const readBuffer = (name: string, json: BufferJson): BufferContract => {
    const { size, values, data, elements, maxGap, marker, shape, strides, alias, ...flags } = json;
    const at = (given: number | string, ...path: JsonPath): Clause<Quantity> =>
      quantity(given, 'buffers', name, ...path);
    const place = placeOf(['buffers', name]);
    if (shape?.length !== strides?.length)
      throw new InputError(`${name} needs one stride for each entry of its shape`, place);
    if (maxGap !== undefined && !flags.sorted)
      throw new InputError(`${name} has a "maxGap", but is not "sorted"`, place);
    if (marker !== undefined && flags.sorted)
      throw new InputError(`${name} cannot be "sorted" and have a "marker"`, place);
    // A key that is left out must stay out, or it would override an earlier contract's.
    return {
      place,
      ...flags,
      ...(size !== undefined && { size: at(size, 'size') }),
      ...(values && { values: [at(values[0], 'values', 0), at(values[1], 'values', 1)] }),
      ...(data && { data: data.map((element, index) => scalar(element, 'buffers', name, 'data', index)) }),
      ...(elements && {
        elements: new Map(
          Object.entries(elements).map(([index, given]) => [BigInt(index), at(given, 'elements', index)]),
        ),
      }),
      ...(maxGap !== undefined && { maxGap: at(maxGap, 'maxGap') }),
      ...(marker !== undefined && { marker: at(marker, 'marker') }),
      ...(shape &&
        strides && {
          view: {
            shape: shape.map((given, dim) => at(given, 'shape', dim)),
            strides: strides.map((given, dim) => at(given, 'strides', dim)),
          },
        }),
      ...(alias && {
        alias: {
          buffer: alias.buffer,
          offset: at(alias.offset ?? 0, 'alias', 'offset'),
          bytes: at(alias.bytes ?? 0, 'alias', 'bytes'),
        },
      }),
    };
  };
  return {
    place: { file },
    symbols: value.symbols ?? [],
    warps: value.warps,
    args: new Map(
      Object.entries(value.args ?? {}).map(([name, given]) => [
        name,
        { value: scalar(given, 'args', name), place: placeOf(['args', name]) },
      ]),
    ),
    assume: (value.assume ?? []).map((condition, at) => parseCondition(condition, placeOf(['assume', at]))),
    grid: value.grid?.map((axis, at) => quantity(axis, 'grid', at)),
    buffers: new Map(Object.entries(value.buffers ?? {}).map(([name, json]) => [name, readBuffer(name, json)])),
  };
}

export function contractFromFlags({ arg = [], assume = [], grid, size = [] }: ContractFlags): Contract {
  const part = (flag: string, read: (place: Place) => Partial<Contract>): Contract => {
    const place = { file: flag };
    return { ...NO_CONTRACT, place, ...read(place) };
  };
  return mergeContracts([
    ...arg.map((text) =>
      part('--arg', (place) => {
        const [name, value] = splitAssignment(text, place);
        return { args: new Map([[name, { value: readScalar(value, () => place), place }]]) };
      }),
    ),
    ...assume.map((text) => part('--assume', (place) => ({ assume: [parseCondition(text, place)] }))),
    ...(grid === undefined ? [] : [part('--grid', (place) => ({ grid: splitAxes(grid, place) }))]),
    ...size.map((text) =>
      part('--size', (place) => {
        const [name, value] = splitAssignment(text, place);
        return { buffers: new Map([[name, { place, size: parseQuantity(value, place) }]]) };
      }),
    ),
  ]);
}

function readScalar(spelling: string, place: () => Place): Scalar {
  const text = spelling.trim().toLowerCase();
  if (/^-?\d{1,400}$/.test(text)) return BigInt(text);
  if (/^-?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/.test(text)) return Number(text);
  if (text === 'true' || text === 'false') return BigInt(text === 'true');
  if (/^-?inf(?:inity)?$/.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  if (text === 'nan') return NaN;
  throw new InputError(`"${spelling}" is not a number`, place());
}

function splitAssignment(text: string, place: Place): [name: string, value: string] {
  const parts = /^\s*%?([^=\s]+)\s*=(.+)$/s.exec(text);
  if (!parts) throw new InputError(`expected NAME=VALUE, found "${text}"`, place);
  return [parts[1]!, parts[2]!];
}

function splitAxes(text: string, place: Place): Clause<Quantity>[] {
  const axes = [''];
  let depth = 0;
  for (const character of text) {
    depth += Number(character === '(') - Number(character === ')');
    if (character === ',' && depth === 0) axes.push('');
    else axes[axes.length - 1] += character;
  }
  if (axes.length > 3) throw new InputError(`a grid has at most 3 axes, not ${axes.length}`, place);
  return axes.map((axis) => parseQuantity(axis, place));
}
