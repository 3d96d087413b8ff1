-- Set when the apiKey reads as an id, since a name in a path must stand for one tenant only.
ALTER TABLE tenant ADD COLUMN api_key_as_id uuid;
CREATE INDEX tenant_by_api_key_as_id ON tenant (api_key_as_id) WHERE api_key_as_id IS NOT NULL;
-- Imported ids do not sort by time.
CREATE INDEX tenant_by_age ON tenant (created_at, id);

-- Kill Bill's keys and values, but for the callback, which is an endpoint.
CREATE TABLE tenant_value (
    id        uuid PRIMARY KEY,
    tenant_id uuid NOT NULL REFERENCES tenant ON DELETE CASCADE,
    key       text COLLATE "C" NOT NULL,
    position  bigint GENERATED ALWAYS AS IDENTITY,
    -- Encrypted, because plugin configurations hold credentials.
    sealed    bytea NOT NULL
);
CREATE INDEX tenant_value_by_key ON tenant_value (tenant_id, key, position);

CREATE TABLE token (
    id          uuid PRIMARY KEY,
    tenant_id   uuid NOT NULL REFERENCES tenant ON DELETE CASCADE,
    -- SHA-256: a token is 32 random bytes, so a slow hash would add nothing.
    digest      bytea NOT NULL UNIQUE,
    scope       text NOT NULL CHECK (scope IN ('publish', 'relay', 'read', 'manage')),
    description text,
    created_at  timestamptz NOT NULL DEFAULT now(),
    expires_at  timestamptz
);
CREATE INDEX token_by_tenant ON token (tenant_id, id);
CREATE INDEX token_by_expiry ON token (expires_at) WHERE expires_at IS NOT NULL;

CREATE TABLE audit (
    id         uuid PRIMARY KEY,
    at         timestamptz NOT NULL DEFAULT now(),
    -- NULL for changes to the server as a whole, such as the deletion of a tenant.
    tenant_id  uuid REFERENCES tenant ON DELETE CASCADE,
    actor      text NOT NULL,
    action     text NOT NULL,
    object     text NOT NULL,
    details    jsonb NOT NULL,
    -- Kill Bill's audit headers.
    created_by text,
    reason     text,
    comment    text
);
CREATE INDEX audit_by_tenant ON audit (tenant_id, id);
CREATE INDEX audit_by_time ON audit (at);

-- The encryption keys that stored data may need. A server that lacks one of them does not start.
CREATE TABLE key_check (
    -- How each value encrypted with the key begins. It tells nothing about the key.
    label         bytea PRIMARY KEY,
    first_used_at timestamptz NOT NULL DEFAULT now()
);
