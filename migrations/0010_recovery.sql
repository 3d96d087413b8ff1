-- Under a publication, PostgreSQL refuses to update or delete the rows of a table with no replica identity. History has
-- no key to serve as one, and its partitions do not inherit the setting.
DO $$
DECLARE
    part regclass;
BEGIN
    FOR part IN SELECT relid FROM pg_partition_tree('history') ORDER BY level LOOP
        EXECUTE format('ALTER TABLE %s REPLICA IDENTITY FULL', part);
    END LOOP;
END $$;

CREATE TYPE recovery_kind AS ENUM ('failed', 'pending', 'missing');

ALTER TABLE recovery
    ADD COLUMN include recovery_kind[] NOT NULL DEFAULT '{failed}',
    -- Set after an error, so that this recovery does not take the turns of others.
    ADD COLUMN postponed_until timestamptz;
