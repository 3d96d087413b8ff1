ALTER TABLE event
    -- The publisher's. The table idempotency has its digest, and only for a day.
    ADD COLUMN idempotency_key text COLLATE "C",
    -- The body is then `null`.
    ADD COLUMN erased boolean NOT NULL DEFAULT false,
    -- NULL if it has none.
    ADD COLUMN channels text[],
    -- When upkeep erases the body. NULL if it stays as long as the event, or is erased.
    ADD COLUMN payload_expires_at timestamptz;

-- Both are true or NULL, so other rows are no larger.
ALTER TABLE history
    -- The attempt was a manual retry or a test.
    ADD COLUMN manual boolean,
    -- A recovery opened the delivery again after this row.
    ADD COLUMN recovered boolean;

-- Building an index here holds up all writes. So in a large database only the parent gets it, and passes it on to new
-- partitions. Upkeep builds those of the others, beside the writes.
DO $$
DECLARE
    bytes bigint := (
        SELECT sum(pg_relation_size(inhrelid)) FROM pg_inherits WHERE inhparent IN ('event'::regclass, 'history'::regclass)
    );
    reach text := CASE WHEN bytes > 16 << 20 THEN 'ONLY' ELSE '' END;
BEGIN
    EXECUTE format('CREATE INDEX event_by_key ON %s event (tenant_id, idempotency_key, id) WHERE idempotency_key IS NOT NULL', reach);
    EXECUTE format('CREATE INDEX event_erased ON %s event (tenant_id, id) WHERE erased', reach);
    EXECUTE format('CREATE INDEX event_by_payload_expiry ON %s event (payload_expires_at, id) WHERE payload_expires_at IS NOT NULL', reach);
    -- For the list of all tenants' deliveries. The last condition always holds, and keeps other statements off these indexes.
    -- Nearly every delivery is in the first, so it has only the event, and an event's deliveries share one entry.
    EXECUTE format('CREATE INDEX history_by_time ON %s history (event_id)
                    WHERE outcome = ''delivered'' AND attempt_count >= 0', reach);
    EXECUTE format('CREATE INDEX history_undelivered_by_time ON %s history (outcome, event_id, endpoint_id)
                    WHERE outcome <> ''delivered'' AND attempt_count >= 0', reach);
END $$;
