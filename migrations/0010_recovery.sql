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

-- Recent retries, cancellations and recoveries. Each may make an expired event needed again, and be over, between
-- retention's search of a partition and its drop.
CREATE TABLE replay (
    id        uuid PRIMARY KEY,
    at        timestamptz NOT NULL DEFAULT now(),
    tenant_id uuid NOT NULL REFERENCES tenant ON DELETE CASCADE,
    -- NULL for a recovery, which may take any of the tenant's events.
    event_id  uuid
);
CREATE INDEX replay_by_time ON replay (at);
