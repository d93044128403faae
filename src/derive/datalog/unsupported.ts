/** A pattern for the text at which parsing stopped, the construct that it begins, and a pattern for what precedes it. */
const CONSTRUCTS: readonly (readonly [at: RegExp, construct: string, before?: RegExp])[] = [
  [/^\.(comp|init|override)\b/, 'a component ($&)'],
  [/^(\.functor\b|@\w+)/, 'a user-defined functor ($&)'],
  [/^\.(?!(include|once|type|decl|input|output)\b)[a-z_]+/, 'the directive $&', /(^|\s)$/],
  [/^#\s*\w+/, 'a preprocessor line ($&)'],
  [/^(count|sum|min|max|mean)(?=\s*:\s*(\{|\w+\s*\()|\s+[\w(][^,:]*:)/, 'an aggregate ($&)'],
  [/^(match|contains)(?=\s*\()/, 'the string constraint $&', /(:-|,|!)\s*$/],
  [/^as(?=\s*\()/, 'a type conversion (as)'],
  [/^(autoinc|cat|max|min|ord|range|strlen|substr|to_\w+)(?=\s*\()/, 'a functor ($&)', /[-=<>(,+]\s*$/],
  [/^(brie|btree\w*|choice-domain|eqrel|(no_)?(inline|magic)|overridable)\b/, 'the qualifier $&', /\)\s*$/],
  [/^-domain/, 'the qualifier choice-domain'],
  [/^([*%^]|\/(?!\*)|[bl](and|x?or|not)\b|bsh(l|ru?)\b)/, 'the operator $&'],
  [/^(true|false)\b/, 'the constraint $&', /(:-|,)\s*$/],
  [/^(\[|nil\b)/, 'a record'],
  [/^;/, 'a disjunction (;)'],
  [/^\(/, 'a disjunction or a group of literals', /(:-|,|!)\s*(\(\s*)+\w+\s*$|!\s*$/],
  [/^\(/, 'a parameter of .input or .output', /\.(in|out)put\s[\w\s,]+$/],
  [/^,/, 'a rule with several heads', /\)\s*$/],
  [/^<=/, 'subsumption (<=)', /\)\s*$/],
  [/^\d+\.\d+/, 'a float ($&)'],
  [/^(0[xb][\da-f]+|\d+u)\b/i, 'a number that is not signed and decimal ($&)'],
  [/^/, 'a union type or a type alias', /\.type\s+\w+\s*=\s*\w+(\s|\/\/.*)*$/],
];

/** Names the construct of full Soufflé at which the grammar of the subset stopped, if it is one. */
export function unsupportedConstruct(text: string, offset: number): string | undefined {
  const [preceding, rest] = [text.slice(0, offset), text.slice(offset)];
  for (const [at, construct, before] of CONSTRUCTS) {
    const found = at.exec(rest);
    if (found && (before?.test(preceding) ?? true)) return construct.replace('$&', () => found[0]);
  }
  return undefined;
}

export function outsideSubset(construct: string): string {
  return `${construct} is outside the supported subset of Soufflé`;
}
