-- Task s.devices, besides steps that create.sql shows

CREATE TABLE IF NOT EXISTS "s"."devices" ("id" INTEGER, "city" VARCHAR, "_load_id" VARCHAR,
    "_loaded_at" TIMESTAMP);

CREATE OR REPLACE TEMPORARY VIEW "staged_raw_0" AS
SELECT *
FROM read_parquet(['raw/s.devices/3.parquet'], hive_partitioning = false);

CREATE OR REPLACE TEMPORARY VIEW "staged" AS
SELECT CAST("id" AS INTEGER) AS "id", CAST("city" AS VARCHAR) AS "city", 0 AS "#position", CAST(0 AS
    BIGINT) AS "#delivery", false AS "#replaces", 'load-3' AS "_load_id",
    CAST('2026-01-03 12:00:00.000' AS TIMESTAMP) AS "_loaded_at"
FROM staged_raw_0;

-- If this returns a row, the step ends here.
SELECT 1
FROM "s"."devices"
WHERE _load_id >= 'load-3' LIMIT 1;
BEGIN;
CREATE OR REPLACE TEMPORARY TABLE next_rows AS
SELECT s."id", s."city", coalesce(t._load_id, 'load-3') AS _load_id, coalesce(t._loaded_at,
    CAST('2026-01-03 12:00:00.000' AS TIMESTAMP)) AS _loaded_at
FROM
  (SELECT *, row_number() OVER (PARTITION BY row("id", "city") ORDER BY "#position") AS "#copy"
  FROM staged) s
LEFT JOIN
  (SELECT *, row_number() OVER (PARTITION BY row("id", "city") ORDER BY _load_id) AS "#copy"
  FROM "s"."devices") t ON (s."id" IS NOT DISTINCT FROM t."id") AND (s."city" IS NOT DISTINCT FROM
      t."city") AND (s."#copy" IS NOT DISTINCT FROM t."#copy");
DELETE FROM "s"."devices";
INSERT INTO "s"."devices"
SELECT *
FROM next_rows;
COMMIT;

CREATE TABLE IF NOT EXISTS "s"."devices_history" ("id" INTEGER, "city" VARCHAR, "_valid_from"
    TIMESTAMP, "_valid_to" TIMESTAMP, "_load_id" VARCHAR, "_loaded_at" TIMESTAMP);

-- If this returns a row, the step ends here.
SELECT 1
FROM duckdb_columns()
WHERE database_name = current_database() AND schema_name = 's' AND table_name = 'devices_history'
HAVING string_agg(column_name || ' ' || data_type ORDER BY column_index) =
    'id INTEGER,city VARCHAR,_valid_from TIMESTAMP,_valid_to TIMESTAMP,_load_id VARCHAR,_loaded_at TIMESTAMP';
BEGIN;
SELECT error('The table has a column that this load does not know: ' || column_name)
FROM duckdb_columns()
WHERE database_name = current_database() AND schema_name = 's' AND table_name = 'devices_history'
    AND column_name NOT IN ('id', 'city', '_valid_from', '_valid_to', '_load_id', '_loaded_at');
ALTER TABLE "s"."devices_history" ADD COLUMN IF NOT EXISTS "id" INTEGER;
ALTER TABLE "s"."devices_history" ADD COLUMN IF NOT EXISTS "city" VARCHAR;
ALTER TABLE "s"."devices_history" ADD COLUMN IF NOT EXISTS "_valid_from" TIMESTAMP;
ALTER TABLE "s"."devices_history" ADD COLUMN IF NOT EXISTS "_valid_to" TIMESTAMP;
ALTER TABLE "s"."devices_history" ADD COLUMN IF NOT EXISTS "_load_id" VARCHAR;
ALTER TABLE "s"."devices_history" ADD COLUMN IF NOT EXISTS "_loaded_at" TIMESTAMP;
CREATE OR REPLACE TABLE "s"."devices_history" AS
SELECT TRY_CAST("id" AS INTEGER) AS "id", if(typeof("city") LIKE 'DECIMAL%',
    regexp_replace(CAST("city" AS VARCHAR), '^(-?)\.', '\10.'), TRY_CAST("city" AS VARCHAR)) AS
    "city", TRY_CAST("_valid_from" AS TIMESTAMP) AS "_valid_from", TRY_CAST("_valid_to" AS
    TIMESTAMP) AS "_valid_to", if(typeof("_load_id") LIKE 'DECIMAL%', regexp_replace(CAST("_load_id"
    AS VARCHAR), '^(-?)\.', '\10.'), TRY_CAST("_load_id" AS VARCHAR)) AS "_load_id",
    TRY_CAST("_loaded_at" AS TIMESTAMP) AS "_loaded_at"
FROM "s"."devices_history";
COMMIT;

BEGIN;
COMMENT ON TABLE "s"."devices_history" IS 'Every version of the rows of s.devices';
COMMENT ON COLUMN "s"."devices_history"."id" IS NULL;
COMMENT ON COLUMN "s"."devices_history"."city" IS NULL;
COMMENT ON COLUMN "s"."devices_history"."_valid_from" IS 'When this version was first seen';
COMMENT ON COLUMN "s"."devices_history"."_valid_to" IS 'When it ended; null while it is current';
COMMENT ON COLUMN "s"."devices_history"."_load_id" IS 'The load that wrote this row';
COMMENT ON COLUMN "s"."devices_history"."_loaded_at" IS 'When that load began, in UTC';
COMMIT;

CREATE OR REPLACE TEMPORARY VIEW "staged_raw_0" AS
SELECT *, row_number() OVER () AS "#row", parse_filename("#path") AS "#file"
FROM read_parquet(['raw/s.devices/3.parquet'], hive_partitioning = false, filename = '#path');

CREATE OR REPLACE TEMPORARY VIEW "staged" AS
SELECT CAST("id" AS INTEGER) AS "id", CAST("city" AS VARCHAR) AS "city", 0 + "#row" AS "#position",
    f."#delivery", f."#replaces", f."_load_id", f."_loaded_at"
FROM staged_raw_0 r
LEFT JOIN (VALUES ('3.parquet', CAST(3 AS BIGINT), false, 'load-3', CAST('2026-01-03 12:00:00.000'
    AS TIMESTAMP))) AS f("#file", "#delivery", "#replaces", "_load_id", "_loaded_at") ON f."#file" =
    r."#file";

-- If this returns a row, the step ends here.
SELECT 1
FROM "s"."devices_history"
WHERE _valid_from >= CAST('2026-01-03 11:00:00.000' AS TIMESTAMP) OR _valid_to >=
    CAST('2026-01-03 11:00:00.000' AS TIMESTAMP) LIMIT 1;
MERGE INTO "s"."devices_history" t
USING
  (SELECT s."id", s."city", CAST('2026-01-03 11:00:00.000' AS TIMESTAMP) AS _valid_from, CAST(NULL
      AS TIMESTAMP) AS _valid_to, 'load-3' AS _load_id, CAST('2026-01-03 12:00:00.000' AS TIMESTAMP)
      AS _loaded_at, false AS "#closes"
  FROM
    (SELECT *
    FROM
      (SELECT *, row_number() OVER (PARTITION BY row("id", "city") ORDER BY "#position" DESC) AS
          "#rank"
      FROM staged) ranked
    WHERE "#rank" = 1) s
  ANTI JOIN
    (SELECT *
    FROM "s"."devices_history"
    WHERE _valid_to IS NULL) t ON (s."id" IS NOT DISTINCT FROM t."id") AND (s."city" IS NOT DISTINCT
        FROM t."city")
  UNION ALL
  SELECT s."id", s."city", CAST('2026-01-03 11:00:00.000' AS TIMESTAMP) AS _valid_from, CAST(NULL AS
      TIMESTAMP) AS _valid_to, 'load-3' AS _load_id, CAST('2026-01-03 12:00:00.000' AS TIMESTAMP) AS
      _loaded_at, true AS "#closes"
  FROM
    (SELECT *
    FROM
      (SELECT *, row_number() OVER (PARTITION BY row("id", "city") ORDER BY _valid_from) AS "#rank"
      FROM
        (SELECT *
        FROM "s"."devices_history"
        WHERE _valid_to IS NULL) o) ranked
    WHERE "#rank" = 1) s
  ANTI JOIN staged t ON (s."id" IS NOT DISTINCT FROM t."id") AND (s."city" IS NOT DISTINCT FROM
      t."city")) s ON nullif(s."#closes", false) = (t._load_id IS NOT NULL) AND t._valid_to IS NULL
      AND (s."id" IS NOT DISTINCT FROM t."id") AND (s."city" IS NOT DISTINCT FROM t."city")
WHEN MATCHED THEN UPDATE SET _valid_to = CAST('2026-01-03 11:00:00.000' AS TIMESTAMP)
WHEN NOT MATCHED THEN INSERT ("id", "city", "_valid_from", "_valid_to", "_load_id", "_loaded_at")
    VALUES (s."id", s."city", s."_valid_from", s."_valid_to", s."_load_id", s."_loaded_at");
