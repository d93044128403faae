/** What the tuned code is shaped by. It stays right on any processor that it is then built for. */
export interface Cpu {
  /** The size of a vector register. */
  readonly vectorBytes: number;
  readonly vectorRegisters: number;
  /** The narrowest element that has fast masked loads and stores, in bytes. Left out if none has. */
  readonly maskedLoadsFrom?: number;
  readonly maskedStoresFrom?: number;
  /** The size of the last cache, if stores can bypass the caches. */
  readonly cacheBytes?: number;
  /** The letter of the instruction set in the names of glibc's vector math functions, if they are there. */
  readonly vectorMath?: string;
}
