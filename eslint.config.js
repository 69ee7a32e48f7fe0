import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';
import { KINDS } from './.dependency-cruiser.js';

// An export's target has a kind too, and shares two names with the sources.
const EXPORT_TARGETS = ['lib/config/exports.ts', 'lib/exports/targets/index.ts'];

const KIND_NAME = `Literal[value=/^(${KINDS.join('|')})$/]`;
const noKindByName = {
  selector: `:matches(BinaryExpression, SwitchCase, ArrayExpression) > ${KIND_NAME}`,
  message:
    'Only its own folder names a kind of source. Ask its connector: see lib/connectors/contract.ts.',
};
const noControlSql = {
  selector: "TaggedTemplateExpression:matches([tag.name='sql'], [tag.property.name='sql'])",
  message: 'Only lib/control speaks to the control database. Give it a verb for this.',
};

const boundaries = [
  {
    files: ['{bin,lib,lambdas}/**/*.{ts,tsx}'],
    rules: { 'no-restricted-syntax': ['error', noKindByName, noControlSql] },
  },
  {
    files: [...EXPORT_TARGETS, ...KINDS.map((kind) => `lib/connectors/${kind}/**`)],
    rules: { 'no-restricted-syntax': ['error', noControlSql] },
  },
  { files: ['lib/control/**'], rules: { 'no-restricted-syntax': ['error', noKindByName] } },
];

export default defineConfig(
  { ignores: ['dist', 'cdk.out', 'lib/control/generated', '**/.fleetlake*'] },
  js.configs.recommended,
  tseslint.configs.strict,
  {
    rules: {
      curly: ['error', 'multi-line'],
      eqeqeq: 'error',
      'max-lines': ['error', { max: 400 }],
      'no-nested-ternary': 'error',
    },
  },
  {
    files: ['{bin,lib,lambdas,examples,scripts}/**/*.{ts,tsx}'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
      'max-depth': ['error', 4],
      'max-lines': ['error', { max: 300 }],
    },
  },
  boundaries,
);
