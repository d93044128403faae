const DEEPEST_RECURSION = 120;

class Deferred {
  constructor(readonly work: () => unknown) {}
}

/**
 * Remembers the results of mutually recursive functions. A chain of thousands of values does not overflow the stack:
 * work that lies too deep is done first, and the work above it is then started again.
 */
export class Memo {
  private readonly layers = [new Map<string, unknown>()];
  /** The highest layer that the running computation has read. */
  private touched = 0;
  private depth = 0;

  get<T>(key: string, compute: () => T): T {
    const layer = this.layers.findLastIndex((results) => results.has(key));
    if (layer >= 0) {
      this.touched = Math.max(this.touched, layer);
      return this.layers[layer]!.get(key) as T;
    }
    if (this.depth >= DEEPEST_RECURSION) throw new Deferred(() => this.store(key, compute));
    return this.depth === 0 ? this.drive(() => this.store(key, compute)) : this.store(key, compute);
  }

  /** What `suppose` stored under a key, if that is still being supposed. */
  supposed<T>(key: string): T | undefined {
    return this.layers.some((results) => results.has(key)) ? this.get<T>(key, () => undefined as T) : undefined;
  }

  /** Runs work with a made-up result for one key. Whatever depended on it is forgotten afterwards. */
  suppose<T>(key: string, result: unknown, work: () => T): T {
    const [depth, touched] = [this.depth, this.touched];
    this.layers.push(new Map([[key, result]]));
    try {
      return this.drive(work);
    } finally {
      this.layers.pop();
      this.depth = depth;
      this.touched = Math.max(touched, Math.min(this.touched, this.layers.length - 1));
    }
  }

  private store<T>(key: string, compute: () => T): T {
    const outer = this.touched;
    this.touched = 0;
    this.depth++;
    try {
      const result = compute();
      this.layers[this.touched]!.set(key, result);
      return result;
    } finally {
      this.depth--;
      this.touched = Math.max(outer, this.touched);
    }
  }

  private drive<T>(work: () => T): T {
    const [pending, depth]: [(() => unknown)[], number] = [[work], this.depth];
    for (;;) {
      try {
        this.depth = 1;
        const result = pending.at(-1)!();
        pending.pop();
        if (pending.length === 0) return result as T;
      } catch (error) {
        if (!(error instanceof Deferred)) throw error;
        pending.push(error.work);
      } finally {
        this.depth = depth;
      }
    }
  }
}

/** Remembers a function's result for as long as its argument lives. */
export function oncePer<K extends object, T>(compute: (key: K) => T): (key: K) => T {
  const results = new WeakMap<K, T>();
  return (key) => {
    if (!results.has(key)) results.set(key, compute(key));
    return results.get(key)!;
  };
}
