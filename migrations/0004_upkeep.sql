-- Sums by endpoint for each minute, hour and day. The nil ids stand for the whole server.
CREATE TABLE stats (
    tenant_id       uuid NOT NULL,
    endpoint_id     uuid NOT NULL,
    starts_at       timestamptz NOT NULL,
    seconds         integer NOT NULL,
    longest_ms      integer NOT NULL,
    total_ms        bigint NOT NULL,
    attempts        bigint NOT NULL,
    failed_attempts bigint NOT NULL,
    delivered       bigint NOT NULL,
    failed          bigint NOT NULL,
    cancelled       bigint NOT NULL,
    aborted         bigint NOT NULL,
    -- The most pending deliveries that a count found in the interval. An endpoint's is written only
    -- when its count changes, with the count that stood until the interval's first change.
    backlog         bigint NOT NULL,
    backlog_before  bigint,
    -- Attempts by response time.
    histogram       bigint[] NOT NULL,
    PRIMARY KEY (tenant_id, seconds, starts_at, endpoint_id)
) WITH (fillfactor = 80);
CREATE INDEX stats_by_time ON stats (seconds, starts_at);

-- The latest count of the queue, so that no reader has to count it.
CREATE TABLE backlog (
    endpoint_id uuid PRIMARY KEY,
    tenant_id   uuid NOT NULL,
    pending     bigint NOT NULL
);
CREATE INDEX backlog_by_tenant ON backlog (tenant_id);

-- A recovery that has been promised and still has failed deliveries to put back in the queue.
CREATE TABLE recovery (
    id           uuid PRIMARY KEY,
    tenant_id    uuid NOT NULL,
    endpoint_id  uuid NOT NULL REFERENCES endpoint ON DELETE CASCADE,
    -- What is left: the events from next_event up to, but without, end_event.
    next_event   uuid NOT NULL,
    end_event    uuid NOT NULL,
    -- Deliveries that fail later than this were not asked for.
    failed_by    timestamptz NOT NULL,
    -- When the latest batch entered the queue, and its size.
    fed_at       timestamptz NOT NULL,
    batch        integer NOT NULL
);
CREATE INDEX recovery_by_endpoint ON recovery (endpoint_id);

-- Deleted tenants move here from tenant_purge once emptied, and are emptied again for a while
-- because of late writers. Their ids are free meanwhile.
CREATE TABLE tenant_emptied (
    tenant_id  uuid PRIMARY KEY,
    deleted_at timestamptz NOT NULL,
    emptied_at timestamptz NOT NULL
);
