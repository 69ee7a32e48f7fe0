import { readFileSync, writeFileSync } from 'node:fs';
import { packagePath } from '../../lib/package-root.js';

/** Replaces what stands between a section's two marks in a page of the docs. */
export function writeSection(page: string, name: string, parts: string[]): void {
  const path = packagePath('docs', page);
  const section = new RegExp(`(<!-- ${name}:start -->)[^]*(<!-- ${name}:end -->)`);
  const text = readFileSync(path, 'utf8');
  writeFileSync(
    path,
    text.replace(section, (_, start, end) => [start, ...parts, end].join('\n\n')),
  );
}
