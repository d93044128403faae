const ACCESS = /^\s*\/\/ line (\d+): (\w+) (load|store)$/;

/**
 * Makes compiled code print the path that each block access takes: `split load guard true`, `split load guard false`,
 * or `split load unguarded`.
 */
export function traced(mlir: string, accesses): string {
  const say = (text) => `vector.print str "${text}\\0A"`;
  let access = '';
  let guard: { indent?: string } | undefined;
  return mlir
    .split('\n')
    .flatMap((line) => {
      const [, number, lowering, kind] = ACCESS.exec(line) ?? [];
      if (number) {
        access = `${lowering} ${kind}`;
        const { guarded } = accesses.find((one) => one.line === Number(number));
        return guarded ? [line] : [line, say(`${access} unguarded`)];
      }
      if (line.includes('// guard:')) guard = {};
      else if (guard && guard.indent === undefined) {
        guard.indent = /^\s*/.exec(line)[0];
        return [line, say(`${access} guard true`)];
      } else if (guard && line === `${guard.indent}} else {`) {
        guard = undefined;
        return [line, say(`${access} guard false`)];
      }
      return [line];
    })
    .join('\n');
}
