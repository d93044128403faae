import type { Node } from 'ohm-js';
import grammar from '../../../grammar/mlir.ohm-bundle.js';
import type { Place } from '../../support/errors.js';
import { LIMITS } from './limits.js';
import type { Piece } from './pieces.js';
import { decodeString } from './syntax.js';

/** Places and names of aliases, innermost call first. */
type LocationPart = Place | string;

const framesOf = (node: Node): LocationPart[] => node.frames() as LocationPart[];

const semantics = grammar.createSemantics().addOperation<LocationPart[]>('frames', {
  Location_call: (_call, _open, callee, _at, caller, _close) => [...framesOf(callee), ...framesOf(caller)],
  Location_fused: (_fused, _metadata, _open, parts, _close) => (parts.asIteration() as Node).children.flatMap(framesOf),
  Location_file: (file, _colon, line, _colon2, column, _to, _endLine, _colon3, _endColumn) => [
    {
      file: decodeString(file.sourceString),
      line: Number(line.sourceString),
      column: column.numChildren > 0 ? Number(column.child(0).sourceString) : undefined,
    },
  ],
  Location_named: (_name, _open, inner, _close) => inner.children.flatMap(framesOf),
  Location_alias: (name) => [name.sourceString],
  Location_unknown: (_unknown) => [],
});

const TRITON_LIBRARY = /(?:^|\/)(?:triton\/language\/.*|standard\.py|triton_helpers\.py)$/;
const LONGEST_LOCATION = 4000;

/** The location aliases of a module. A location that is undefined or malformed is no error: it has no place. */
export class Locations {
  private readonly texts = new Map<string, string>();
  private readonly resolved = new Map<string, Place[]>();

  /** If the piece defines a location's alias, the aliases that hold from there on. */
  after({ text, locations: [location] }: Piece): Locations | undefined {
    const alias = /^(#[\w.$]+)\s*=\s*loc\(#0\)$/.exec(text)?.[1];
    if (alias === undefined || location === undefined) return undefined;
    // Dumps that were joined without a separator start their aliases over.
    const locations = this.texts.has(alias) ? new Locations() : this;
    locations.texts.set(alias, location);
    return locations;
  }

  /** The innermost place that the kernel's author wrote. */
  resolve(text: string): Place | undefined {
    const places = this.places(text, 0);
    return places.find((place) => !isLibraryPlace(place)) ?? places[0];
  }

  private places(text: string, depth: number): Place[] {
    const known = this.resolved.get(text);
    if (known || depth > LIMITS.nesting || text.length > LONGEST_LOCATION) return known ?? [];
    this.resolved.set(text, []);
    const places = this.frames(text)
      .flatMap((frame) => (typeof frame === 'string' ? this.places(this.texts.get(frame) ?? '', depth + 1) : [frame]))
      .slice(0, LIMITS.nesting);
    this.resolved.set(text, places);
    return places;
  }

  private frames(text: string): LocationPart[] {
    if (/^#\w+$/.test(text)) return [text];
    if (text.split(/[([<]/).length > LIMITS.nesting) return [];
    const match = grammar.match(text, 'Location');
    return match.succeeded() ? (semantics(match).frames() as LocationPart[]) : [];
  }
}

export function isLibraryPlace(place: Place): boolean {
  return TRITON_LIBRARY.test(place.file);
}
