-- Shard 0 is this schema. Each other shard is a schema with the tables of migrations/shard.
CREATE TABLE shard (
    id          smallint PRIMARY KEY CHECK (id > 0),
    schema_name text NOT NULL UNIQUE,
    -- The last of migrations/shard that it has had.
    migration   bigint NOT NULL
);

ALTER TABLE tenant
    ADD COLUMN shard smallint NOT NULL DEFAULT 0,
    -- Set during the last step of a move, in which nothing of the tenant's may be written.
    ADD COLUMN held_since timestamptz;
-- New tenants go to the shards in turn.
CREATE SEQUENCE tenant_turn;

-- The shards that may have rows of the deleted tenant.
ALTER TABLE tenant_purge ADD COLUMN shards smallint[] NOT NULL DEFAULT '{0}';
ALTER TABLE tenant_emptied ADD COLUMN shards smallint[] NOT NULL DEFAULT '{0}';

CREATE TABLE tenant_move (
    tenant_id uuid PRIMARY KEY REFERENCES tenant ON DELETE CASCADE,
    -- Has a copy of the tenant's rows that is not in use: the target until the tenant is switched, and then the source.
    shard     smallint NOT NULL,
    switched  boolean NOT NULL DEFAULT false,
    -- Each transaction of the move checks it, so that only the latest run goes on.
    token     uuid NOT NULL,
    seen_at   timestamptz NOT NULL DEFAULT now()
);

-- Events whose finished deliveries were changed during a move, which must copy them again.
CREATE TABLE tenant_move_change (
    id        uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    tenant_id uuid NOT NULL REFERENCES tenant ON DELETE CASCADE,
    event_id  uuid NOT NULL
);

-- A statement stays within one shard, so each has a copy of the few columns of its tenants and endpoints that those
-- statements check. `INSERT … SELECT` makes Citus commit in two phases, which it does not for one worker otherwise.
CREATE FUNCTION copy_tenant_to_shard() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    home text;
BEGIN
    EXECUTE format('SELECT schema_name FROM %I.shard WHERE id = $1', TG_TABLE_SCHEMA)
        INTO STRICT home USING coalesce(new.shard, old.shard);
    EXECUTE format('INSERT INTO %I.tenant SELECT * FROM unnest($1, $2) ON CONFLICT (id) DO UPDATE SET version = excluded.version', home)
        USING ARRAY[coalesce(new.id, old.id)], ARRAY[coalesce(new.version, old.version)];
    IF TG_OP = 'DELETE' THEN
        EXECUTE format('DELETE FROM %I.tenant WHERE id = $1', home) USING old.id;
    END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER copy_to_shard AFTER INSERT OR UPDATE OF version, shard ON tenant
    FOR EACH ROW WHEN (new.shard <> 0) EXECUTE FUNCTION copy_tenant_to_shard();
CREATE TRIGGER delete_from_shard AFTER DELETE ON tenant
    FOR EACH ROW WHEN (old.shard <> 0) EXECUTE FUNCTION copy_tenant_to_shard();

CREATE FUNCTION copy_endpoint_to_shard() RETURNS trigger LANGUAGE plpgsql AS $$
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
CREATE TRIGGER copy_to_shard AFTER INSERT OR UPDATE OF state, down_since OR DELETE ON endpoint
    FOR EACH ROW EXECUTE FUNCTION copy_endpoint_to_shard();

CREATE FUNCTION refuse_older_node() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE cannot_connect_now USING MESSAGE = 'it is in use by a later release of Pushcart, beside which this node cannot run; upgrade this node';
END $$;

-- Call this before a change that nodes without that migration would get wrong. From then on they take no event and
-- write no heartbeat, so the other nodes take over. Each node states its last migration in `pushcart.migration`.
CREATE FUNCTION require_migration(number integer) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    guarded text;
BEGIN
    FOREACH guarded IN ARRAY ARRAY['event', 'node'] LOOP
        EXECUTE format(
            'CREATE OR REPLACE TRIGGER refuse_older_node BEFORE INSERT ON %I FOR EACH STATEMENT
             WHEN (coalesce(nullif(current_setting(''pushcart.migration'', true), '''')::integer, 0) < %s)
             EXECUTE FUNCTION refuse_older_node()', guarded, number);
    END LOOP;
END $$;
