-- These tables take a write for every event, so they have no foreign keys.

-- Ids are UUIDv7: they sort by the time of acceptance, which lets retention drop whole partitions.
CREATE TABLE event (
    id            uuid NOT NULL,
    tenant_id     uuid NOT NULL,
    event_type    text COLLATE "C" NOT NULL,
    account_id    text COLLATE "C",
    object_type   text,
    object_id     text COLLATE "C",
    ordering_key  text COLLATE "C",
    killbill_form boolean NOT NULL,
    traceparent   text,
    -- Not jsonb, which would rewrite the bytes that are signed.
    body          bytea NOT NULL,
    PRIMARY KEY (tenant_id, id)
) PARTITION BY RANGE (id);
-- The condition always holds. It keeps look-ups by id off this index, which costs the same to a
-- planner that has not seen the tenant yet, and would be read from end to end.
CREATE INDEX event_by_type ON event (tenant_id, event_type, id) WHERE event_type IS NOT NULL;
CREATE INDEX event_by_account ON event (tenant_id, account_id, id) WHERE account_id IS NOT NULL;
CREATE INDEX event_by_object ON event (tenant_id, object_id, id) WHERE object_id IS NOT NULL;
CREATE TABLE event_rest PARTITION OF event DEFAULT;

CREATE TYPE outcome AS ENUM ('delivered', 'failed', 'cancelled', 'aborted');

-- A delivery is an event and an endpoint. It has either a row here (it is pending)
-- or exactly one history row with an outcome (it is finished), never both.
CREATE TABLE queue (
    endpoint_id    uuid NOT NULL,
    event_id       uuid NOT NULL,
    tenant_id      uuid NOT NULL,
    -- NULL while an earlier delivery of the same ordering key holds this one back.
    due_at         timestamptz,
    -- When the schedule began: at acceptance, or at the last recovery.
    started_at     timestamptz NOT NULL DEFAULT now(),
    -- The lease is in no index, so that a claim is a heap-only update.
    lease_token    bigint,
    lease_until    timestamptz,
    attempt_count  integer NOT NULL DEFAULT 0,
    steps_used     integer NOT NULL DEFAULT 0,
    -- An attempt asked for by hand. If it fails, the delivery goes back to waiting for
    -- resume_at, or to the resume_outcome that it had.
    extra          boolean NOT NULL DEFAULT false,
    resume_at      timestamptz,
    resume_outcome outcome,
    -- Both set for ordered endpoints only.
    ordering_key   text COLLATE "C",
    position       bigint,
    plugin_state   bytea,
    PRIMARY KEY (endpoint_id, event_id)
) WITH (
    fillfactor = 70,
    autovacuum_vacuum_scale_factor = 0,
    autovacuum_vacuum_threshold = 20000,
    autovacuum_vacuum_cost_delay = 0,
    -- Truncation takes a lock that would stall intake.
    vacuum_truncate = false
);
CREATE INDEX queue_by_due ON queue (endpoint_id, due_at) WHERE due_at IS NOT NULL;
-- The head of a key, the only row of it with a due time, is the one with the lowest position.
CREATE INDEX queue_by_key ON queue (endpoint_id, ordering_key, position) WHERE ordering_key IS NOT NULL;
CREATE UNIQUE INDEX queue_one_head ON queue (endpoint_id, ordering_key)
    WHERE ordering_key IS NOT NULL AND due_at IS NOT NULL;
CREATE SEQUENCE queue_position;

-- One row for each attempt, and one for a delivery that ends without an attempt.
CREATE TABLE history (
    event_id      uuid NOT NULL,
    tenant_id     uuid NOT NULL,
    endpoint_id   uuid NOT NULL,
    at            timestamptz NOT NULL,
    -- Attempts so far, this one included.
    attempt_count integer NOT NULL,
    -- NULL when the row records no attempt.
    duration_ms   integer,
    -- Set on the row that ended the delivery, and cleared when it is opened again.
    outcome       outcome,
    status        smallint,
    error         text,
    response      bytea,
    -- What plugins did, as JSON text.
    plugin_log    text,
    -- On the row with the outcome only, for a replay to start from.
    plugin_state  bytea
) PARTITION BY RANGE (event_id);
-- With the outcome, a list of delivered deliveries passes failed attempts without reading their rows.
CREATE INDEX history_by_delivery ON history (tenant_id, event_id, endpoint_id, outcome);
CREATE INDEX history_by_endpoint ON history (endpoint_id, event_id) WHERE outcome = 'delivered';
CREATE INDEX history_undelivered ON history (tenant_id, outcome, event_id, endpoint_id) WHERE outcome <> 'delivered';
CREATE INDEX history_undelivered_by_endpoint ON history (endpoint_id, outcome, event_id) WHERE outcome <> 'delivered';
CREATE TABLE history_rest PARTITION OF history DEFAULT;

-- Apart from event, because a unique key on a partitioned table must hold the partition key.
CREATE TABLE idempotency (
    tenant_id  uuid NOT NULL,
    -- SHA-256 of the key and of who chose it: the publisher, or a source.
    key        bytea NOT NULL,
    content    bytea NOT NULL,
    event_id   uuid NOT NULL,
    expires_at timestamptz NOT NULL,
    PRIMARY KEY (tenant_id, key)
);
CREATE INDEX idempotency_by_expiry ON idempotency (expires_at);

CREATE TABLE node (
    id         uuid PRIMARY KEY,
    name       text NOT NULL,
    version    text NOT NULL,
    started_at timestamptz NOT NULL DEFAULT now(),
    seen_at    timestamptz NOT NULL DEFAULT now()
);
