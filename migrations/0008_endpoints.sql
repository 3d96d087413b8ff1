ALTER TABLE endpoint
    -- Set after ten failed attempts in a row, until one succeeds. An endpoint that is down is failing too.
    ADD COLUMN failing_since timestamptz,
    ADD COLUMN failing_reason text,
    -- Its URL is `pull:`. The settings say so too, but no statement can read them.
    ADD COLUMN pull boolean NOT NULL DEFAULT false,
    -- For a pull endpoint with a rate limit: the time up to which its rate is used.
    ADD COLUMN rate_used_until timestamptz,
    -- Of its settings or keys. NULL if that is not known, or they are as they were created.
    ADD COLUMN updated_at timestamptz,
    -- When it got its present state. NULL if that was before this column.
    ADD COLUMN state_since timestamptz,
    -- Lets a node keep the settings that it has read before.
    ADD COLUMN sealed_digest bytea GENERATED ALWAYS AS (substring(sha256(sealed) FOR 16)) STORED;
UPDATE endpoint SET failing_since = down_since, failing_reason = down_reason WHERE down_since IS NOT NULL;
CREATE INDEX endpoint_failing ON endpoint (failing_since) WHERE failing_since IS NOT NULL;

ALTER TABLE endpoint ALTER COLUMN state_since SET DEFAULT now();

CREATE FUNCTION note_state_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    new.state_since := now();
    RETURN new;
END $$;
CREATE TRIGGER note_state_change BEFORE UPDATE OF state ON endpoint
    FOR EACH ROW WHEN (new.state <> old.state) EXECUTE FUNCTION note_state_change();

-- Gives each ordering key a head, if it has rows and none. Call it under the order lock.
-- As a volatile function it reads with a new snapshot, so one statement can take the lock, change the queue and
-- promote, and still see what was committed while it waited.
CREATE FUNCTION queue_promote(endpoints uuid[], keys text[], due timestamptz) RETURNS void
LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
SET enable_hashjoin = off SET enable_mergejoin = off
AS $$
DECLARE
    complete boolean;
BEGIN
    -- A row that someone else rewrites meanwhile, as a change of encryption keys does, moves and is missed.
    FOR try IN 1..5 LOOP
        WITH first AS MATERIALIZED (
            SELECT oldest.ctid AS place
            FROM (SELECT DISTINCT * FROM unnest(endpoints, keys)) AS wanted (endpoint, key),
            LATERAL (
                SELECT ctid, due_at FROM queue WHERE endpoint_id = wanted.endpoint AND ordering_key = wanted.key
                ORDER BY position LIMIT 1
            ) AS oldest
            -- Outside shard 0, a row may get a lower position than a head that was written at the same time.
            WHERE CASE WHEN oldest.due_at IS NULL THEN NOT EXISTS (
                SELECT FROM queue
                WHERE endpoint_id = wanted.endpoint AND ordering_key = wanted.key AND due_at IS NOT NULL OFFSET 0
            ) END
        ), promoted AS (
            UPDATE queue SET due_at = due FROM first WHERE queue.ctid = first.place RETURNING 1
        )
        SELECT (SELECT count(*) FROM promoted) = (SELECT count(*) FROM first) INTO complete;
        IF complete THEN
            RETURN;
        END IF;
    END LOOP;
    RAISE serialization_failure USING MESSAGE = 'the deliveries of an ordered endpoint keep changing';
END $$;
