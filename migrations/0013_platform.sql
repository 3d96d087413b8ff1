-- Bearer tokens for every tenant.
CREATE TABLE server_key (
    id         uuid PRIMARY KEY,
    name       text NOT NULL,
    -- SHA-256: a key is 32 random bytes, so a slow hash would add nothing.
    digest     bytea NOT NULL UNIQUE,
    scope      text NOT NULL CHECK (scope IN ('metrics', 'publish', 'read', 'support', 'provision', 'admin')),
    created_at timestamptz NOT NULL DEFAULT now(),
    expires_at timestamptz
);

ALTER TABLE tenant
    ADD COLUMN name text,
    -- Not jsonb, which would reorder the members.
    ADD COLUMN metadata json,
    -- NULL means the server's.
    ADD COLUMN events_per_second integer,
    ADD COLUMN max_endpoints integer,
    ADD COLUMN alert_emails text[] NOT NULL DEFAULT '{}',
    -- How often it has changed its shard. A read of all shards is repeated if the sum has changed meanwhile.
    ADD COLUMN moves integer NOT NULL DEFAULT 0;

-- A copy of what the encrypted settings hold, for the index.
ALTER TABLE endpoint ADD COLUMN uid text COLLATE "C";
CREATE UNIQUE INDEX endpoint_by_uid ON endpoint (tenant_id, uid) WHERE uid IS NOT NULL;

-- What each tenant with a rate limit may still publish. Unlogged, so that a change waits for no disk: after a crash
-- every bucket is full.
CREATE UNLOGGED TABLE token_bucket (
    tenant_id  uuid PRIMARY KEY,
    tokens     double precision NOT NULL,
    -- How many the latest request took.
    taken      double precision NOT NULL,
    counted_at timestamptz NOT NULL
);

-- Requests with an Idempotency-Key, other than events.
CREATE TABLE idempotent_request (
    -- SHA-256 of the caller, the path and the key.
    key        bytea PRIMARY KEY,
    -- Of the one run that may commit its change.
    id         uuid NOT NULL UNIQUE,
    -- Whose credentials it came with. NULL for the admin and server keys.
    tenant_id  uuid,
    started_at timestamptz NOT NULL DEFAULT now(),
    -- What the request made or changed. Set in the transaction that did so.
    object     text,
    -- The digest of the request's body, and the answer's status and body. Encrypted, because they come from secrets.
    request    bytea NOT NULL,
    answer     bytea
);
CREATE INDEX idempotent_request_by_tenant ON idempotent_request (tenant_id) WHERE tenant_id IS NOT NULL;
CREATE INDEX idempotent_request_by_time ON idempotent_request (started_at);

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
    body          bytea,
    channels      text[]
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

-- As catalog_version, for the tenants that have none there.
CREATE TABLE server_catalog_version (
    effective_at timestamptz PRIMARY KEY,
    id           uuid NOT NULL,
    enforce      boolean NOT NULL,
    document     text NOT NULL
);

-- Raised by each change to the table above, in every shard and in the same transaction. The insert of events compares it
-- with what their node knew. It has no row until the first change.
CREATE TABLE catalog_revision (
    id       smallint PRIMARY KEY CHECK (id = 1),
    revision bigint NOT NULL
);

-- An address in a tenant's alertEmails that has mail waiting, or has had some lately.
CREATE TABLE email_recipient (
    tenant_id      uuid NOT NULL REFERENCES tenant ON DELETE CASCADE,
    address        text NOT NULL,
    -- The end of the hour that follows a message, and which of the two exceptions for recoveries are used up.
    quiet_until    timestamptz NOT NULL,
    recovery_told  boolean NOT NULL DEFAULT false,
    all_clear_told boolean NOT NULL DEFAULT false,
    -- NULL while there is nothing to tell. It stays as it is while sending fails, and so shows a stall.
    due_at         timestamptz,
    -- The end of a lease, or of the pause after a failure.
    not_before     timestamptz,
    lease          uuid,
    -- How often in a row the SMTP server has put this message off.
    deferrals      integer NOT NULL DEFAULT 0,
    PRIMARY KEY (tenant_id, address)
);
CREATE INDEX email_recipient_next ON email_recipient (greatest(due_at, not_before)) WHERE due_at IS NOT NULL;

-- What an address has not been told of an endpoint yet. A further change updates the row, which bounds the table.
CREATE TABLE email_alert (
    tenant_id   uuid NOT NULL,
    address     text NOT NULL,
    endpoint_id uuid NOT NULL REFERENCES endpoint ON DELETE CASCADE,
    condition   text NOT NULL CHECK (condition IN ('failing', 'down', 'disabled', 'recovered')),
    -- Of the latest failure, in Pushcart's own words.
    cause       text,
    changed_at  timestamptz NOT NULL,
    changes     integer NOT NULL,
    PRIMARY KEY (tenant_id, address, endpoint_id),
    FOREIGN KEY (tenant_id, address) REFERENCES email_recipient ON DELETE CASCADE
);
CREATE INDEX email_alert_by_endpoint ON email_alert (endpoint_id);

-- Every stored token passes, so none is read.
ALTER TABLE token DROP CONSTRAINT token_scope_check,
    ADD CONSTRAINT token_scope_check CHECK (scope IN ('publish', 'relay', 'read', 'manage', 'pull')) NOT VALID;
