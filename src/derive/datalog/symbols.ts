/** Numbers the symbols. Clingo sees only the numbers, so no text from a kernel can be read as its syntax. */
export class SymbolTable {
  readonly symbols: string[] = [];
  private readonly numbers = new Map<string, number>();

  constructor(initial: readonly string[] = []) {
    for (const symbol of initial) this.intern(symbol);
  }

  intern(symbol: string): number {
    let number = this.numbers.get(symbol);
    if (number === undefined) {
      number = this.symbols.push(symbol) - 1;
      this.numbers.set(symbol, number);
    }
    return number;
  }

  find(symbol: string): number | undefined {
    return this.numbers.get(symbol);
  }
}
