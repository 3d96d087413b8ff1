ALTER TABLE tenant
    -- Of its name, metadata or limits. NULL if they are as they were created.
    ADD COLUMN updated_at timestamptz,
    -- The rate limit of its endpoints that have none.
    ADD COLUMN endpoint_rate integer;
-- The order of the ids that Svix's API shows.
CREATE INDEX tenant_by_second ON tenant (date_trunc('second', created_at AT TIME ZONE 'UTC'), id);

-- Of its settings or keys. NULL if that is not known, or they are as they were created.
ALTER TABLE endpoint ADD COLUMN updated_at timestamptz;

-- Both are true or NULL, so other rows are no larger.
ALTER TABLE history
    -- The attempt was a manual retry or a test.
    ADD COLUMN manual boolean,
    -- A recovery opened the delivery again after this row.
    ADD COLUMN recovered boolean;

-- How an import from Svix last wrote each object, so that a repeat can tell Svix's changes from Pushcart's. A row outlives
-- its object, which a repeat then does not bring back.
CREATE TABLE imported_object (
    organization text NOT NULL,
    -- Svix's id of an application or endpoint, or 'type ' and the name of an event type.
    name         text COLLATE "C" NOT NULL,
    digest       bytea NOT NULL,
    PRIMARY KEY (organization, name)
);

-- A 'token' is an application's bearer token for Svix's API. Every stored pass passes, so none is read.
ALTER TABLE console_pass DROP CONSTRAINT console_pass_kind_check,
    ADD CONSTRAINT console_pass_kind_check CHECK (kind IN ('session', 'link', 'token')) NOT VALID,
    -- Of a link: the latest end of the session that it starts.
    ADD COLUMN session_ends_by timestamptz;

-- When upkeep erases the body. NULL if it stays as long as the event, or is erased.
ALTER TABLE event ADD COLUMN payload_expires_at timestamptz;
-- As in 0014, upkeep builds the partitions' indexes in a large database.
DO $$
DECLARE
    bytes bigint := (SELECT sum(pg_relation_size(inhrelid)) FROM pg_inherits WHERE inhparent = 'event'::regclass);
BEGIN
    EXECUTE format('CREATE INDEX event_by_payload_expiry ON %s event (payload_expires_at, id) WHERE payload_expires_at IS NOT NULL',
                   CASE WHEN bytes > 16 << 20 THEN 'ONLY' ELSE '' END);
END $$;
