ALTER TABLE source
    -- Names the latest transaction that stored a batch, so that a reader can tell how a commit with no answer ended.
    ADD COLUMN last_commit uuid,
    -- The newest few, oldest first, each as {"at", "text"}.
    ADD COLUMN warnings jsonb NOT NULL DEFAULT '[]';

-- What a source that follows a Kill Bill has taken of each of its tenants.
CREATE TABLE followed_tenant (
    source           text NOT NULL,
    -- Of Kill Bill's table `tenants`.
    record_id        bigint NOT NULL,
    -- NULL while the tenant is refused.
    tenant_id        uuid REFERENCES tenant ON DELETE CASCADE,
    -- Of its rows as they were last read, computed by Kill Bill's database.
    checksum         bigint NOT NULL,
    -- SHA-256 of the rows that were last taken, so that a change to one does not write the others again.
    secret           bytea,
    callback         bytea,
    config           bytea,
    -- The same of a callback that could not be taken.
    refused_callback bytea,
    warnings         text[] NOT NULL,
    has_refusals     boolean NOT NULL,
    PRIMARY KEY (source, record_id)
);
CREATE INDEX followed_tenant_by_tenant ON followed_tenant (tenant_id);
CREATE INDEX followed_tenant_with_warnings ON followed_tenant (source, has_refusals DESC, record_id) WHERE warnings <> '{}';
