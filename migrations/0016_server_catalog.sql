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
