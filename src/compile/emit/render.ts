import type { Scope, Statement } from './builder.js';

const USE = /%[\w$.-]+/g;

/** The lines of a region, without the pure statements that nothing uses. */
export function render(scope: Scope, indent: string, used = new Set<string>()): string[] {
  const rendered: string[][] = [];
  for (const statement of scope.statements.toReversed()) {
    const isNeeded = statement.hasEffects || statement.defines.some((name) => used.has(name));
    if (isNeeded) rendered.push(renderStatement(statement, indent, used));
  }
  return rendered.reverse().flat();
}

function renderStatement({ parts }: Statement, indent: string, used: Set<string>): string[] {
  const chunks: string[][] = [];
  let line = '';
  const endLine = (): void => {
    chunks.push([(line.startsWith('^') ? indent.slice(2) : indent) + line.trimEnd()]);
    if (!line.startsWith('//')) for (const [name] of line.matchAll(USE)) used.add(name);
    line = '';
  };
  for (const part of parts) {
    if (typeof part === 'string') line += part;
    else {
      endLine();
      chunks.push(render(part, `${indent}  `, used));
    }
  }
  endLine();
  return chunks.flat();
}

/** An MLIR string literal. Whatever a kernel's names and messages hold stays text. */
export function quoted(text: string): string {
  const escape = (byte: number): string =>
    byte < 0x20 || byte > 0x7e || byte === 0x22 || byte === 0x5c
      ? `\\${byte.toString(16).padStart(2, '0').toUpperCase()}`
      : String.fromCharCode(byte);
  return `"${[...Buffer.from(text)].map(escape).join('')}"`;
}

export function symbolName(name: string): string {
  return /^[A-Za-z_][\w$.]*$/.test(name) ? `@${name}` : `@${quoted(name)}`;
}
