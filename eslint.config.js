import js from '@eslint/js';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import importX from 'eslint-plugin-import-x';
import tseslint from 'typescript-eslint';

// The pipeline, first stage first. A folder imports only from earlier rows, and so not from its neighbour in a row.
const STAGES = [
  ['support'],
  ['input', 'logic'],
  ['execute', 'derive'],
  ['semantics'],
  ['compile'],
  ['audit'],
  ['verify'],
  ['report'],
  ['commands'],
  ['cli'],
];
const zones = STAGES.flatMap((row, at) =>
  row.map((stage) => ({
    target: `./src/${stage}`,
    from: './src',
    except: [stage, ...STAGES.slice(0, at).flat()].map((earlier) => `./${earlier}`),
    message: 'Imports run one way: see docs/architecture.md.',
  })),
);

export default tseslint.config(
  { ignores: ['dist', 'build', '.venv', 'grammar/*.ohm-bundle.*'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] } },
  {
    files: ['src/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { 'import-x': importX },
    settings: {
      ...importX.flatConfigs.typescript.settings,
      'import-x/resolver-next': [createTypeScriptImportResolver()],
    },
    rules: {
      'import-x/no-restricted-paths': ['error', { zones }],
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
    },
  },
);
