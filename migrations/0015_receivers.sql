-- Every stored token passes, so none is read.
ALTER TABLE token DROP CONSTRAINT token_scope_check,
    ADD CONSTRAINT token_scope_check CHECK (scope IN ('publish', 'relay', 'read', 'manage', 'pull')) NOT VALID;

ALTER TABLE endpoint
    -- Its URL is `pull:`. The settings say so too, but no statement can read them.
    ADD COLUMN pull boolean NOT NULL DEFAULT false,
    -- For a pull endpoint with a rate limit: the time up to which its rate is used.
    ADD COLUMN rate_used_until timestamptz;

CREATE OR REPLACE FUNCTION copy_endpoint_to_shard() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    home text;
BEGIN
    EXECUTE format('SELECT schema_name FROM %1$I.tenant t JOIN %1$I.shard s ON s.id = t.shard WHERE t.id = $1', TG_TABLE_SCHEMA)
        INTO home USING coalesce(new.tenant_id, old.tenant_id);
    IF home IS NULL THEN
        RETURN NULL;
    ELSIF TG_OP = 'DELETE' THEN
        EXECUTE format('DELETE FROM %I.endpoint WHERE id = $1', home) USING old.id;
    ELSE
        -- Whatever sets `pull` also sets `state`, and so fires the trigger.
        EXECUTE format('INSERT INTO %I.endpoint VALUES ($1, $2, $3, $4, $5)
                        ON CONFLICT (id) DO UPDATE SET state = $3, down_since = $4, pull = $5', home)
            USING new.id, new.tenant_id, new.state, new.down_since, new.pull;
    END IF;
    RETURN NULL;
END $$;

-- Null if it has none.
ALTER TABLE event ADD COLUMN channels text[];
ALTER TABLE broadcast ADD COLUMN channels text[];
