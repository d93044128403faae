import { distinct, groupBy } from '../../support/collections.js';
import type { Severity } from '../report.js';
import type { Excerpt, Located, Sources } from '../sources.js';
import { markup, type Content, type Markup } from './markup.js';

/** A line to highlight, and the finding that it leads to. */
export interface Highlight {
  at: Located;
  severity: Severity;
  target: string;
}

const CONTEXT = 3;
const LONGEST_BRIDGE = 40;
const LONGEST_LINE = 400;

/** The code of one kernel: its Python where that can be read, and its TTIR where not. */
export class Listing {
  private readonly anchors = new Map<string, string>();

  constructor(
    private readonly sources: Sources,
    private readonly ttirFile: string,
    private readonly id: string,
  ) {}

  /** The id of the line that shows a place. */
  anchorOf(at: Located): string | undefined {
    const { file, code } = this.find(at);
    return code && this.anchor(file, code.line);
  }

  /** Shows the lines around every place given. The first highlight of a line wins. */
  render(places: readonly Located[], highlights: readonly Highlight[]): Content {
    const found = places.map((at) => this.find(at)).filter(({ code }) => code);
    const marks = new Map(highlights.toReversed().map((highlight) => [this.anchorOf(highlight.at), highlight]));
    return groupBy(found, ({ file }) => file).map((same) => {
      const { file } = same[0]!;
      const text = this.sources.lines(file, file === this.ttirFile ? undefined : this.ttirFile)!;
      const lines = linesAround(
        same.map(({ code }) => code!.line),
        text,
      );
      const rows = lines.map((line, at) => {
        const anchor = this.anchor(file, line);
        const gap = at > 0 && line > lines[at - 1]! + 1 && markup`<div class="line"><b>⋮</b></div>`;
        return [gap, this.row(anchor, line, text[line - 1]!, marks.get(anchor))];
      });
      return markup`<div class="listing"><h3>${file}</h3><div class="code">${rows}</div></div>`;
    });
  }

  private row(anchor: string, line: number, whole: string, highlight?: Highlight): Markup {
    const text = whole.length > LONGEST_LINE ? `${whole.slice(0, LONGEST_LINE)}…` : whole;
    if (!highlight) return markup`<div class="line" id="${anchor}"><b>${line}</b><code>${text}</code></div>`;
    const [start, end] = this.find(highlight.at).code!.span;
    const code = markup`<code>${text.slice(0, start)}<mark>${text.slice(start, end)}</mark>${text.slice(end)}</code>`;
    return markup`<a class="line ${highlight.severity}" id="${anchor}" href="#${highlight.target}"><b>${line}</b>${code}</a>`;
  }

  private find(at: Located): Pick<Excerpt, 'code'> & { file: string } {
    const { place, fallback, code } = this.sources.excerpt(this.ttirFile, at);
    return { file: (fallback ?? place).file, code };
  }

  private anchor(file: string, line: number): string {
    if (!this.anchors.has(file)) this.anchors.set(file, `${this.id}-s${this.anchors.size}`);
    return `${this.anchors.get(file)}-${line}`;
  }
}

/** From the head of each line's function, if that is near, to a little past the line. */
function linesAround(lines: readonly number[], text: readonly string[]): number[] {
  const isHead = (line: number): boolean => /^\s*(?:def |tt\.func )/.test(text[line - 1]!);
  const ranges = distinct(lines).map((line) => {
    let [first, last] = [line, line];
    while (first > 1 && line - first < LONGEST_BRIDGE && !isHead(first)) first--;
    if (!isHead(first)) first = Math.max(1, line - CONTEXT);
    else if (/^\s*@/.test(text[first - 2] ?? '')) first--;
    while (last - line < CONTEXT && /^\s+\S/.test(text[last] ?? '')) last++;
    return Array.from({ length: last - first + 1 }, (_, step) => first + step);
  });
  return distinct(ranges.flat()).sort((a, b) => a - b);
}
