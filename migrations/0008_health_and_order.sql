ALTER TABLE endpoint
    -- Set after ten failed attempts in a row, until one succeeds. An endpoint that is down is failing too.
    ADD COLUMN failing_since timestamptz,
    ADD COLUMN failing_reason text,
    -- Lets a node keep the settings that it has read before.
    ADD COLUMN sealed_digest bytea GENERATED ALWAYS AS (substring(sha256(sealed) FOR 16)) STORED;
UPDATE endpoint SET failing_since = down_since, failing_reason = down_reason WHERE down_since IS NOT NULL;
CREATE INDEX endpoint_failing ON endpoint (failing_since) WHERE failing_since IS NOT NULL;
