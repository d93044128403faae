const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };

/** The symbol that a string constant stands for, given with its quotes. */
export function decodeString(quoted: string): string {
  return quoted.slice(1, -1).replace(/\\(.)/g, (_escape, character: string) => ESCAPES[character] ?? character);
}
