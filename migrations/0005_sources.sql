-- One row for each source: which node reads it, how far it has come, and how it fares.
CREATE TABLE source (
    name            text PRIMARY KEY,
    kind            text NOT NULL,
    -- Without credentials.
    url             text NOT NULL,
    -- Every transaction that stores a batch checks the token.
    lease_token     uuid,
    lease_until     timestamptz NOT NULL,
    reader          text NOT NULL,
    -- The place on the bus, in a form of the kind's own.
    bookmark        text,
    -- NULL until the first read has succeeded or failed.
    reported_at     timestamptz,
    error           text,
    lag             bigint,
    accepted        bigint NOT NULL DEFAULT 0,
    rejected        bigint NOT NULL DEFAULT 0,
    last_message_at timestamptz
) WITH (fillfactor = 30);

CREATE TABLE source_reject (
    id          uuid PRIMARY KEY,
    source      text NOT NULL,
    position    text,
    -- SHA-256 of the position and the message, by which a redelivery is known. NULL without a position.
    fingerprint bytea,
    code        text NOT NULL,
    cause       text NOT NULL,
    size        integer NOT NULL,
    sealed      bytea NOT NULL,
    rejected_at timestamptz NOT NULL DEFAULT now(),
    UNIQUE (source, fingerprint)
);
CREATE INDEX source_reject_in_order ON source_reject (source, id);
CREATE INDEX source_reject_by_age ON source_reject (rejected_at);

-- The rows of a Kill Bill that an import has taken, so that a repeat takes only new ones.
CREATE TABLE imported_row (
    tenant_id uuid NOT NULL REFERENCES tenant ON DELETE CASCADE,
    -- SHA-256 of what tells the row from all others.
    digest    bytea NOT NULL,
    PRIMARY KEY (tenant_id, digest)
);
