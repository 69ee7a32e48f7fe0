import { type Fields, textOf, type Value } from '../../../conversions/json-value.js';
import type { ColumnConfig } from '../../../schema/column-options.js';
import { parseFieldPath, type PathStep } from '../../../schema/field-path.js';
import { lakeName } from '../../../schema/names.js';
import type { RecordTable } from './config.js';
import { withoutWrapper } from './extended-json.js';

const MOST_CACHED_NAMES = 10_000;
const looseNames = new Map<string, string>();

/** What is left of a name whatever its case, spaces, hyphens and underscores. */
export function looseName(name: string): string {
  let loose = looseNames.get(name);
  if (loose === undefined) {
    loose = name
      .normalize('NFC')
      .toLowerCase()
      .replace(/[\s_\u200b-]/g, '');
    if (looseNames.size > MOST_CACHED_NAMES) looseNames.clear();
    if (name.length < 200) looseNames.set(name, loose);
  }
  return loose;
}

function withoutStep(container: Value | undefined, [step, ...rest]: PathStep[]): void {
  if (container instanceof Map && typeof step === 'string') {
    const child = container.get(step);
    withoutStep(child, rest);
    const isSpent = child instanceof Map ? child.size === 0 : Array.isArray(child) && !child.length;
    if (rest.length === 0 || child === null || isSpent) container.delete(step);
  } else if (Array.isArray(container) && typeof step === 'object') {
    const index = container.findIndex((item) => isSelected(item, step));
    const item = container[index];
    if (!(item instanceof Map)) return;
    withoutStep(item, rest);
    if (rest.length === 0 || item.size === 1) container.splice(index, 1);
  }
  // An item that is named by its place stays, or the others would move.
}

export function isSelected(
  item: Value,
  { field, equals }: { field: string; equals: string },
): boolean {
  const value = item instanceof Map ? item.get(field) : undefined;
  return value !== undefined && textOf(value) === equals;
}

/** A declared column, and where its value is in a record. */
export class DeclaredField {
  readonly column: string;
  readonly from: string;
  readonly steps: PathStep[];

  constructor(
    readonly configName: string,
    readonly config: ColumnConfig,
    private readonly table: RecordTable,
    /** Every name that a column asks for. No other column may take one as a near miss. */
    private readonly askedFor: Set<string>,
  ) {
    this.column = lakeName(configName);
    this.from = config.from ?? configName;
    this.steps = parseFieldPath(this.from);
    for (const step of [this.from, ...this.steps]) if (typeof step === 'string') askedFor.add(step);
  }

  get isKey(): boolean {
    return this.table.key?.some((name) => lakeName(name) === this.column) ?? false;
  }

  /** Undefined when the record lacks the field. */
  read(record: Fields): Value | undefined {
    let value = record.get(this.from);
    if (value === undefined) value = this.follow(record);
    if (value instanceof Map && this.config.type !== 'json') value = withoutWrapper(value);
    return typeof value === 'string' ? this.unlessNull(value) : value;
  }

  get nullValues(): string[] {
    return this.table.nullValues ?? [];
  }

  unlessNull(value: string): string | null {
    const isText = this.config.type === 'string' || this.config.type === 'json';
    const isBlank = !isText && value.trim() === '';
    return isBlank || this.table.nullValues?.includes(value.trim()) ? null : value;
  }

  /** Takes the field out of the record, with the objects and lists that it leaves empty. */
  remove(record: Fields): void {
    if (!record.delete(this.from)) withoutStep(record, this.steps);
  }

  private follow(record: Fields): Value | undefined {
    let value: Value | undefined = record;
    for (const step of this.steps) {
      if (value === null) return null;
      if (typeof step === 'string') {
        value = value instanceof Map ? this.member(value, step) : undefined;
      } else if (Array.isArray(value)) {
        value =
          typeof step === 'number' ? value[step] : value.find((item) => isSelected(item, step));
      } else {
        return undefined;
      }
    }
    return value;
  }

  /** A near miss is renamed, so that `payload` and dead letters spell it as the config does. */
  private member(object: Fields, name: string): Value | undefined {
    if (object.has(name)) return object.get(name);
    for (const [other, value] of object) {
      if (looseName(other) !== looseName(name) || this.askedFor.has(other)) continue;
      object.delete(other);
      object.set(name, value);
      return value;
    }
    return undefined;
  }
}

export function declaredFields(table: RecordTable): DeclaredField[] {
  const askedFor = new Set<string>();
  return Object.entries(table.columns).map(
    ([name, config]) => new DeclaredField(name, config, table, askedFor),
  );
}
