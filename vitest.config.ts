import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // The default leaves a core idle, which is half of a small CI machine.
    maxWorkers: Math.min(availableParallelism(), 8),
    chaiConfig: { truncateThreshold: 400 },
    // The limits only end a hung run. No test asserts a speed.
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
