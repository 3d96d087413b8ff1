CREATE TABLE tenant (
    id             uuid PRIMARY KEY,
    api_key        text NOT NULL UNIQUE,
    secret_hash    text NOT NULL,
    external_key   text,
    -- The canonical form of the schedule in the tenant's config; NULL means the server's.
    retry_schedule text,
    -- Raised by every change to what nodes cache about the tenant. It starts from the time,
    -- so that a tenant made again with the same id never repeats a version.
    version        bigint NOT NULL DEFAULT (extract(epoch FROM now()) * 1000000)::bigint,
    created_at     timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE endpoint (
    id              uuid PRIMARY KEY,
    tenant_id       uuid NOT NULL REFERENCES tenant ON DELETE CASCADE,
    killbill        boolean NOT NULL DEFAULT false,
    state           text NOT NULL CHECK (state IN ('active', 'paused', 'disabled')),
    disabled_reason text,
    down_since      timestamptz,
    down_reason     text,
    -- Settings and signing keys as encrypted JSON: even a URL may hold a credential.
    sealed          bytea NOT NULL,
    created_at      timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX endpoint_by_tenant ON endpoint (tenant_id, id);
CREATE UNIQUE INDEX endpoint_one_callback ON endpoint (tenant_id) WHERE killbill;
CREATE INDEX endpoint_down ON endpoint (id) WHERE down_since IS NOT NULL;

-- Deleted tenants whose rows in the tables without foreign keys still await removal.
CREATE TABLE tenant_purge (
    tenant_id  uuid PRIMARY KEY,
    deleted_at timestamptz NOT NULL DEFAULT now()
);
