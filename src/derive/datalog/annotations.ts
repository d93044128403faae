import { InputError } from '../../support/errors.js';
import type { Rule } from './program.js';

/** Reads a rule's name and sentence from the `//` lines that stand directly above its first line. */
export function annotationsAbove(
  lines: readonly string[],
  file: string,
  line: number,
): Pick<Rule, 'name' | 'lemma' | 'sentence'> {
  let first = line - 1;
  while (lines[first - 1]?.trimStart().startsWith('//')) first--;

  const names: { rule?: string; lemma?: string } = {};
  const sentence: string[] = [];
  for (let index = first; index < line - 1; index++) {
    const comment = lines[index]!.replace(/^\s*\/\/+/, '').trim();
    const [word, name, ...extra] = comment.split(/\s+/);
    if (word !== '@rule' && word !== '@lemma') {
      sentence.push(comment);
      continue;
    }
    const key = word === '@rule' ? 'rule' : 'lemma';
    if (name === undefined || extra.length > 0 || key in names) {
      throw new InputError(`a rule takes one ${word} line with one name`, { file, line: index + 1 });
    }
    names[key] = name;
  }
  const name = names.rule ?? names.lemma;
  return {
    ...(name && { name }),
    ...(names.lemma && { lemma: names.lemma }),
    sentence: sentence.filter(Boolean).join(' '),
  };
}
