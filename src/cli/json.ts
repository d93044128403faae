import { plain } from '../report/sanitize.js';

/** `JSON.stringify` leaves some control characters as they are. Escaping them changes no value. */
export function formatJson(value: unknown): string {
  return `${plain(JSON.stringify(value, undefined, 2))}\n`;
}
