-- The tables of one shard, as shard 0 has them: the migrations above this folder explain each. A later change to one of
-- them needs a migration in both places. `shard.` stands for the shard's schema.

-- Triggers keep these two up to date.
CREATE TABLE shard.tenant (id uuid PRIMARY KEY, version bigint NOT NULL);
CREATE TABLE shard.endpoint (
    id         uuid PRIMARY KEY,
    tenant_id  uuid NOT NULL REFERENCES shard.tenant ON DELETE CASCADE,
    state      text NOT NULL,
    down_since timestamptz,
    pull       boolean NOT NULL DEFAULT false,
    rate_used_until timestamptz
);
CREATE INDEX endpoint_by_tenant ON shard.endpoint (tenant_id, id);

CREATE TABLE shard.catalog_revision (id smallint PRIMARY KEY CHECK (id = 1), revision bigint NOT NULL);

CREATE TABLE shard.event (
    id uuid NOT NULL, tenant_id uuid NOT NULL, event_type text COLLATE "C" NOT NULL, account_id text COLLATE "C",
    object_type text, object_id text COLLATE "C", ordering_key text COLLATE "C", killbill_form boolean NOT NULL,
    traceparent text, body bytea NOT NULL, idempotency_key text COLLATE "C", erased boolean NOT NULL DEFAULT false,
    channels text[], payload_expires_at timestamptz, PRIMARY KEY (tenant_id, id)
) PARTITION BY RANGE (id);
CREATE INDEX event_by_type ON shard.event (tenant_id, event_type, id) WHERE event_type IS NOT NULL;
CREATE INDEX event_by_account ON shard.event (tenant_id, account_id, id) WHERE account_id IS NOT NULL;
CREATE INDEX event_by_object ON shard.event (tenant_id, object_id, id) WHERE object_id IS NOT NULL;
CREATE INDEX event_by_key ON shard.event (tenant_id, idempotency_key, id) WHERE idempotency_key IS NOT NULL;
CREATE INDEX event_erased ON shard.event (tenant_id, id) WHERE erased;
CREATE INDEX event_by_payload_expiry ON shard.event (payload_expires_at, id) WHERE payload_expires_at IS NOT NULL;
CREATE TABLE shard.event_rest PARTITION OF shard.event DEFAULT;

CREATE TABLE shard.queue (
    endpoint_id uuid NOT NULL, event_id uuid NOT NULL, tenant_id uuid NOT NULL, due_at timestamptz,
    started_at timestamptz NOT NULL DEFAULT now(), lease_token bigint, lease_until timestamptz,
    attempt_count integer NOT NULL DEFAULT 0, steps_used integer NOT NULL DEFAULT 0,
    extra boolean NOT NULL DEFAULT false, resume_at timestamptz, resume_outcome outcome,
    ordering_key text COLLATE "C", position bigint, plugin_state bytea, PRIMARY KEY (endpoint_id, event_id)
) WITH (
    fillfactor = 70, autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 20000,
    autovacuum_vacuum_cost_delay = 0, vacuum_truncate = false
);
CREATE INDEX queue_by_due ON shard.queue (endpoint_id, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX queue_by_key ON shard.queue (endpoint_id, ordering_key, position) WHERE ordering_key IS NOT NULL;
CREATE UNIQUE INDEX queue_one_head ON shard.queue (endpoint_id, ordering_key)
    WHERE ordering_key IS NOT NULL AND due_at IS NOT NULL;

CREATE TABLE shard.history (
    event_id uuid NOT NULL, tenant_id uuid NOT NULL, endpoint_id uuid NOT NULL, at timestamptz NOT NULL,
    attempt_count integer NOT NULL, duration_ms integer, outcome outcome, status smallint, error text, response bytea,
    plugin_log text, plugin_state bytea, manual boolean, recovered boolean
) PARTITION BY RANGE (event_id);
CREATE INDEX history_by_delivery ON shard.history (tenant_id, event_id, endpoint_id, outcome);
CREATE INDEX history_by_endpoint ON shard.history (endpoint_id, event_id) WHERE outcome = 'delivered';
CREATE INDEX history_undelivered ON shard.history (tenant_id, outcome, event_id, endpoint_id) WHERE outcome <> 'delivered';
CREATE INDEX history_undelivered_by_endpoint ON shard.history (endpoint_id, outcome, event_id) WHERE outcome <> 'delivered';
CREATE INDEX history_by_time ON shard.history (event_id) WHERE outcome = 'delivered' AND attempt_count >= 0;
CREATE INDEX history_undelivered_by_time ON shard.history (outcome, event_id, endpoint_id)
    WHERE outcome <> 'delivered' AND attempt_count >= 0;
CREATE TABLE shard.history_rest PARTITION OF shard.history DEFAULT;
ALTER TABLE shard.history REPLICA IDENTITY FULL;
ALTER TABLE shard.history_rest REPLICA IDENTITY FULL;

CREATE TABLE shard.idempotency (
    tenant_id uuid NOT NULL, key bytea NOT NULL, content bytea NOT NULL, event_id uuid NOT NULL,
    expires_at timestamptz NOT NULL, PRIMARY KEY (tenant_id, key)
);
CREATE INDEX idempotency_by_expiry ON shard.idempotency (expires_at);

CREATE TABLE shard.recovery (
    id uuid PRIMARY KEY, tenant_id uuid NOT NULL, endpoint_id uuid NOT NULL REFERENCES shard.endpoint ON DELETE CASCADE,
    next_event uuid NOT NULL, end_event uuid NOT NULL, failed_by timestamptz NOT NULL, fed_at timestamptz NOT NULL,
    batch integer NOT NULL, include recovery_kind[] NOT NULL DEFAULT '{failed}', postponed_until timestamptz
);
CREATE INDEX recovery_by_endpoint ON shard.recovery (endpoint_id);

CREATE TABLE shard.replay (
    id uuid PRIMARY KEY, at timestamptz NOT NULL DEFAULT now(),
    tenant_id uuid NOT NULL REFERENCES shard.tenant ON DELETE CASCADE, event_id uuid
);
CREATE INDEX replay_by_time ON shard.replay (at);

CREATE FUNCTION shard.queue_promote(endpoints uuid[], keys text[], due timestamptz) RETURNS void
LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off
SET enable_hashjoin = off SET enable_mergejoin = off
AS $$
DECLARE
    complete boolean;
BEGIN
    FOR try IN 1..5 LOOP
        WITH first AS MATERIALIZED (
            SELECT oldest.ctid AS place
            FROM (SELECT DISTINCT * FROM unnest(endpoints, keys)) AS wanted (endpoint, key),
            LATERAL (
                SELECT ctid, due_at FROM shard.queue WHERE endpoint_id = wanted.endpoint AND ordering_key = wanted.key
                ORDER BY position LIMIT 1
            ) AS oldest
            WHERE CASE WHEN oldest.due_at IS NULL THEN NOT EXISTS (
                SELECT FROM shard.queue
                WHERE endpoint_id = wanted.endpoint AND ordering_key = wanted.key AND due_at IS NOT NULL OFFSET 0
            ) END
        ), promoted AS (
            UPDATE shard.queue SET due_at = due FROM first WHERE queue.ctid = first.place RETURNING 1
        )
        SELECT (SELECT count(*) FROM promoted) = (SELECT count(*) FROM first) INTO complete;
        IF complete THEN
            RETURN;
        END IF;
    END LOOP;
    RAISE serialization_failure USING MESSAGE = 'the deliveries of an ordered endpoint keep changing';
END $$;
