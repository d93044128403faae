/** Control characters, line separators, and the invisible ones that reorder or hide text. */
const HARMFUL = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;

/** JSON's spelling, so that JSON stays valid and keeps its meaning. */
function escape(character: string): string {
  return character.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Text that cannot command a terminal. Line feeds and tabs are kept. */
export function plain(text: string): string {
  return text.replace(HARMFUL, (character) => ('\n\t'.includes(character) ? character : escape(character)));
}

/** The same on one line, so that a name cannot forge a line of the report. */
export function plainLine(text: string): string {
  return text.replace(HARMFUL, escape);
}
