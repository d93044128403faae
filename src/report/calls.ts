// Calls and conditions as the kernel's author would write them.
import type { Call, CallArgument } from '../audit/witness/counterexample.js';

const LONGEST_LIST = 12;
const IN_PYTHON = new Map<unknown, string>([
  [true, 'True'],
  [false, 'False'],
  [null, 'None'],
]);

export function callPhrase({ function: name, arguments: given, gradients }: Call): string {
  const backward = gradients ? `.backward(${gradients.map(argumentPhrase).join(', ')})` : '';
  return `${name}(${given.map(argumentPhrase).join(', ')})${backward}`;
}

function argumentPhrase({ name, type, shape = [], strides = [], data, value }: CallArgument): string {
  if (!type) return `${name}=${IN_PYTHON.get(value) ?? JSON.stringify(value)}`;
  let span = 1n;
  const isContiguous =
    shape.includes(0) ||
    [...shape.keys()].reverse().every((dim) => {
      const fits = shape[dim] === 1 || BigInt(strides[dim] ?? 0) === span;
      span *= BigInt(shape[dim] ?? 1);
      return fits;
    });
  const elements = data
    ? ` = [${data.slice(0, LONGEST_LIST).join(', ')}${data.length > LONGEST_LIST ? ', ...' : ''}]`
    : '';
  return `${name}: ${type}[${shape.join(', ')}]${isContiguous ? '' : ` with strides (${strides.join(', ')})`}${elements}`;
}

const READINGS: Record<string, string> = {
  numel: '.numel()',
  min: '.min()',
  max: '.max()',
  'gap.min': '.diff().min()',
  'gap.max': '.diff().max()',
  first: '[0]',
  last: '[-1]',
};

export function inAuthorsWords(condition: string): string {
  return condition
    .replace(/\b(\w+)\.size\.(\d+)/g, '$1.shape[$2]')
    .replace(/\b(\w+)\.stride\.(\d+)/g, '$1.stride($2)')
    .replace(/\b(\w+)\.gap\.(\d+)/g, 'the padding before $1.stride($2)')
    .replace(
      /\b(\w+)\.((?:gap\.)?(?:min|max)|first|last|numel)\b(?![(.])/g,
      (_, name: string, reading: string) => name + READINGS[reading],
    );
}
