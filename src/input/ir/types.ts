export const FLOAT_WIDTHS = {
  f8E4M3FN: 8,
  f8E4M3FNUZ: 8,
  f8E4M3B11FNUZ: 8,
  f8E5M2: 8,
  f8E5M2FNUZ: 8,
  f16: 16,
  bf16: 16,
  f32: 32,
  f64: 64,
} as const;

export type FloatName = keyof typeof FLOAT_WIDTHS;

/** `index` is read as i64. */
export type ElementType =
  | { readonly kind: 'int'; readonly width: number }
  | { readonly kind: 'float'; readonly name: FloatName }
  | { readonly kind: 'pointer'; readonly pointee: ElementType }
  | { readonly kind: 'blockPointer'; readonly block: Type }
  /** `isUnsigned` only tells a reduction through it how to compare, and is no part of the type's identity. */
  | { readonly kind: 'descriptor'; readonly block: Type; readonly isUnsigned?: true }
  | { readonly kind: 'unknown'; readonly text: string };

/** A scalar is a type with an empty shape. */
export interface Type {
  readonly element: ElementType;
  readonly shape: readonly number[];
}

export function intType(width: number, shape: readonly number[] = []): Type {
  return { element: { kind: 'int', width }, shape };
}

export function withShape(type: Type, shape: readonly number[]): Type {
  return { element: type.element, shape };
}

export function laneCount(shape: readonly number[]): number {
  return shape.reduce((product, size) => product * size, 1);
}

export function isBoolean({ element }: Type): boolean {
  return element.kind === 'int' && element.width === 1;
}

/** Pointers have 64 bits. */
export function bitWidth(element: ElementType): number {
  if (element.kind === 'int') return element.width;
  return element.kind === 'float' ? FLOAT_WIDTHS[element.name] : 64;
}

/** An i1 takes a whole byte in memory. */
export function byteSize(element: ElementType): number {
  return Math.ceil(bitWidth(element) / 8);
}

/** What one element of the memory behind a pointer, block pointer or descriptor is. */
export function pointeeOf({ element }: Type): ElementType | undefined {
  if (element.kind === 'pointer') return element.pointee;
  return element.kind === 'blockPointer' || element.kind === 'descriptor' ? element.block.element : undefined;
}

export function formatElement(element: ElementType): string {
  switch (element.kind) {
    case 'int':
      return `i${element.width}`;
    case 'float':
      return element.name;
    case 'pointer':
      return `!tt.ptr<${formatElement(element.pointee)}>`;
    case 'blockPointer':
      return `!tt.ptr<${formatType(element.block)}>`;
    case 'descriptor':
      return `!tt.tensordesc<${formatType(element.block)}>`;
    case 'unknown':
      return element.text;
  }
}

export function formatType({ element, shape }: Type): string {
  return shape.length === 0 ? formatElement(element) : `tensor<${shape.join('x')}x${formatElement(element)}>`;
}

export function sameType(a: Type, b: Type): boolean {
  return a === b || formatType(a) === formatType(b);
}

export function sameShape(a: readonly number[], b: readonly number[]): boolean {
  return a.length === b.length && a.every((size, dim) => size === b[dim]);
}
