CREATE TABLE plugin (
    id         uuid PRIMARY KEY,
    name       text NOT NULL UNIQUE,
    -- New at every change. Nodes compare it with that of their copy.
    revision   uuid NOT NULL,
    -- The kind, and the script or the URL and its signing key, as encrypted JSON.
    sealed     bytea NOT NULL,
    updated_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE catalog_version (
    tenant_id    uuid NOT NULL REFERENCES tenant ON DELETE CASCADE,
    effective_at timestamptz NOT NULL,
    -- New at every upload, so that it names one document for good.
    id           uuid NOT NULL,
    enforce      boolean NOT NULL,
    -- Not jsonb, which would reorder members and rewrite numbers.
    document     text NOT NULL,
    PRIMARY KEY (tenant_id, effective_at)
);
