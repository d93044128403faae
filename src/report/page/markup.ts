import { plain } from '../sanitize.js';

/** HTML that is already safe. Only the `markup` tag makes it, so a kernel's text cannot pass for it. */
class Markup {
  constructor(readonly html: string) {}
}

export type { Markup };
export type Content = Markup | string | number | false | undefined | readonly Content[];

/** A template whose every interpolated string is escaped. `false` and `undefined` leave nothing. */
export function markup(template: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(template.map((literal, at) => literal + render(contents[at])).join(''));
}

function render(content: Content): string {
  if (content instanceof Markup) return content.html;
  if (content === false || content === undefined) return '';
  if (typeof content === 'object') return content.map(render).join('');
  return plain(String(content)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
