/** A hash of the whole build, which `scripts/finish-build.js` writes over the compiled form of this file. */
export const BUILD_ID: string | undefined = undefined;
