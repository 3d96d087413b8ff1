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
    ADD COLUMN alert_emails text[] NOT NULL DEFAULT '{}';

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
