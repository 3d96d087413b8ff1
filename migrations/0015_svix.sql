ALTER TABLE tenant
    -- Of its name, metadata or limits. NULL if they are as they were created.
    ADD COLUMN updated_at timestamptz,
    -- The rate limit of its endpoints that have none.
    ADD COLUMN endpoint_rate integer;
-- The order of the ids that Svix's API shows.
CREATE INDEX tenant_by_second ON tenant (date_trunc('second', created_at AT TIME ZONE 'UTC'), id);

-- How an import from Svix last wrote each object, so that a repeat can tell Svix's changes from Pushcart's. A row outlives
-- its object, which a repeat then does not bring back.
CREATE TABLE imported_object (
    organization text NOT NULL,
    -- Svix's id of an application or endpoint, or 'type ' and the name of an event type.
    name         text COLLATE "C" NOT NULL,
    digest       bytea NOT NULL,
    PRIMARY KEY (organization, name)
);
