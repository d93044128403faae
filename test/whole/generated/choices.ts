/** Reads decisions from a list of numbers. A smaller number, or the list's end, picks an earlier and simpler option. */
export class Choices {
  private position = 0;

  constructor(private readonly tape: readonly number[]) {}

  below(count: number): number {
    return (this.tape[this.position++] ?? 0) % count;
  }

  between(low: number, high: number): number {
    return low + this.below(high - low + 1);
  }

  chance(percent: number): boolean {
    return this.below(100) >= 100 - percent;
  }

  of<T>(...options: T[]): T {
    return options[this.below(options.length)];
  }

  /** Runs one option, picked in proportion to its weight. */
  weighted<T>(...options: [weight: number | boolean, run: () => T][]): T {
    let left = this.below(options.reduce((total, [weight]) => total + Number(weight), 0));
    return options.find(([weight]) => (left -= Number(weight)) < 0)[1]();
  }
}
