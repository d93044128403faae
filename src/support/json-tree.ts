import { createScanner, printParseErrorCode, visit } from 'jsonc-parser';

export type JsonPath = readonly (string | number)[];

export interface JsonFault {
  readonly reason: string;
  readonly offset: number;
}

/** An array or an object, and where each of its parts begins. */
interface Holder {
  readonly value: unknown[] | Record<string, unknown>;
  readonly offsets: number[] | Map<string, number>;
}

/** A parsed value with the offsets of its parts. A launch can list millions of numbers, so those get no nodes. */
export class JsonTree {
  readonly value: unknown;
  syntaxError?: JsonFault;
  repeatedKey?: { readonly key: string; readonly offset: number };

  private readonly top = { value: [] as unknown[], offsets: [] as number[] };
  private readonly holders = new Map<unknown, Holder>();

  /** The parser recurses, so the caller has limited the nesting. */
  constructor(private readonly text: string) {
    const open: Holder[] = [];
    let key = '';
    const add = (part: unknown, offset: number): void => {
      const { value, offsets } = open.at(-1) ?? this.top;
      if (Array.isArray(offsets)) offsets[(value as unknown[]).push(part) - 1] = offset;
      else {
        // An assignment would take the key `__proto__` for the prototype.
        Object.defineProperty(value, key, { value: part, enumerable: true, writable: true, configurable: true });
        offsets.set(key, offset);
      }
    };
    const begin = (holder: Holder, offset: number): void => {
      add(holder.value, offset);
      open.push(holder);
      this.holders.set(holder.value, holder);
    };
    visit(
      text,
      {
        onArrayBegin: (offset) => begin({ value: [], offsets: [] }, offset),
        onObjectBegin: (offset) => begin({ value: {}, offsets: new Map() }, offset),
        onArrayEnd: () => void open.pop(),
        onObjectEnd: () => void open.pop(),
        onLiteralValue: add,
        onObjectProperty: (name, offset) => {
          key = name;
          if (Object.hasOwn(open.at(-1)?.value ?? {}, key)) this.repeatedKey ??= { key, offset };
        },
        onError: (code, offset) => {
          this.syntaxError ??= {
            reason: printParseErrorCode(code)
              .replace(/\B[A-Z]/g, ' $&')
              .toLowerCase(),
            offset,
          };
        },
      },
      { allowTrailingComma: true },
    );
    [this.value] = this.top.value;
  }

  /** Where a part begins or, if there is no such part, the nearest one around it. */
  offsetOf(path: JsonPath): number {
    let [value, offset] = [this.value, this.top.offsets[0] ?? 0];
    for (const step of path) {
      const offsets = this.holders.get(value)?.offsets;
      const inner = Array.isArray(offsets) ? offsets[Number(step)] : offsets?.get(String(step));
      if (inner === undefined) break;
      [value, offset] = [(value as Record<string, unknown>)[step], inner];
    }
    return offset;
  }

  /** The text of a number, a string or a word. */
  spellingOf(path: JsonPath): string {
    const [scanner, offset] = [createScanner(this.text), this.offsetOf(path)];
    scanner.setPosition(offset);
    scanner.scan();
    return this.text.slice(offset, offset + scanner.getTokenLength());
  }
}

/** The parser skips a stray closer without returning, so only a matching one counts. */
export function measureJson(text: string): { depth: number; values: number } {
  const scanner = createScanner(text, true);
  const closers: string[] = [];
  let [depth, values] = [0, 1];
  for (scanner.scan(); scanner.getTokenOffset() < text.length; scanner.scan()) {
    const first = text[scanner.getTokenOffset()];
    if (first === '[' || first === '{') depth = Math.max(depth, closers.push(first === '[' ? ']' : '}'));
    else if (first === closers.at(-1)) closers.pop();
    if (first === ',' || first === '[' || first === '{') values++;
  }
  return { depth, values };
}
