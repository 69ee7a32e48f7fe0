import type { EngineName } from '../config/model-sql.js';
import type { Column } from '../schema/table-shape.js';

// glue-scripts/run_plan.py reads these shapes too. A change in them is a new version.
export const PLAN_VERSION = 1;

export const LAYERS = ['curated', 'analytics'] as const;
export type Layer = (typeof LAYERS)[number];

/** The folder of the plans bucket in which Glue keeps the rows of a HoldStep. */
export const CHECKPOINTS = 'checkpoints';

export const FRAGMENT = '{{fragment}}';

/** The column in which a numbered view of raw files counts its rows. No lake name has a "#". */
export const ROW_NUMBER = '#row';
/** The column in which such a view has the name of each row's file, without its folder. */
export const FILE_NAME = '#file';

/** One statement, which changes a table wholly or not at all. */
export interface SqlStep {
  kind: 'sql';
  sql: string;
  /** A query. The step is left out when it returns a row. */
  unless?: string;
  /** A query whose one value is SQL text, to take the place of FRAGMENT. */
  fragment?: string;
}

/** Makes a view of a user's SELECT, with lake names for its columns and zoneless timestamps. */
export interface SelectStep {
  kind: 'select';
  view: string;
  sql: string;
  /** Columns to leave out, should the SELECT have them. */
  without: string[];
}

/** Runs a query once, and keeps its rows under a name until the task ends. */
export interface HoldStep {
  kind: 'hold';
  view: string;
  sql: string;
}

/** Fails the task when the query returns rows. */
export interface AssertStep {
  kind: 'assert';
  sql: string;
  message: string;
}

/** Puts the number of rows that the query returns in the task's outcome. */
export interface CountStep {
  kind: 'count';
  name: keyof Counts;
  sql: string;
}

export interface Counts {
  /** Rows that the table's rules have set aside in this task's loads. */
  setAside?: number;
  /** Rows that wait for a parent. */
  orphans?: number;
}

/** Makes a view of Parquet files. For Spark, whose SQL cannot read a list of files. */
export interface FilesStep {
  kind: 'files';
  view: string;
  paths: string[];
  schema: string;
  /** Adds FILE_NAME, and ROW_NUMBER, which grows from row to row and from file to file. */
  numbered: boolean;
}

export interface IcebergColumn {
  name: string;
  /** As Spark prints it. */
  type: string;
  comment: string;
  add: string;
  setComment: string;
  /** Widens the column from a type that matches the pattern, in place of the table's `rewrite`. */
  promotion?: { from: string; sql: string };
}

/** Brings a table to a shape. For Spark, whose SQL cannot ask what shape a table has. */
export interface IcebergTableStep {
  kind: 'iceberg-table';
  table: string;
  create: string;
  columns: IcebergColumn[];
  /** Runs when a column's type, or one of `layout`'s table properties, is still another. */
  rewrite: string;
  layout: Record<string, string>;
  /** Run when one of `settings`' table properties is another. The last one sets them. */
  configure: string[];
  settings: Record<string, string>;
}

/** Makes a view of the rows of two queries, whose columns go together by their names. */
export interface UnionStep {
  kind: 'union';
  view: string;
  sqls: [string, string];
  /** The task fails with this if the second has a column that the first lacks. */
  message: string;
}

/** Copies the database to a new file, without its freed blocks. For DuckDB. */
export interface CompactStep {
  kind: 'compact';
}

export type Step =
  | SqlStep
  | SelectStep
  | HoldStep
  | AssertStep
  | CountStep
  | FilesStep
  | IcebergTableStep
  | UnionStep
  | CompactStep;

/** Declares raw files as a table, which is named after its columns and may be there already. */
export interface StagingStep {
  kind: 'staging';
  table: string;
  columns: Column[];
  paths: string[];
}

/** One query of Athena, which has no session. */
export type AthenaStep =
  | StagingStep
  | AssertStep
  | { kind: 'write'; sql: string }
  /** If it returns a row, so many of the next steps are left out. */
  | { kind: 'skip'; sql: string; steps: number }
  /** The texts in its one row replace these marks in later steps. With no row, it is Spark's turn. */
  | { kind: 'fragments'; sql: string; marks: string[] };

/**
 * The most that a task may do to its table, which tells incremental models what they can skip.
 * - `adds`: it adds or updates rows, all with this load's id.
 * - `removes`: it also removes rows, though not from the table's history.
 * - `rewrites`: anything.
 */
export type Change = 'adds' | 'removes' | 'rewrites';

/** The steps for one table. Stopped anywhere and run again, they give the same table. */
export interface Task {
  /** Unique in its plan. A task that builds a table has the table's id. */
  id: string;
  table: string;
  purpose: 'build' | 'maintain' | 'forget';
  layer: Layer;
  /** Earlier tasks of this plan that must have succeeded. */
  needs: string[];
  /** A digest of the shape or SQL that the table has once it is built. */
  definition?: string;
  change?: Change;
  steps: Step[];
  /** The tables whose purges are complete once it has succeeded. */
  purges?: string[];
  /** The same work for Athena, where it can do it. */
  athena?: AthenaStep[];
}

export interface Plan {
  version: typeof PLAN_VERSION;
  engine: EngineName;
  loadId: string;
  tasks: Task[];
}

export interface TaskOutcome {
  id: string;
  status: 'done' | 'failed' | 'skipped';
  /** Why it failed or was skipped. */
  error?: string;
  counts?: Counts;
  /** Present if Athena did the task. */
  scannedBytes?: number;
  /** Why Athena left it to Spark after all. */
  warning?: string;
  millis: number;
}

/** What an engine leaves beside the plan for each layer that it ran. */
export interface LayerResult {
  version: typeof PLAN_VERSION;
  outcomes: TaskOutcome[];
}

export function planKey(loadId: string): string {
  return `${loadId}/plan.json`;
}

export function resultKey(loadId: string, layer: Layer): string {
  return `${loadId}/${layer}.json`;
}

export function layersOf({ tasks }: Plan): Layer[] {
  return LAYERS.filter((layer) => tasks.some((task) => task.layer === layer));
}

export function sqlStep(sql: string): SqlStep {
  return { kind: 'sql', sql };
}

export function holdStep(view: string, sql: string): HoldStep {
  return { kind: 'hold', view, sql };
}

export function assertStep(sql: string, message: string): AssertStep {
  return { kind: 'assert', sql, message };
}
