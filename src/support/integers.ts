export const smaller = (a: bigint, b: bigint): bigint => (a < b ? a : b);
export const larger = (a: bigint, b: bigint): bigint => (a > b ? a : b);
export const magnitude = (a: bigint): bigint => (a < 0n ? -a : a);

/** Rounds down. Division by zero gives zero. */
export function floorDivide(a: bigint, b: bigint): bigint {
  if (b === 0n) return 0n;
  return a / b - (a % b !== 0n && a < 0n !== b < 0n ? 1n : 0n);
}

export function ceilDivide(a: bigint, b: bigint): bigint {
  return -floorDivide(-a, b);
}

export function gcd(a: bigint, b: bigint): bigint {
  while (b !== 0n) [a, b] = [b, a % b];
  return magnitude(a);
}

/** The largest number whose `degree`th power is at most `a`, which is not negative. */
export function floorRoot(a: bigint, degree: number): bigint {
  let root = 0n;
  for (let bit = 1n << BigInt(Math.ceil(a.toString(2).length / degree)); bit > 0n; bit >>= 1n)
    if ((root + bit) ** BigInt(degree) <= a) root += bit;
  return root;
}

export function signedRange(width: number): [low: bigint, high: bigint] {
  const half = 1n << BigInt(width - 1);
  return [-half, half - 1n];
}

export const LARGEST_GRID = 2n ** 31n - 1n;
/** The most programs that CUDA launches along x, y and z. */
export const CUDA_GRID: readonly bigint[] = [LARGEST_GRID, 65_535n, 65_535n];
