declare const HASH_OF_BUILD: string | undefined;

/** Defined only in the bundle that `scripts/finish-build.js` makes. */
export const BUILD_ID = typeof HASH_OF_BUILD === 'string' ? HASH_OF_BUILD : undefined;
