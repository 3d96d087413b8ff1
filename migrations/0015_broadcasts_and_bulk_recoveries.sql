-- An event for all tenants. The row stays for a day after the hand-out, to answer a repeat.
CREATE TABLE broadcast (
    id            uuid PRIMARY KEY,
    -- Each tenant gets its broadcasts in this order.
    number        bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
    -- Digests of the idempotency key and of the content, as in the table idempotency.
    key           bytea UNIQUE,
    content       bytea,
    tenants       bigint NOT NULL DEFAULT 0,
    created_at    timestamptz NOT NULL DEFAULT now(),
    finished_at   timestamptz,
    event_type    text NOT NULL,
    killbill_form boolean NOT NULL,
    -- These are cleared when the last tenant has it, so that erasing the tenants' copies leaves none.
    account_id    text,
    object_type   text,
    object_id     text,
    ordering_key  text,
    body          bytea
);
CREATE INDEX broadcast_by_end ON broadcast (finished_at, number);

-- The tenants that have yet to get a broadcast. A row goes in the transaction that stores the tenant's event.
-- It has no foreign key, whose check would wait for each tenant that is being switched to another shard.
CREATE TABLE broadcast_tenant (
    tenant_id         uuid NOT NULL,
    broadcast         bigint NOT NULL,
    -- Tells the tenant from a later one with its id.
    tenant_created_at timestamptz NOT NULL,
    -- Whose task takes the row. It follows a move with some delay.
    shard             smallint NOT NULL,
    postponed_until   timestamptz,
    delay             text,
    PRIMARY KEY (tenant_id, broadcast)
);
CREATE INDEX broadcast_tenant_by_shard ON broadcast_tenant (broadcast, shard, tenant_id);

-- A recovery of all the endpoints of one tenant or, if tenant_id is NULL, of all tenants.
CREATE TABLE bulk_recovery (
    id          uuid PRIMARY KEY,
    tenant_id   uuid REFERENCES tenant ON DELETE CASCADE,
    -- As in the table recovery.
    include     recovery_kind[] NOT NULL,
    first_event uuid NOT NULL,
    end_event   uuid NOT NULL,
    failed_by   timestamptz NOT NULL,
    -- What the request counted.
    count       bigint NOT NULL,
    partial     boolean NOT NULL,
    endpoints   bigint NOT NULL DEFAULT 0,
    -- Sums of the rows of bulk_recovery_endpoint that have gone.
    queued      bigint NOT NULL DEFAULT 0,
    skipped     bigint NOT NULL DEFAULT 0,
    created_at  timestamptz NOT NULL DEFAULT now(),
    finished_at timestamptz
);
CREATE INDEX bulk_recovery_by_end ON bulk_recovery (finished_at);
CREATE INDEX bulk_recovery_by_tenant ON bulk_recovery (tenant_id, finished_at);

-- One endpoint's part of it. Progress is written here, so that shards share no row. It has no foreign keys either.
CREATE TABLE bulk_recovery_endpoint (
    -- Also that of its row in recovery, which it has while it is 'started'.
    id              uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    bulk_id         uuid NOT NULL,
    tenant_id       uuid NOT NULL,
    endpoint_id     uuid NOT NULL,
    shard           smallint NOT NULL,
    -- Its place among its tenant's endpoints: each tenant's first starts before any tenant's second.
    turn            integer NOT NULL,
    stage           text NOT NULL DEFAULT 'waiting' CHECK (stage IN ('waiting', 'started', 'done', 'skipped')),
    queued          bigint NOT NULL DEFAULT 0,
    postponed_until timestamptz,
    delay           text
);
CREATE INDEX bulk_recovery_endpoint_by_turn ON bulk_recovery_endpoint (bulk_id, stage, shard, turn);
CREATE INDEX bulk_recovery_endpoint_by_tenant ON bulk_recovery_endpoint (tenant_id) WHERE stage = 'waiting';
