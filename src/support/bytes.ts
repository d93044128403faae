const UNITS: [name: string, bytes: bigint][] = [
  ['TiB', 2n ** 40n],
  ['TB', 10n ** 12n],
  ['GiB', 2n ** 30n],
  ['GB', 10n ** 9n],
  ['MiB', 2n ** 20n],
  ['MB', 10n ** 6n],
  ['KiB', 2n ** 10n],
  ['KB', 10n ** 3n],
  ['B', 1n],
];

/** Such as `80GB`, `1.5 GiB`, `24g` or `4096`. */
export function parseBytes(text: string): bigint | undefined {
  const [, whole, fraction = '', prefix = ''] = /^(\d{1,18})(?:\.(\d{1,6}))? ?([kmgt]i?)?b?$/i.exec(text.trim()) ?? [];
  const unit = UNITS.find(([name]) => name.toLowerCase() === `${prefix.toLowerCase()}b`)?.[1];
  return whole && unit ? (BigInt(whole + fraction) * unit) / 10n ** BigInt(fraction.length) : undefined;
}

export function formatBytes(bytes: bigint): string {
  const [name, unit] = UNITS.find(([, size]) => bytes % size === 0n) ?? ['B', 1n];
  return `${bytes / unit} ${name}`;
}
