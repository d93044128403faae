import { defineConfig } from 'vitest/config';

export default defineConfig({
  // The limits only end a hung run. No test asserts a speed.
  test: { include: ['test/**/*.test.ts'], testTimeout: 600_000, hookTimeout: 600_000 },
});
