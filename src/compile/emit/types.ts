import { formatElement, type ElementType, type Type } from '../../input/ir/types.js';

/** A pointer is an i64: its offset in elements where its argument is known, and its address otherwise. */
export function scalarType(element: ElementType): string {
  return element.kind === 'pointer' ? 'i64' : formatElement(element);
}

const shaped = (shape: readonly (number | bigint | undefined)[], element: string): string =>
  shape.map((size) => `${size ?? '?'}x`).join('') + element;

export function tensorType(shape: readonly number[], element: string): string {
  return `tensor<${shaped(shape, element)}>`;
}

export function bufferType(shape: readonly number[], element: string): string {
  return `memref<${shaped(shape, element)}>`;
}

/** What is undefined is only known at run time. */
export function viewType(
  sizes: readonly (number | bigint | undefined)[],
  strides: readonly (bigint | undefined)[],
  element: string,
  offset?: bigint,
): string {
  return `memref<${shaped(sizes, element)}, strided<[${strides.map((stride) => stride ?? '?').join(', ')}], offset: ${offset ?? '?'}>>`;
}

/** The calling convention. A tensor, which only a helper function can take or give, travels as a buffer. */
export function parameterType({ element, shape }: Type): string {
  if (shape.length > 0) return bufferType(shape, scalarType(element));
  return element.kind === 'pointer' ? `memref<*x${scalarType(element.pointee)}>` : scalarType(element);
}

export function elementOf(shapedType: string): string {
  return /^\w+<(?:[\d?*]+x)*(\w+)/.exec(shapedType)![1]!;
}
