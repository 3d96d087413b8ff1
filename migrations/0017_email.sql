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
