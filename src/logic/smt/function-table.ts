/**
 * The glue of `z3-solver` reads the function table for each C++ call that may throw, which is a third of Z3's time.
 * Entries only change when a callback is registered, and none is.
 */
export function rememberEntries({ exports }: WebAssembly.Instance): void {
  const table = exports.__indirect_function_table;
  if (!(table instanceof WebAssembly.Table)) return;
  const read = table.get.bind(table);
  const entries = new Array<unknown>(table.length).fill(undefined);
  table.get = (index): unknown => (entries[index] ??= read(index) as unknown);
}
