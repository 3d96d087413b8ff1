SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE TYPE public.outcome AS ENUM (
    'delivered',
    'failed',
    'cancelled',
    'aborted'
);
CREATE TYPE public.recovery_kind AS ENUM (
    'failed',
    'pending',
    'missing'
);
CREATE FUNCTION public.copy_endpoint_to_shard() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
DECLARE
    home text;
BEGIN
    EXECUTE format('SELECT schema_name FROM %1$I.tenant t JOIN %1$I.shard s ON s.id = t.shard WHERE t.id = $1', TG_TABLE_SCHEMA)
        INTO home USING coalesce(new.tenant_id, old.tenant_id);
    IF home IS NULL THEN
        RETURN NULL;
    ELSIF TG_OP = 'DELETE' THEN
        EXECUTE format('DELETE FROM %I.endpoint WHERE id = $1', home) USING old.id;
    ELSE
        -- Whatever sets `pull` also sets `state`, and so fires the trigger.
        EXECUTE format('INSERT INTO %I.endpoint VALUES ($1, $2, $3, $4, $5)
                        ON CONFLICT (id) DO UPDATE SET state = $3, down_since = $4, pull = $5', home)
            USING new.id, new.tenant_id, new.state, new.down_since, new.pull;
    END IF;
    RETURN NULL;
END $_$;
CREATE FUNCTION public.copy_tenant_to_shard() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
DECLARE
    home text;
BEGIN
    EXECUTE format('SELECT schema_name FROM %I.shard WHERE id = $1', TG_TABLE_SCHEMA)
        INTO STRICT home USING coalesce(new.shard, old.shard);
    EXECUTE format('INSERT INTO %I.tenant SELECT * FROM unnest($1, $2) ON CONFLICT (id) DO UPDATE SET version = excluded.version', home)
        USING ARRAY[coalesce(new.id, old.id)], ARRAY[coalesce(new.version, old.version)];
    IF TG_OP = 'DELETE' THEN
        EXECUTE format('DELETE FROM %I.tenant WHERE id = $1', home) USING old.id;
    END IF;
    RETURN NULL;
END $_$;
CREATE FUNCTION public.note_state_change() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    new.state_since := now();
    RETURN new;
END $$;
CREATE FUNCTION public.queue_promote(endpoints uuid[], keys text[], due timestamp with time zone) RETURNS void
    LANGUAGE plpgsql
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_sort TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    AS $$
DECLARE
    complete boolean;
BEGIN
    -- A row that someone else rewrites meanwhile, as a change of encryption keys does, moves and is missed.
    FOR try IN 1..5 LOOP
        WITH first AS MATERIALIZED (
            SELECT oldest.ctid AS place
            FROM (SELECT DISTINCT * FROM unnest(endpoints, keys)) AS wanted (endpoint, key),
            LATERAL (
                SELECT ctid, due_at FROM queue WHERE endpoint_id = wanted.endpoint AND ordering_key = wanted.key
                ORDER BY position LIMIT 1
            ) AS oldest
            -- Outside shard 0, a row may get a lower position than a head that was written at the same time.
            WHERE CASE WHEN oldest.due_at IS NULL THEN NOT EXISTS (
                SELECT FROM queue
                WHERE endpoint_id = wanted.endpoint AND ordering_key = wanted.key AND due_at IS NOT NULL OFFSET 0
            ) END
        ), promoted AS (
            UPDATE queue SET due_at = due FROM first WHERE queue.ctid = first.place RETURNING 1
        )
        SELECT (SELECT count(*) FROM promoted) = (SELECT count(*) FROM first) INTO complete;
        IF complete THEN
            RETURN;
        END IF;
    END LOOP;
    RAISE serialization_failure USING MESSAGE = 'the deliveries of an ordered endpoint keep changing';
END $$;
CREATE FUNCTION public.refuse_older_node() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    RAISE cannot_connect_now USING MESSAGE = 'it is in use by a later release of Pushcart, beside which this node cannot run; upgrade this node';
END $$;
CREATE FUNCTION public.require_migration(number integer) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
    guarded text;
BEGIN
    FOREACH guarded IN ARRAY ARRAY['event', 'node'] LOOP
        EXECUTE format(
            'CREATE OR REPLACE TRIGGER refuse_older_node BEFORE INSERT ON %I FOR EACH STATEMENT
             WHEN (coalesce(nullif(current_setting(''pushcart.migration'', true), '''')::integer, 0) < %s)
             EXECUTE FUNCTION refuse_older_node()', guarded, number);
    END LOOP;
END $$;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public._sqlx_migrations (
    version bigint NOT NULL,
    description text NOT NULL,
    installed_on timestamp with time zone DEFAULT now() NOT NULL,
    success boolean NOT NULL,
    checksum bytea NOT NULL,
    execution_time bigint NOT NULL
);
CREATE TABLE public.audit (
    id uuid NOT NULL,
    at timestamp with time zone DEFAULT now() NOT NULL,
    tenant_id uuid,
    actor text NOT NULL,
    action text NOT NULL,
    object text NOT NULL,
    details jsonb NOT NULL,
    created_by text,
    reason text,
    comment text
);
CREATE TABLE public.backlog (
    endpoint_id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    pending bigint NOT NULL
);
CREATE TABLE public.broadcast (
    id uuid NOT NULL,
    number bigint NOT NULL,
    key bytea,
    content bytea,
    tenants bigint DEFAULT 0 NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    finished_at timestamp with time zone,
    event_type text NOT NULL,
    killbill_form boolean NOT NULL,
    account_id text,
    object_type text,
    object_id text,
    ordering_key text,
    body bytea,
    channels text[]
);
ALTER TABLE public.broadcast ALTER COLUMN number ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.broadcast_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.broadcast_tenant (
    tenant_id uuid NOT NULL,
    broadcast bigint NOT NULL,
    tenant_created_at timestamp with time zone NOT NULL,
    shard smallint NOT NULL,
    postponed_until timestamp with time zone,
    delay text
);
CREATE TABLE public.bulk_recovery (
    id uuid NOT NULL,
    tenant_id uuid,
    include public.recovery_kind[] NOT NULL,
    first_event uuid NOT NULL,
    end_event uuid NOT NULL,
    failed_by timestamp with time zone NOT NULL,
    count bigint NOT NULL,
    partial boolean NOT NULL,
    endpoints bigint DEFAULT 0 NOT NULL,
    queued bigint DEFAULT 0 NOT NULL,
    skipped bigint DEFAULT 0 NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    finished_at timestamp with time zone
);
CREATE TABLE public.bulk_recovery_endpoint (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    bulk_id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    endpoint_id uuid NOT NULL,
    shard smallint NOT NULL,
    turn integer NOT NULL,
    stage text DEFAULT 'waiting'::text NOT NULL,
    queued bigint DEFAULT 0 NOT NULL,
    postponed_until timestamp with time zone,
    delay text,
    CONSTRAINT bulk_recovery_endpoint_stage_check CHECK ((stage = ANY (ARRAY['waiting'::text, 'started'::text, 'done'::text, 'skipped'::text])))
);
CREATE TABLE public.catalog_revision (
    id smallint NOT NULL,
    revision bigint NOT NULL,
    CONSTRAINT catalog_revision_id_check CHECK ((id = 1))
);
CREATE TABLE public.catalog_version (
    tenant_id uuid NOT NULL,
    effective_at timestamp with time zone NOT NULL,
    id uuid NOT NULL,
    enforce boolean NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.console_pass (
    digest bytea NOT NULL,
    kind text NOT NULL,
    holder text NOT NULL COLLATE pg_catalog."C",
    proof bytea,
    expires_at timestamp with time zone NOT NULL,
    session_ends_by timestamp with time zone,
    options jsonb
);
CREATE TABLE public.console_sign_in (
    slot integer NOT NULL,
    attempts integer NOT NULL,
    ends_at timestamp with time zone NOT NULL
);
CREATE TABLE public.email_alert (
    tenant_id uuid NOT NULL,
    address text NOT NULL,
    endpoint_id uuid NOT NULL,
    condition text NOT NULL,
    cause text,
    changed_at timestamp with time zone NOT NULL,
    changes integer NOT NULL,
    CONSTRAINT email_alert_condition_check CHECK ((condition = ANY (ARRAY['failing'::text, 'down'::text, 'disabled'::text, 'recovered'::text])))
);
CREATE TABLE public.email_recipient (
    tenant_id uuid NOT NULL,
    address text NOT NULL,
    quiet_until timestamp with time zone NOT NULL,
    recovery_told boolean DEFAULT false NOT NULL,
    all_clear_told boolean DEFAULT false NOT NULL,
    due_at timestamp with time zone,
    not_before timestamp with time zone,
    lease uuid,
    deferrals integer DEFAULT 0 NOT NULL
);
CREATE TABLE public.endpoint (
    id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    killbill boolean DEFAULT false NOT NULL,
    state text NOT NULL,
    disabled_reason text,
    down_since timestamp with time zone,
    down_reason text,
    sealed bytea NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    failing_since timestamp with time zone,
    failing_reason text,
    pull boolean DEFAULT false NOT NULL,
    rate_used_until timestamp with time zone,
    updated_at timestamp with time zone,
    state_since timestamp with time zone DEFAULT now(),
    sealed_digest bytea GENERATED ALWAYS AS (SUBSTRING(sha256(sealed) FROM 1 FOR 16)) STORED,
    uid text COLLATE pg_catalog."C",
    CONSTRAINT endpoint_state_check CHECK ((state = ANY (ARRAY['active'::text, 'paused'::text, 'disabled'::text])))
);
CREATE TABLE public.event (
    id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    event_type text NOT NULL COLLATE pg_catalog."C",
    account_id text COLLATE pg_catalog."C",
    object_type text,
    object_id text COLLATE pg_catalog."C",
    ordering_key text COLLATE pg_catalog."C",
    killbill_form boolean NOT NULL,
    traceparent text,
    body bytea NOT NULL,
    idempotency_key text COLLATE pg_catalog."C",
    erased boolean DEFAULT false NOT NULL,
    channels text[],
    payload_expires_at timestamp with time zone
)
PARTITION BY RANGE (id);
CREATE TABLE public.event_1798913954400_1806689954400 (
    id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    event_type text NOT NULL COLLATE pg_catalog."C",
    account_id text COLLATE pg_catalog."C",
    object_type text,
    object_id text COLLATE pg_catalog."C",
    ordering_key text COLLATE pg_catalog."C",
    killbill_form boolean NOT NULL,
    traceparent text,
    body bytea NOT NULL,
    idempotency_key text COLLATE pg_catalog."C",
    erased boolean DEFAULT false NOT NULL,
    channels text[],
    payload_expires_at timestamp with time zone
);
CREATE TABLE public.event_1806689954400_1814465954400 (
    id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    event_type text NOT NULL COLLATE pg_catalog."C",
    account_id text COLLATE pg_catalog."C",
    object_type text,
    object_id text COLLATE pg_catalog."C",
    ordering_key text COLLATE pg_catalog."C",
    killbill_form boolean NOT NULL,
    traceparent text,
    body bytea NOT NULL,
    idempotency_key text COLLATE pg_catalog."C",
    erased boolean DEFAULT false NOT NULL,
    channels text[],
    payload_expires_at timestamp with time zone
);
CREATE TABLE public.event_rest (
    id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    event_type text NOT NULL COLLATE pg_catalog."C",
    account_id text COLLATE pg_catalog."C",
    object_type text,
    object_id text COLLATE pg_catalog."C",
    ordering_key text COLLATE pg_catalog."C",
    killbill_form boolean NOT NULL,
    traceparent text,
    body bytea NOT NULL,
    idempotency_key text COLLATE pg_catalog."C",
    erased boolean DEFAULT false NOT NULL,
    channels text[],
    payload_expires_at timestamp with time zone
);
CREATE TABLE public.followed_tenant (
    source text NOT NULL,
    record_id bigint NOT NULL,
    tenant_id uuid,
    checksum bigint NOT NULL,
    secret bytea,
    callback bytea,
    config bytea,
    refused_callback bytea,
    warnings text[] NOT NULL,
    has_refusals boolean NOT NULL
);
CREATE TABLE public.history (
    event_id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    endpoint_id uuid NOT NULL,
    at timestamp with time zone NOT NULL,
    attempt_count integer NOT NULL,
    duration_ms integer,
    outcome public.outcome,
    status smallint,
    error text,
    response bytea,
    plugin_log text,
    plugin_state bytea,
    manual boolean,
    recovered boolean
)
PARTITION BY RANGE (event_id);
ALTER TABLE ONLY public.history REPLICA IDENTITY FULL;
CREATE TABLE public.history_1798913954400_1806689954400 (
    event_id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    endpoint_id uuid NOT NULL,
    at timestamp with time zone NOT NULL,
    attempt_count integer NOT NULL,
    duration_ms integer,
    outcome public.outcome,
    status smallint,
    error text,
    response bytea,
    plugin_log text,
    plugin_state bytea,
    manual boolean,
    recovered boolean
);
ALTER TABLE ONLY public.history_1798913954400_1806689954400 REPLICA IDENTITY FULL;
CREATE TABLE public.history_1806689954400_1814465954400 (
    event_id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    endpoint_id uuid NOT NULL,
    at timestamp with time zone NOT NULL,
    attempt_count integer NOT NULL,
    duration_ms integer,
    outcome public.outcome,
    status smallint,
    error text,
    response bytea,
    plugin_log text,
    plugin_state bytea,
    manual boolean,
    recovered boolean
);
ALTER TABLE ONLY public.history_1806689954400_1814465954400 REPLICA IDENTITY FULL;
CREATE TABLE public.history_rest (
    event_id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    endpoint_id uuid NOT NULL,
    at timestamp with time zone NOT NULL,
    attempt_count integer NOT NULL,
    duration_ms integer,
    outcome public.outcome,
    status smallint,
    error text,
    response bytea,
    plugin_log text,
    plugin_state bytea,
    manual boolean,
    recovered boolean
);
ALTER TABLE ONLY public.history_rest REPLICA IDENTITY FULL;
CREATE TABLE public.idempotency (
    tenant_id uuid NOT NULL,
    key bytea NOT NULL,
    content bytea NOT NULL,
    event_id uuid NOT NULL,
    expires_at timestamp with time zone NOT NULL
);
CREATE TABLE public.idempotent_request (
    key bytea NOT NULL,
    id uuid NOT NULL,
    tenant_id uuid,
    started_at timestamp with time zone DEFAULT now() NOT NULL,
    object text,
    request bytea NOT NULL,
    answer bytea
);
CREATE TABLE public.imported_object (
    organization text NOT NULL,
    name text NOT NULL COLLATE pg_catalog."C",
    digest bytea NOT NULL
);
CREATE TABLE public.imported_row (
    tenant_id uuid NOT NULL,
    digest bytea NOT NULL
);
CREATE TABLE public.key_check (
    label bytea NOT NULL,
    first_used_at timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE public.node (
    id uuid NOT NULL,
    name text NOT NULL,
    version text NOT NULL,
    started_at timestamp with time zone DEFAULT now() NOT NULL,
    seen_at timestamp with time zone DEFAULT now() NOT NULL,
    polls boolean DEFAULT false NOT NULL
);
CREATE UNLOGGED TABLE public.notice (
    node_id uuid NOT NULL,
    payload text NOT NULL,
    sent_at timestamp with time zone DEFAULT now() NOT NULL
);
ALTER TABLE ONLY public.notice REPLICA IDENTITY FULL;
CREATE TABLE public.plugin (
    id uuid NOT NULL,
    name text NOT NULL,
    revision uuid NOT NULL,
    sealed bytea NOT NULL,
    updated_at timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE public.queue (
    endpoint_id uuid NOT NULL,
    event_id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    due_at timestamp with time zone,
    started_at timestamp with time zone DEFAULT now() NOT NULL,
    lease_token bigint,
    lease_until timestamp with time zone,
    attempt_count integer DEFAULT 0 NOT NULL,
    steps_used integer DEFAULT 0 NOT NULL,
    extra boolean DEFAULT false NOT NULL,
    resume_at timestamp with time zone,
    resume_outcome public.outcome,
    ordering_key text COLLATE pg_catalog."C",
    "position" bigint,
    plugin_state bytea
)
WITH (fillfactor='70', autovacuum_vacuum_scale_factor='0', autovacuum_vacuum_threshold='20000', autovacuum_vacuum_cost_delay='0', vacuum_truncate='false');
CREATE SEQUENCE public.queue_position
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
CREATE TABLE public.recovery (
    id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    endpoint_id uuid NOT NULL,
    next_event uuid NOT NULL,
    end_event uuid NOT NULL,
    failed_by timestamp with time zone NOT NULL,
    fed_at timestamp with time zone NOT NULL,
    batch integer NOT NULL,
    include public.recovery_kind[] DEFAULT '{failed}'::public.recovery_kind[] NOT NULL,
    postponed_until timestamp with time zone
);
CREATE TABLE public.replay (
    id uuid NOT NULL,
    at timestamp with time zone DEFAULT now() NOT NULL,
    tenant_id uuid NOT NULL,
    event_id uuid
);
CREATE TABLE public.server_catalog_version (
    effective_at timestamp with time zone NOT NULL,
    id uuid NOT NULL,
    enforce boolean NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.server_key (
    id uuid NOT NULL,
    name text NOT NULL,
    digest bytea NOT NULL,
    scope text NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    expires_at timestamp with time zone,
    CONSTRAINT server_key_scope_check CHECK ((scope = ANY (ARRAY['metrics'::text, 'publish'::text, 'read'::text, 'support'::text, 'provision'::text, 'admin'::text])))
);
CREATE TABLE public.shard (
    id smallint NOT NULL,
    schema_name text NOT NULL,
    migration bigint NOT NULL,
    CONSTRAINT shard_id_check CHECK ((id > 0))
);
CREATE TABLE public.source (
    name text NOT NULL,
    kind text NOT NULL,
    url text NOT NULL,
    lease_token uuid,
    lease_until timestamp with time zone NOT NULL,
    reader text NOT NULL,
    bookmark text,
    reported_at timestamp with time zone,
    error text,
    lag bigint,
    accepted bigint DEFAULT 0 NOT NULL,
    rejected bigint DEFAULT 0 NOT NULL,
    last_message_at timestamp with time zone,
    last_commit uuid,
    warnings jsonb DEFAULT '[]'::jsonb NOT NULL
)
WITH (fillfactor='30');
CREATE TABLE public.source_reject (
    id uuid NOT NULL,
    source text NOT NULL,
    "position" text,
    fingerprint bytea,
    code text NOT NULL,
    cause text NOT NULL,
    size integer NOT NULL,
    sealed bytea NOT NULL,
    rejected_at timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE public.stats (
    tenant_id uuid NOT NULL,
    endpoint_id uuid NOT NULL,
    starts_at timestamp with time zone NOT NULL,
    seconds integer NOT NULL,
    longest_ms integer NOT NULL,
    total_ms bigint NOT NULL,
    attempts bigint NOT NULL,
    failed_attempts bigint NOT NULL,
    delivered bigint NOT NULL,
    failed bigint NOT NULL,
    cancelled bigint NOT NULL,
    aborted bigint NOT NULL,
    backlog bigint NOT NULL,
    backlog_before bigint,
    histogram bigint[] NOT NULL,
    fine_histogram integer[]
)
WITH (fillfactor='80');
CREATE TABLE public.tenant (
    id uuid NOT NULL,
    api_key text NOT NULL,
    secret_hash text NOT NULL,
    external_key text,
    retry_schedule text,
    version bigint DEFAULT ((EXTRACT(epoch FROM now()) * (1000000)::numeric))::bigint NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    api_key_as_id uuid,
    shard smallint DEFAULT 0 NOT NULL,
    held_since timestamp with time zone,
    name text,
    metadata json,
    events_per_second integer,
    max_endpoints integer,
    alert_emails text[] DEFAULT '{}'::text[] NOT NULL,
    moves integer DEFAULT 0 NOT NULL,
    updated_at timestamp with time zone,
    endpoint_rate integer
);
CREATE TABLE public.tenant_emptied (
    tenant_id uuid NOT NULL,
    deleted_at timestamp with time zone NOT NULL,
    emptied_at timestamp with time zone NOT NULL,
    shards smallint[] DEFAULT '{0}'::smallint[] NOT NULL
);
CREATE TABLE public.tenant_move (
    tenant_id uuid NOT NULL,
    shard smallint NOT NULL,
    switched boolean DEFAULT false NOT NULL,
    token uuid NOT NULL,
    seen_at timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE public.tenant_move_change (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    tenant_id uuid NOT NULL,
    event_id uuid NOT NULL
);
CREATE TABLE public.tenant_purge (
    tenant_id uuid NOT NULL,
    deleted_at timestamp with time zone DEFAULT now() NOT NULL,
    shards smallint[] DEFAULT '{0}'::smallint[] NOT NULL
);
CREATE SEQUENCE public.tenant_turn
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
CREATE TABLE public.tenant_value (
    id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    "position" bigint NOT NULL,
    sealed bytea NOT NULL
);
ALTER TABLE public.tenant_value ALTER COLUMN "position" ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.tenant_value_position_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.token (
    id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    digest bytea NOT NULL,
    scope text NOT NULL,
    description text,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    expires_at timestamp with time zone
);
CREATE UNLOGGED TABLE public.token_bucket (
    tenant_id uuid NOT NULL,
    tokens double precision NOT NULL,
    taken double precision NOT NULL,
    counted_at timestamp with time zone NOT NULL
);
ALTER TABLE ONLY public.event ATTACH PARTITION public.event_1798913954400_1806689954400 FOR VALUES FROM ('01a2d7a0-9260-0000-0000-000000000000') TO ('01a4a71c-ea60-0000-0000-000000000000');
ALTER TABLE ONLY public.event ATTACH PARTITION public.event_1806689954400_1814465954400 FOR VALUES FROM ('01a4a71c-ea60-0000-0000-000000000000') TO ('01a67699-4260-0000-0000-000000000000');
ALTER TABLE ONLY public.event ATTACH PARTITION public.event_rest DEFAULT;
ALTER TABLE ONLY public.history ATTACH PARTITION public.history_1798913954400_1806689954400 FOR VALUES FROM ('01a2d7a0-9260-0000-0000-000000000000') TO ('01a4a71c-ea60-0000-0000-000000000000');
ALTER TABLE ONLY public.history ATTACH PARTITION public.history_1806689954400_1814465954400 FOR VALUES FROM ('01a4a71c-ea60-0000-0000-000000000000') TO ('01a67699-4260-0000-0000-000000000000');
ALTER TABLE ONLY public.history ATTACH PARTITION public.history_rest DEFAULT;
COPY public._sqlx_migrations (version, description, installed_on, success, checksum, execution_time) FROM stdin;
1	tenants	2027-01-02 18:19:14.35354+00	t	\\x466e2bd36754f69fa209d9269ffb822358592cc87d1a4d93f6cdf3381d10695ed68b4be90ca40e0094c1256e77f8cd77	52265224
2	deliveries	2027-01-02 18:19:14.452421+00	t	\\x18208a97aadc8018f1ddff7434884277b2b386f08fb0bc93aaabf4cc31828a9457c4a23285ec61faef38daad1c013798	51903634
3	accounts	2027-01-02 18:19:14.536092+00	t	\\x136973fe751e59f726390e89f9fccc69caa98075a4e41fe444eda15219e82fd7c132ab85f05ced69af23254e88139c44	29863904
4	upkeep	2027-01-02 18:19:14.568521+00	t	\\x1a3b1e8e8d9256f695a37ae3e8155d4790f9bc794d8d303de33d49ff27a8159b113c7c20c1cdb3517194bef3d916c67c	16432061
5	sources	2027-01-02 18:19:14.589832+00	t	\\x35b4b425f873ae05189c20a0bcaedfaf4ebadc37ad2da83bae4f619534efbb35b8c8b0b5766796c8e3be550efdbaa458	13201470
6	plugins	2027-01-02 18:19:14.606321+00	t	\\xcd49ab2424549f8c80c9745cad62f9a14f2c753241f08607afa023b571d6dca7cfea22452bc7b1addbf42a483cf82a8b	8410090
7	console	2027-01-02 18:19:14.618914+00	t	\\xfc6027f1ad1b6ab5489546546a750c72bb0914074fc80e8deef3ff5bbf25253a5dafb0cfc3c7eebcf65ff493b2642f6a	10013653
8	endpoints	2027-01-02 18:19:14.629967+00	t	\\x6911d418d56a631f2c63a779e7c0fb6a1079378c4ec63b1aa2d711f2f111bb81635e19f190f264457312709bbc0b1a92	15011681
9	sources	2027-01-02 18:19:14.649435+00	t	\\x1f9881d095e31a775f1b1a2388979c55ef4b1098ae7bc5e8449dd1b1e160526d233d8c7ec2df3120d710d986e44aaa86	7715043
10	recovery	2027-01-02 18:19:14.661943+00	t	\\xf211332dcf4e555190e64c18fb1600f76724584f7bb9b5e096cd8ef9384970974d80ef3a5986ebba856c7c40a7bb4844	17160138
11	polled notices	2027-01-02 18:19:14.693821+00	t	\\x10733c92d68867677d5986a12a79b820f4b9564446150cd1509b16a00376fc8bcdedbfa0550c18bf0685341e40a71d0f	9846944
12	shards	2027-01-02 18:19:14.710462+00	t	\\xe857f5d86d9b32b49ee10498571493c1a29e24a4fd539525a526de56d858af48858bb265c5da6c3f81289764459136d9	24628973
13	platform	2027-01-02 18:19:14.745562+00	t	\\x8d42820a7cb0c9f076caf3bb5f75e1d4075adb96c1a655cfcd296d23958a59609b54d67d495ad1bd7e1af3d65b82ded9	69322237
14	events	2027-01-02 18:19:14.823276+00	t	\\xd5fd87f70cc240e4e8543b4da02ea8cbf33d0d2dc15f80f96afa5c16bb21eb4a2ffef7cfffc46f7bcbbf6418d6de5fd7	19743102
15	svix	2027-01-02 18:19:14.848005+00	t	\\x7e595cc7ffe737f9f29fae11d0ebbde248d79fc4994d5e25e3f47a6355429b53e34b09d5b677f7243724a1c4d9605982	13029674
16	console	2027-01-02 18:19:14.865983+00	t	\\xdee3974578258dffc2ac4dcfb723adefb99cedc230648be0c1d35aa595bb5e0f2337f8aaf32ed710a797d73f7d8d2329	854825
\.
COPY public.audit (id, at, tenant_id, actor, action, object, details, created_by, reason, comment) FROM stdin;
01a2d7a0-9901-7122-a38d-66993825fdd9	2027-01-02 18:19:16.078809+00	01a2d7a0-98ee-7242-8d54-7e384e8beb1a	admin	tenant.create	01a2d7a0-98ee-7242-8d54-7e384e8beb1a	{"apiKey": "addressed"}	\N	\N	\N
01a2d7a0-9980-7554-b767-83d6ef77d84a	2027-01-02 18:19:16.182771+00	\N	admin	broadcast.create	01a2d7a0-996e-7103-ac19-b85533e10072	{"tenants": 1, "eventType": "notice"}	\N	\N	\N
01a2d7a0-9a24-725b-8abe-49f0dcf9cd6d	2027-01-02 18:19:16.361386+00	\N	admin	plugin.put	fee	{"kind": "control"}	\N	\N	\N
01a2d7a0-9a71-70ba-bc5f-a728b1e2ec8a	2027-01-02 18:19:16.457493+00	\N	admin	plugin.put	service	{"kind": "control"}	\N	\N	\N
01a2d7a0-9b04-7023-8787-7efb85d26464	2027-01-02 18:19:16.558157+00	\N	admin	key.create	01a2d7a0-9acc-77c5-8b70-f69ffde3b414	{"name": "desk", "scope": "support", "expiresAt": null}	\N	\N	\N
01a2d7a0-9d40-7620-823a-188bfd27ae6b	2027-01-02 18:19:17.09365+00	e9672590-21b5-4623-ab7c-22fd13889c67	admin	tenant.import	e9672590-21b5-4623-ab7c-22fd13889c67	{"keys": 2, "apiKey": "imported"}	\N	\N	\N
01a2d7a0-a0df-768d-9bb6-b08e94983de0	2027-01-02 18:19:18.062557+00	f0cd3dfc-0b3a-ad64-e746-c9652a08ffc1	admin	tenant.import	f0cd3dfc-0b3a-ad64-e746-c9652a08ffc1	{"deleted": [], "updated": [], "imported": ["ep_3OKJ9n1nsCEnlDMswSrUd000001", "app_3OKJ9n1nsCEnlDMswSrUd000001"]}	\N	\N	\N
01a2d7a0-a159-73d0-b933-f8c2804fb3f4	2027-01-02 18:19:18.226298+00	01a2d7a0-a150-735b-a744-aff94b285bc9	admin	tenant.create	01a2d7a0-a150-735b-a744-aff94b285bc9	{"apiKey": "settled"}	\N	\N	\N
01a2d7a0-a175-707a-b984-f1a7f04965bb	2027-01-02 18:19:18.250559+00	01a2d7a0-a150-735b-a744-aff94b285bc9	tenant:settled	token.create	01a2d7a0-a169-72e3-a892-ce29162f5adb	{"scope": "read", "expiresAt": null}	\N	\N	\N
01a2d7a0-a190-72ad-9c63-a3a88de1c9fc	2027-01-02 18:19:18.28069+00	01a2d7a0-a150-735b-a744-aff94b285bc9	tenant:settled	schedule.set	01a2d7a0-a150-735b-a744-aff94b285bc9	{"schedule": "1ms"}	\N	\N	\N
01a2d7a0-a1b3-7066-b0a4-67b8bdb6cd0f	2027-01-02 18:19:18.318886+00	01a2d7a0-a150-735b-a744-aff94b285bc9	admin	tenant.update	01a2d7a0-a150-735b-a744-aff94b285bc9	{"limits": {"endpoints": 9, "eventsPerSecond": 100}, "members": ["name", "metadata", "limits", "alertEmails"]}	\N	\N	\N
01a2d7a0-a1f3-772a-903f-54abf1657fc5	2027-01-02 18:19:18.368881+00	01a2d7a0-a150-735b-a744-aff94b285bc9	tenant:settled	catalog.upload	01a2d7a0-a1ed-7573-83cb-8769dbe968e2	{"enforce": true, "effectiveDate": "2020-01-01T00:00:00Z"}	\N	\N	\N
01a2d7a0-a24e-76ca-9e09-54b4e4a0cac9	2027-01-02 18:19:18.473168+00	01a2d7a0-a150-735b-a744-aff94b285bc9	admin	endpoint.create	01a2d7a0-a246-7437-8e17-cbaed4f85150	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2d7a0-a27c-72fa-8817-8cd3018ba3bc	2027-01-02 18:19:18.512703+00	01a2d7a0-a150-735b-a744-aff94b285bc9	tenant:settled	endpoint.secret.rotate	01a2d7a0-a246-7437-8e17-cbaed4f85150	{"overlap": "1d"}	\N	\N	\N
01a2d7a0-a2a6-71fb-9ff2-6eb4760931a4	2027-01-02 18:19:18.553271+00	01a2d7a0-a150-735b-a744-aff94b285bc9	admin	endpoint.create	01a2d7a0-a293-77a8-9648-85ebf11aa8b1	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2d7a0-a2b8-729d-b468-ba828b1e9bbe	2027-01-02 18:19:18.579576+00	01a2d7a0-a150-735b-a744-aff94b285bc9	tenant:settled	endpoint.secret.rotate	01a2d7a0-a293-77a8-9648-85ebf11aa8b1	{"overlap": "1d"}	\N	\N	\N
01a2d7a0-a2d5-7400-8ce3-c5414724c82e	2027-01-02 18:19:18.600642+00	01a2d7a0-a150-735b-a744-aff94b285bc9	admin	endpoint.create	01a2d7a0-a2c8-7288-9df4-7a212308d7a1	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2d7a0-a2e5-711d-9144-aafae5ae6ea5	2027-01-02 18:19:18.623314+00	01a2d7a0-a150-735b-a744-aff94b285bc9	tenant:settled	endpoint.secret.rotate	01a2d7a0-a2c8-7288-9df4-7a212308d7a1	{"overlap": "1d"}	\N	\N	\N
01a2d7a0-a2f9-77ac-9629-7c156285c9a3	2027-01-02 18:19:18.642655+00	01a2d7a0-a150-735b-a744-aff94b285bc9	admin	endpoint.create	01a2d7a0-a2f2-711f-90c6-12166d775ffb	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2d7a0-a496-74a0-8de6-f8a222c52e97	2027-01-02 18:19:19.042669+00	01a2d7a0-a482-751c-8cc7-aeec68c3f485	admin	tenant.create	01a2d7a0-a482-751c-8cc7-aeec68c3f485	{"apiKey": "receivers"}	\N	\N	\N
01a2d7a0-a49e-7790-a72b-b259751c0150	2027-01-02 18:19:19.068158+00	01a2d7a0-a482-751c-8cc7-aeec68c3f485	admin	endpoint.create	01a2d7a0-a49a-7205-9e78-991d05c3461f	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2d7a0-a4b3-77ef-88ac-e41fd91efcaf	2027-01-02 18:19:19.089802+00	01a2d7a0-a482-751c-8cc7-aeec68c3f485	tenant:receivers	endpoint.create	01a2d7a0-a4ab-766b-b171-0aa8e585942f	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2d7a0-a4c9-7518-902b-d589a6047244	2027-01-02 18:19:19.110699+00	01a2d7a0-a482-751c-8cc7-aeec68c3f485	tenant:receivers	endpoint.create	01a2d7a0-a4c0-7383-b46b-f4ba4d6a29ab	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2d7a0-a4e2-743f-afdf-f8fd1efdffa1	2027-01-02 18:19:19.136609+00	01a2d7a0-a482-751c-8cc7-aeec68c3f485	tenant:receivers	endpoint.create	01a2d7a0-a4d8-767a-b7c2-6a4a001195bd	{"origin": "nats://127.0.0.1:9"}	\N	\N	\N
01a2d7a0-a4f5-7249-a9a2-0274315a754b	2027-01-02 18:19:19.15515+00	01a2d7a0-a482-751c-8cc7-aeec68c3f485	tenant:receivers	endpoint.create	01a2d7a0-a4f2-70d3-8e3a-97f4d2e9ef0a	{"origin": "pull:"}	\N	\N	\N
01a2d7a0-a519-75ec-b0a7-3da6b635704b	2027-01-02 18:19:19.180808+00	01a2d7a0-a482-751c-8cc7-aeec68c3f485	tenant:receivers	event.erase	01a2d7a0-a502-7621-b78c-65c3e52ff602	{"cancelled": 0}	\N	\N	\N
01a2d7a0-a555-7642-a6fc-3267989ef774	2027-01-02 18:19:19.251381+00	\N	admin	tenant.delete	01a2d7a0-a544-702c-be68-3c6b56536759	{"apiKey": "emptied"}	\N	\N	\N
01a2d7a0-aefc-779c-b23f-f6038781ec82	2027-01-02 18:19:21.702583+00	\N	admin	catalog.upload	01a2d7a0-aeeb-769f-a18c-95c957498f80	{"enforce": false, "effectiveDate": "2027-01-02T18:19:21.593861Z"}	\N	\N	\N
01a2d7a0-af74-7129-9272-d09c7e8b6cde	2027-01-02 18:19:21.833125+00	01a2d7a0-af67-75ea-8587-31587254b06f	admin	tenant.create	01a2d7a0-af67-75ea-8587-31587254b06f	{"apiKey": "busy"}	\N	\N	\N
01a2d7a0-af8b-718f-bc1e-a7adc62f6131	2027-01-02 18:19:21.857887+00	01a2d7a0-af67-75ea-8587-31587254b06f	tenant:busy	schedule.set	01a2d7a0-af67-75ea-8587-31587254b06f	{"schedule": "1d,1d"}	\N	\N	\N
01a2d7a0-afa2-756c-abf3-e5b7083e579d	2027-01-02 18:19:21.885396+00	01a2d7a0-af67-75ea-8587-31587254b06f	admin	endpoint.create	01a2d7a0-af96-714d-b954-74dd7093b0a6	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2d7a0-afc2-7414-9582-75c446891e01	2027-01-02 18:19:21.913843+00	01a2d7a0-af67-75ea-8587-31587254b06f	tenant:busy	endpoint.secret.rotate	01a2d7a0-af96-714d-b954-74dd7093b0a6	{"overlap": "1d"}	\N	\N	\N
01a2d7a0-b064-77cf-ae4d-41767d560c34	2027-01-02 18:19:22.070015+00	01a2d7a0-af67-75ea-8587-31587254b06f	admin	endpoint.create	01a2d7a0-b053-75f2-a9b1-14db6a041a45	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2d7a0-b122-704c-b0eb-8a79fe461580	2027-01-02 18:19:22.270529+00	01a2d7a0-af67-75ea-8587-31587254b06f	admin	endpoint.create	01a2d7a0-b11c-75f8-b3aa-bdb42dedce4d	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2d7a0-b1c5-7016-8a70-68b20f9fe312	2027-01-02 18:19:22.431533+00	01a2d7a0-af67-75ea-8587-31587254b06f	admin	endpoint.create	01a2d7a0-b1bd-777e-be1e-3252be83a84f	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2d7a0-b31d-7006-8f2d-f127f47e944e	2027-01-02 18:19:22.768463+00	01a2d7a0-af67-75ea-8587-31587254b06f	admin	endpoint.update	01a2d7a0-b1bd-777e-be1e-3252be83a84f	{"state": "active", "origin": "http://127.0.0.1:9", "members": ["state"]}	\N	\N	\N
01a2d7a0-b337-7674-98c7-f56f02d379be	2027-01-02 18:19:22.801137+00	01a2d7a0-af67-75ea-8587-31587254b06f	tenant:busy	tenant.recover	01a2d7a0-b334-73b4-ae72-7f87940ae77d	{"count": 40, "since": "2020-01-01T00:00:00Z", "until": null, "include": ["failed"]}	\N	\N	\N
01a2d7a0-b3e2-7381-ac81-946e4d0f9f86	2027-01-02 18:19:22.967615+00	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	admin	tenant.create	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	{"apiKey": "emailed"}	\N	\N	\N
01a2d7a0-b3f5-76f7-b91c-88d5f5e59950	2027-01-02 18:19:22.989495+00	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	admin	tenant.update	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	{"limits": {"endpoints": null, "eventsPerSecond": null}, "members": ["alertEmails"]}	\N	\N	\N
01a2d7a0-b407-74c5-af9a-38323c419eb2	2027-01-02 18:19:23.003004+00	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	tenant:emailed	schedule.set	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	{"schedule": ""}	\N	\N	\N
01a2d7a0-b41e-7557-b6f2-dcee70a9bb83	2027-01-02 18:19:23.034467+00	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	admin	endpoint.create	01a2d7a0-b41a-760d-9e8e-435b7af81e2a	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2d7a0-b851-775d-bd59-42858d3e562a	2027-01-02 18:19:24.106293+00	\N	admin	tenant.delete	01a2d7a0-b82f-729f-b7b1-c0ebfb7afd6b	{"apiKey": "deleted"}	\N	\N	\N
\.
COPY public.backlog (endpoint_id, tenant_id, pending) FROM stdin;
01a2d7a0-a2f2-711f-90c6-12166d775ffb	01a2d7a0-a150-735b-a744-aff94b285bc9	1
01a2d7a0-a49a-7205-9e78-991d05c3461f	01a2d7a0-a482-751c-8cc7-aeec68c3f485	1
01a2d7a0-a4f2-70d3-8e3a-97f4d2e9ef0a	01a2d7a0-a482-751c-8cc7-aeec68c3f485	1
\.
COPY public.broadcast (id, number, key, content, tenants, created_at, finished_at, event_type, killbill_form, account_id, object_type, object_id, ordering_key, body, channels) FROM stdin;
01a2d7a0-996e-7103-ac19-b85533e10072	1	\\x42d9f8b63022a2b1a4f0869d68680ebb7ac39693aec2a83099c51f96289cccfe	\\xce50bde621ed57df13326454ec65ff8826834d4f807e31768d9fc5e8e6710c81	1	2027-01-02 18:19:16.182771+00	\N	notice	f	\N	\N	\N	\N	\\x7b7d	{}
\.
COPY public.broadcast_tenant (tenant_id, broadcast, tenant_created_at, shard, postponed_until, delay) FROM stdin;
01a2d7a0-98ee-7242-8d54-7e384e8beb1a	1	2027-01-02 18:19:16.078809+00	0	2027-01-02 18:19:26.431467+00	tenant 01a2d7a0-98ee-7242-8d54-7e384e8beb1a: the tenant is being moved to another shard; try again shortly
\.
COPY public.bulk_recovery (id, tenant_id, include, first_event, end_event, failed_by, count, partial, endpoints, queued, skipped, created_at, finished_at) FROM stdin;
01a2d7a0-b334-73b4-ae72-7f87940ae77d	01a2d7a0-af67-75ea-8587-31587254b06f	{failed}	016f5e66-e800-0000-0000-000000000000	01a2d7a5-4709-0000-0000-000000000000	2027-01-02 18:19:23.793+00	40	f	4	0	0	2027-01-02 18:19:22.801137+00	\N
\.
COPY public.bulk_recovery_endpoint (id, bulk_id, tenant_id, endpoint_id, shard, turn, stage, queued, postponed_until, delay) FROM stdin;
642849b0-8208-4107-a055-e6013d7c6370	01a2d7a0-b334-73b4-ae72-7f87940ae77d	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	0	4	started	32	\N	\N
\.
COPY public.catalog_revision (id, revision) FROM stdin;
1	1798913961702583
\.
COPY public.catalog_version (tenant_id, effective_at, id, enforce, document) FROM stdin;
01a2d7a0-a150-735b-a744-aff94b285bc9	2020-01-01 00:00:00+00	01a2d7a0-a1ed-7573-83cb-8769dbe968e2	t	{"effectiveDate":"2020-01-01T00:00:00Z","enforce":true,"plans":["basic"],"eventTypes":[{"name":"invoice.paid","schema":{"type":"object"}}]}
\.
COPY public.console_pass (digest, kind, holder, proof, expires_at, session_ends_by, options) FROM stdin;
\\x6f7bc0b750e5779999595cc1451ed5d8d6e85e571e02a869d195f33cdcf28842	session	{"kind":"admin"}	\\xce54533316a9d933b157113098cd4f65e9e9cdfeda491ad3c655a932d53a9e0b	2027-01-03 06:19:18.174+00	\N	\N
\.
COPY public.console_sign_in (slot, attempts, ends_at) FROM stdin;
35945	1	2027-01-02 18:24:18.168123+00
\.
COPY public.email_alert (tenant_id, address, endpoint_id, condition, cause, changed_at, changes) FROM stdin;
01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	ops@example.com	01a2d7a0-b41a-760d-9e8e-435b7af81e2a	failing	the receiver answered 500	2027-01-02 18:19:23.896485+00	1
\.
COPY public.email_recipient (tenant_id, address, quiet_until, recovery_told, all_clear_told, due_at, not_before, lease, deferrals) FROM stdin;
01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	ops@example.com	2027-01-02 18:19:23.896485+00	f	f	2027-01-02 18:19:33.896485+00	\N	\N	0
\.
COPY public.endpoint (id, tenant_id, killbill, state, disabled_reason, down_since, down_reason, sealed, created_at, failing_since, failing_reason, pull, rate_used_until, updated_at, state_since, uid) FROM stdin;
01a2d7a0-9d05-748e-a3df-cc7a86866e50	e9672590-21b5-4623-ab7c-22fd13889c67	t	active	\N	\N	\N	\\x01f28fe6510f9f89b003c3bdbcd8a2ea341763436177273661a9da8a466dc8c8cc1071d062fd9b2b29a2ff3c2cc16c6fda6aea83d40a093201133655ef00264b544e473bd1672fc3b61599b5c201130bcd361b69db95f601f65562eb1ecb17a3f1c50ffb55628af6eceea899a33e369ece31802b7f84134b27fd3623cc454e1525b33579d21ea056ec998cbffb5f8a190196c235bb481934d7ca6231cdaebddb1a14c31ef9998f269bc3005b4a6e28d49f15606dcc7361e86b34ebc9083a9854fe92d30486b465ff764969cdd622441696f2c55d18c7a1671752eed5e196b885620f5a05a61d698cd1aa06b2f3440659fd402194d0df09ceccf6c2	2027-01-02 18:19:17.12547+00	\N	\N	f	\N	2027-01-02 18:19:17.12547+00	2027-01-02 18:19:17.09365+00	\N
f0cd3dfc-0b3a-ad64-e746-c9652a08ffc1	f0cd3dfc-0b3a-ad64-e746-c9652a08ffc1	f	active	\N	\N	\N	\\x01f28fe6510f9f89b002e6a46720a20fa7ef9e9b8e65be105423c451335aaf81d5068db0f0b0262de838b27c08d8adde12b6ccbbfedb787b19c9801f5f3cdf96f283549139f2cbb8948b526d3ff12f9a6f54f52317641b0238e6d260b5db5f159ade03e1df4b303e553e79a3d3f2ec9add8785869a5a1b7eb19898850197c4a63ecb3e84439b1447232ecdb8477478ad01ec792c53c0a4529ae0d501522cb6ea55866663576e159399c5d92d8de9dfd5d6c8763e1bd72b5231b6ea246b5e21c4e9111e125490ae15361e3a70a6d9718fcc19e85f2c17090b0e5ccee5cecc564bf01adc5739b114742e0d47dff0a687a7c7f7ea	2027-01-02 10:36:15.5+00	\N	\N	f	\N	2027-02-03 00:00:00+00	2027-01-02 18:19:18.062557+00	\N
01a2d7a0-a246-7437-8e17-cbaed4f85150	01a2d7a0-a150-735b-a744-aff94b285bc9	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0fbfed0c7561bbd66776d6bc159551ece3cb750741ea975d45e8b1a2a794c1e1fdbd79d7b3618edc485f3ead4a091cfe4c64b873cb19095f1abda4bb07d4e1f2554368efc23e910255c04b877145c56b48e39b6a367cdb2d98412c48b85d0c9997200103fdbff6a32c948cdead249522621ac1b6e9e3c9ebf57ff8db16b841fcd2c7a6de68d1012eeeede1f2ce401c71153bf7c1fc4909f0817bf815f015c7afce709b3281837d3ba92acff428757895813d99c2be44f4a7b6eb26384af4997f72f365960b297fd6147a13a4a5c6390661a35ef52c2d52d2e90e82204596fb4a22cea0cc0f50d0b36e4f04b224a033c59d46227fa7ac71314b518b44bd1547fe581915432fde57c778fcc69d915e31c62feabe04eb5559f8c4b36ed89f6c012e93b9c698b1da377504e0d7dca624297358c4565dadafc2148c6775f196d41e7472da816010f79fd3f6ced54c72ee05b8f969fcd2e376b139b7d85b81cca23f4fa343d22cbf233880ea72f4ed5d66941793eff168a72f40dd91a5020eb552bebfa192ccb49668dd2e5937c50da5ec156046e7f06	2027-01-02 18:19:18.469211+00	\N	\N	f	\N	2027-01-02 18:19:18.518432+00	2027-01-02 18:19:18.473168+00	\N
01a2d7a0-a293-77a8-9648-85ebf11aa8b1	01a2d7a0-a150-735b-a744-aff94b285bc9	f	active	\N	\N	\N	\\x01f28fe6510f9f89b047196a487bca4c458291d8cd8ecb1f1ecaa1427bfbda8331dd82016c82e9ca6f17b7f3d3583d628ce452ca200b98b2fbabdbedd52732d529bcc1ba1ac6017b77efcc67e33151aad2a10c09e3e0e84863f39ab2ffcec67e645e3328a06d1a3b95879cce1c0ccdc44a913c7452bcfa161c1ef99e22cc38c65d3edea154915c8557634af1179357fc49eef9209418c1192544393a464ccc93a490c2507d82c05a0ff7d4f27bec40253362d610e04aa52788499112e1e609729390d645ac0e21e913575b6ca66d2b79efc297db2cfe32511f4d72e024c586ea5ebf4b57cad7419141b3eb1fa5e1bf3b85e8a94e7507ab50e565544da3a84339b5f8291e5cb45a21cef55bc625f137fc6b315e8cb450fce8c621c22692eaef1530a720fc56f1ca873db4ef94bee2d39e95d8cacd0f2f936ca833e286b47020ea82bebf146f102fef03cfdd0b2de69f52e69519930015bd72a4971436a755f79874b13f091844c2610edc3e54f8065957f3a13b2aee10512cfe64c8698dd3e328893c913f2a2bd49ec9b01158f49f6223db64f9a3f45a99cd4bb544947171e14fcc343d	2027-01-02 18:19:18.547185+00	\N	\N	f	\N	2027-01-02 18:19:18.582822+00	2027-01-02 18:19:18.553271+00	main
01a2d7a0-a2c8-7288-9df4-7a212308d7a1	01a2d7a0-a150-735b-a744-aff94b285bc9	f	disabled	disabled on request	\N	\N	\\x01f28fe6510f9f89b04cb983c782b0696b5e930ed62e59b027046c3ced82bbb17a16f94c57c58051c0d4cc3c9783b4d4efbc6c9979adf97aecc2ac48cf47a657f44c6041494ed1174c65613a5294ca680a7ab1817a33cb5e26f3f25ef7f14b90ed80e0ea86ae7f1b3ed4f06564bdc9d9a1e9d13ba17065d4cbe47f90b73245dafea609b8ea19eb4b4ba5a0d52453471482eb9f32d9c9d908040b2af741b2b66b11ac1dfc799f63ad8b0068e6972279f56f5931ff0ba55086e43f569da4f5e40ed9d398ef8a65f8cf0002c4022c4967705e7f8454774ee89764cf6a72f965bdaea76a54c1fbdf1a1de48ef1f2550db73747e925bbab00920c1e77b94c3f0d603a3f0678904156ac058f869dd54822354b7ef73581cbb1dd2612c64b8835059d384a013d0a0c47c60714fe37cbb41db32b828bcb4be341359dfa7559d203e5f0893966438ca3b14aaf235484d75411ee2ff0ea0869df375787c6ee4d51028ff4153f1c2dd04f5e66b7eb544716ee6a8bd60ff7516e8d5ac56fba0b7b190fd76d94c33e1d09c6fff14d3849fa7af7c1c0093b1e319b059006cea747c44859c5b4b3fab65eebe3cd315f490d6239a7d6d24c631933896b9e0f37b79d381ff7feb211e16df5205b99e1cf7f324e77	2027-01-02 18:19:18.599685+00	\N	\N	f	\N	2027-01-02 18:19:18.626613+00	2027-01-02 18:19:18.600642+00	\N
01a2d7a0-a2f2-711f-90c6-12166d775ffb	01a2d7a0-a150-735b-a744-aff94b285bc9	f	paused	\N	\N	\N	\\x01f28fe6510f9f89b033ac669dc6169f3999efcedb6a55369f45f29bb0d3ffd11930e5a537361143d569b55f92b5ecb0dd02eaad26a92f51a26b80814ad4eb8fcd6d5a99abb992831b16753a9910440ae9dbc23358fcaf4837100e23e2128d566ab7f4b81697d11293dccac88ed39e1059723ed86ec570586e2d2d801bdfeac7282d4b5caece4cc081dcd51884dd3cdbacea11617404ad6c4d97a4e78b4a51ca5c3a8e40ecd79bec8b4e1853b0f04eb375e9b014441d67ecb56bc28cf3044be853ee448480ae65d60021fd9615ba054eae0ce708f49cde547c59d87d51205826f492915471a6f5eb49b4b0e633	2027-01-02 18:19:18.641816+00	\N	\N	f	\N	2027-01-02 18:19:18.641816+00	2027-01-02 18:19:18.642655+00	\N
01a2d7a0-a49a-7205-9e78-991d05c3461f	01a2d7a0-a482-751c-8cc7-aeec68c3f485	f	paused	\N	\N	\N	\\x01f28fe6510f9f89b07a7c65417df5a1b2b5cc94f960bf5682d0922914cf2770a24fb07ccf06bd5bdc02fa54403f36229ed3ca7fc20e74720b1b2eb8ac94b249b6520a15160b29adf938c38326d8a0df14131f7627ef0f1a06ac463eb3abd95de598476d775c4b0124082e16d3916e0bc73765c9d784ce1a88cbd598b3e96b9c51fbe3ad162e0c307ca971e5162aa01f87658c8d584ea8b84e4a980c9d9eb3c8cae7e2170fc018addfc6c7505528f20bf6ec2317a3a7a2983d2086d70e85cca6dcd99543dd3a4804ab0b5f3276ef96ee9022cda277b12faf7929a30250ccf92e128fe52760a0fd5de249a4f25d99e297a23569ca64fd08bd638ee5e7e5d89b785854104651ca650c9a6f8347a90f8a119a61ee2da8251b881993a6fb6e7ab98ab8e2947da7595841c95ec7d3ec5952fa347768340eaf573a5ae9a8ad983278622fd33815fdca93c4d21ec335ba59e3fe7a622dee6818b9112e6ba0e0162e1e493bdedb76	2027-01-02 18:19:19.06594+00	\N	\N	f	\N	2027-01-02 18:19:19.06594+00	2027-01-02 18:19:19.068158+00	\N
01a2d7a0-a4ab-766b-b171-0aa8e585942f	01a2d7a0-a482-751c-8cc7-aeec68c3f485	f	active	\N	\N	\N	\\x01f28fe6510f9f89b07937ece4c91b1173d8ae64500a29e67adf1164f56bca46a2c543dd3180ee58e249c6779214927c6869a53bef6a2b2eaf525c6c488fd85ffc11609db6fb47e512716e3cedfcde336d0f19539ddb87e75b137394a77eb827f0b7abbd2f37e649ce9a08fd0a585d6909af66c0e35f4a000739776e0765dc8ff9b435b0eab5f667aac61d16fbf3b336db1830538e1deca4dd96ffffc6daa8f97594a3057765354b2e993e9a73668a21ea7e4d900587ea8d4ecc3465329bd8f442eb96b246c47a33f7a1ea51fb4ca0e89b0bf4d9af145ebfb2655dd4e370868670a797c6c4cb6e56a388c8f0cd64901340f0b8e3154f4990f277b17b79c064266d7cf6a1d2a7f0da5594f7b3b56c9214fbea9827872bafba41ed8ee6ffde537c901dc7eeba80	2027-01-02 18:19:19.083336+00	\N	\N	f	\N	2027-01-02 18:19:19.083336+00	2027-01-02 18:19:19.089802+00	\N
01a2d7a0-a4c0-7383-b46b-f4ba4d6a29ab	01a2d7a0-a482-751c-8cc7-aeec68c3f485	f	active	\N	\N	\N	\\x01f28fe6510f9f89b05c41c8152f585a33f0b69704ab17309d37bb26f6a9a59e7da3111f6c1b3fb58e8abd96a50577e80a87f389729e6b524f4e9840e317999cdbc2dd1906766ea4496d21669cd9d99e8331b4bfe82b4dc8e66bdd59b846fca7568b582a687578e699d4867a6161e4cbcce56b3d22e35441d66754cd722aa62a0feb8cc08bec2f5a8f06f5c10ab06930c6d35cb9e918c5421f184d36e9068306572b5a51d206dc3edb3bc43aa79f2f745c940f144ba37c07f9d91978273301c9090e7d0b4f8824d146d771e4660a01d881f8e9dd277bc3f091647acb982ad93a47fc8ff9ed4cb8400dc2fbf3f25a30c0bc71e1bc553579cdd9af4e82ca3d40279d51f7d60f66346873a4fae18b6453ff8352757aea47b02ea1ef760d0a7ba9c3b65c1b6e88c061b66b75e2198b7d847ffef22ee5c46b8a66e570d4ae8239fdb049949935eb6ba42850e501205fa2bd53c58a68c32ba4bfca214d9c9ed123a1dc9d20bf6d7a87244fae14371646dd0660a07f30c71cdef0e67ca03fea1880fc6d0a50906e9fcfc5adfc3a6ae741	2027-01-02 18:19:19.103758+00	\N	\N	f	\N	2027-01-02 18:19:19.103758+00	2027-01-02 18:19:19.110699+00	\N
01a2d7a0-a4d8-767a-b7c2-6a4a001195bd	01a2d7a0-a482-751c-8cc7-aeec68c3f485	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0aaf5ae3151cfb68b6cf824d80e3863e8fd06160b1cf000490c3101fbef60d2cc21151fad17c1d945b65cf8b1d5d0b5539f9b580659a6ddf5f8b3fe6f1c26532932656e5fd6beed0a975a7c30128fbd40bc1871bd3bcc53565519b2190c992cce8bbe00db6750993871d3ac016e3c3e98056646645f06ada8211de35b1ed9823355fcf4a6fb41c75ca9137f25d99a26836ac173ab4f08ae4b754baf4cdcee56253230e5424b7408ddebd99db81e569fbaa6e6916d3bb26dacddf6e04c3916ef4fca849e1b3de75aea7ffab7f9e2b87f888cae6d3d531cb42b99ac53477405389ed21857f95e999b9f4cca161beccea5a1f8fe860265c60ad1729b1007957d40	2027-01-02 18:19:19.12798+00	\N	\N	f	\N	2027-01-02 18:19:19.12798+00	2027-01-02 18:19:19.136609+00	\N
01a2d7a0-a4f2-70d3-8e3a-97f4d2e9ef0a	01a2d7a0-a482-751c-8cc7-aeec68c3f485	f	active	\N	\N	\N	\\x01f28fe6510f9f89b078b85bea1e5f4897f0e1613fb57636bde8c88ccad932e55cd48f6d2b793c5bbfa13c70c0238f06abfdd93725d3495eb29a554e9ac6987897ef646218f6d859e3f29c10e19e69f2ac6d1b0b5d75e751135259ac119e56ee6a32231b3ab6bb039379c7bebd0f361dced4902015990829730d9cb6ddac8809d3664be854a9c39180ce170842bc49cc7cd77403662f2acddb03869ae5ff7e17b988565f4674c5090f604ed813de6e58da9f8df32cf5352c148ddefcb91609a9ad073ef3bcd1e6318a11d9860543ed802faac00c9e13c537d4441058da456c6c9946cbc1374f29aa7765e6c1ef214e0148ce34090d23edca44e26f51ff570733291ec68a8e83	2027-01-02 18:19:19.154542+00	\N	\N	t	\N	2027-01-02 18:19:19.154542+00	2027-01-02 18:19:19.15515+00	\N
01a2d7a0-af96-714d-b954-74dd7093b0a6	01a2d7a0-af67-75ea-8587-31587254b06f	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0cb63201e2119c05eed5c55c2e247edb1772cb477b3e407fa4324d3b310bfb0c0fce2736908fd1a9f5946b04ed772174437ec3ca620c163eadb95b6c54623bba7943425acca9edd23745f11b81432281cb155827f6b595b70119f5d6da58cbe328e73189e8902ee69dd051d73f16136180a6a40b4655ab81f01162b495c7241fe1d39c255396c99706a9288501b70a716c061c5cbce96e64e0746470cba6d4a43c26dc95eff9aa8df9dd5d520cc9663267fa1437c75c23096b63dbb7db5227e5b5918cb19c92f1d7e61a553ef0cea15f4014b588c51a726f4ba191ba9339e6b099909960d5b87777c75e1fa2eacf121e1b936e13cc1321af74b9ffd8eb4204f76b0f679be159ae525b0f947eefa9c6bdf33438f2044368f27a37f002af6824f135d74d4f8ed87ecb0cafd39a6ad1bd822f19b2b5b8d6a2454dfac795e94bbcbf9da0b8747782034bb60efd0aeefdd510bd23a506614445ea9c60f34c526b6acace93e1884571c849d067cbdcbdbd2a91d25aab4f122c24b0ec0467ffc86c596373e7f35c00c31a23b6ad4afbe936bd0f45643e2d2f55a011277725fa4ffcce00b16dde25309e848d62a59a5598cc573e044bdead1	2027-01-02 18:19:21.877692+00	\N	\N	f	\N	2027-01-02 18:19:21.915347+00	2027-01-02 18:19:21.885396+00	\N
01a2d7a0-b053-75f2-a9b1-14db6a041a45	01a2d7a0-af67-75ea-8587-31587254b06f	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0c9bdace4a4da3166d2a6da89672eda7fc5126b7a9a3d4dfb357160402f257f0914e93a707058a52da71e0b3ea67a72d5877ea03e043eabf29b139889c7a8290df8a6b12d689967898b860489c82969b2d50ae54a2ed743af7c6da118e9ab1ae5bb496295910bb3bbcda8ba5fb8569920a0fe064ec1e3852c206479f94252fa1caef8b903cb2a7bbef98a5127c688b7bcbbcd103f5aab9f1ae75c8d788426617d2d58c465819d80a8bdb9464473e92e514e247a9c80c00f7f44b28a4355ef11b6640661d319ccf14fc3a241a1195b597902c2becccbff197c50670c447a401f8ca047383e410e2f1d9f0c078c2c2f27844063a1a911596d93b52cc513	2027-01-02 18:19:22.066608+00	\N	\N	f	\N	2027-01-02 18:19:22.066608+00	2027-01-02 18:19:22.070015+00	\N
01a2d7a0-b11c-75f8-b3aa-bdb42dedce4d	01a2d7a0-af67-75ea-8587-31587254b06f	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0af7750c1e7ac042ead0c916de0d2b0f37953e91cf041184691611816ac7b7cab2f69cde5e70b9a2b18317db130eca25d3bffdff9a00fa26a80b1aa11414e818ebaaa20a502c26223cd04beb5497cc1d575eef7b0216d359046ab2807e6ee989a275a0ace079102a5a572acc17a79d9d1a26ecad29ef1ffe589a779042ae847e85c448f2a6807b4aea6a30fceae947f1fa7dfe435e3bfd7c6cc7201f9eacfd02d0959b358e55c5c7c49815acd009a4357833f120f59ad41e6affc08fc4240eb1f0e57d3584047a9c24f29cd6cb0cf94e097776bf7f0c4233361e85149eb1d75ed6ffc5c10a773a26b84accc1d5e03cf82e4b0511eea2ca5e4b128d3f76b800455cd9449de0398061548bf84a406e1040b945914210048c383421ebc79	2027-01-02 18:19:22.267841+00	\N	\N	f	\N	2027-01-02 18:19:22.267841+00	2027-01-02 18:19:22.270529+00	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-af67-75ea-8587-31587254b06f	f	active	\N	\N	\N	\\x01f28fe6510f9f89b014bfa4fec605b89c5aeff53f6d0c76424d9468cced76745f508ae72a74351cc022a926e640bc1910070b056309d3af04a1b4690b951cf2cb06374a85b412b2ca121ea79db831f4e6c5d426ba2badb6e2623f3fe4e5240288c410fa3565e8ec929ef3f663281c0981dbc39add0e3320e13c7a80e57a96cd4ad7a691ef88f347b9696466cdf20325cd431285b4d003350cae19d98dec41b77745969ebed663f780ca94c1d571afb09146d6165e83afdc7cdd2b0a582a949cfe282d918c1d5b39960bdef6e62836855fe9342bc486139b06e571c17c92b252379115023b8a049ce10f51410984b3c3dfb59408dfe2b230f9711f580201804520cc69f434885b6bcf31c27e63d8df26881e87bbad2b3c83	2027-01-02 18:19:22.428556+00	\N	\N	f	\N	2027-01-02 18:19:22.776918+00	2027-01-02 18:19:22.768463+00	\N
01a2d7a0-b41a-760d-9e8e-435b7af81e2a	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	f	active	\N	\N	\N	\\x01f28fe6510f9f89b04f550df2c7f4195d826b74bf9f2dcdc4097c6535edd2663cde4f1fb3b84d476142e53511f90a2aa03ff6f708495e41da7fb1d4b7ea8f57b18d06a43c4cae2e47877bb696dfd73a7d2e93e2ccc97671dec9863c64b0be976d2b5495412e262a2a9e0ea8aca56e318122a542e808eff1d40e5c928ba5d9475465af2bc3808372d04ef1f3f4951b900adeac8014b64f912db53caace0de72b07dac3951e10a33f0346b65c7ac68247cd8c78a6dbe34895ee00700316a9e72062d10d224736009f2c340e03760f563a7842292c42da590e30422c0a86f7305af7322686adedfa3d7089e53edae911fb4408e144d85ea57dd3a3	2027-01-02 18:19:23.033187+00	2027-01-02 18:19:23.896485+00	the receiver answered 500 Internal Server Error	f	\N	2027-01-02 18:19:23.033187+00	2027-01-02 18:19:23.034467+00	\N
\.
COPY public.event_1798913954400_1806689954400 (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key, killbill_form, traceparent, body, idempotency_key, erased, channels, payload_expires_at) FROM stdin;
01a2d7a0-a199-753c-b587-3f8ec132e0ad	01a2d7a0-a150-735b-a744-aff94b285bc9	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2d7a0-a18d-70e0-bb04-ec35a782f45c	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132643761302d613138642d373065302d626230342d656333356137383266343563222c226d65746144617461223a227b5c226b65795c223a5c225045525f54454e414e545f434f4e4649475c227d227d	\N	f	\N	\N
01a2d7a0-a219-707a-b2d8-511f8bd91bc7	01a2d7a0-a150-735b-a744-aff94b285bc9	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2d7a0-a1ed-7573-83cb-8769dbe968e2	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132643761302d613165642d373537332d383363622d383736396462653936386532222c226d65746144617461223a227b5c226b65795c223a5c22434154414c4f475c227d227d	\N	f	\N	\N
01a2d7a0-a330-75f2-bf99-8c4cdfcf86c8	01a2d7a0-a150-735b-a744-aff94b285bc9	invoice.paid	7	\N	\N	\N	f	\N	\\x7b2022616d6f756e74223a2034392e3930303030303030302c20226964223a20393030373139393235343734303939332c20226e616d65223a20225a6fc3ab205c7530303030203c623e22207d	k	f	\N	\N
01a2d7a0-a502-7621-b78c-65c3e52ff602	01a2d7a0-a482-751c-8cc7-aeec68c3f485	personal	\N	\N	\N	\N	f	\N	\\x6e756c6c	\N	t	{us}	\N
01a2d7a0-a51f-71c6-8224-dcd42d74ecc8	01a2d7a0-a482-751c-8cc7-aeec68c3f485	paid	\N	\N	\N	\N	f	\N	\\x7b22616d6f756e74223a327d	\N	f	{eu}	\N
01a2d7a0-af8c-75e8-ae15-23280b33b40f	01a2d7a0-af67-75ea-8587-31587254b06f	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2d7a0-af8a-7766-b05f-f9dbbc966a34	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132643761302d616638612d373736362d623035662d663964626263393636613334222c226d65746144617461223a227b5c226b65795c223a5c225045525f54454e414e545f434f4e4649475c227d227d	\N	f	\N	\N
01a2d7a0-afd2-7038-aa9e-1470430e9a22	01a2d7a0-af67-75ea-8587-31587254b06f	retried	\N	\N	\N	\N	f	\N	\\x31	\N	f	\N	\N
01a2d7a0-b079-707a-871f-23fd40046e6a	01a2d7a0-af67-75ea-8587-31587254b06f	ordered	\N	\N	\N	\N	f	\N	\\x30	\N	f	\N	\N
01a2d7a0-b083-7147-962b-341ba954e2ef	01a2d7a0-af67-75ea-8587-31587254b06f	ordered	\N	\N	\N	\N	f	\N	\\x31	\N	f	\N	\N
01a2d7a0-b09b-7230-a63c-d80cf963c38f	01a2d7a0-af67-75ea-8587-31587254b06f	ordered	\N	\N	\N	\N	f	\N	\\x32	\N	f	\N	\N
01a2d7a0-b0e1-70ce-a032-d759f4c2f548	01a2d7a0-af67-75ea-8587-31587254b06f	ordered	\N	\N	\N	\N	f	\N	\\x33	\N	f	\N	\N
01a2d7a0-b134-75c4-bfd9-156710b90594	01a2d7a0-af67-75ea-8587-31587254b06f	controlled	\N	\N	\N	\N	f	\N	\\x7b7d	\N	f	\N	\N
01a2d7a0-b1d6-7280-abde-2b0661b47d01	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x30	\N	f	\N	\N
01a2d7a0-b1df-75f2-913c-bca13dddd85d	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x31	\N	f	\N	\N
01a2d7a0-b1e9-76bd-897b-bc54a921898f	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x32	\N	f	\N	\N
01a2d7a0-b1ec-7471-b58a-ae4ebe80f2a5	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x33	\N	f	\N	\N
01a2d7a0-b1f0-70e3-9c8d-57f19fc0a8b4	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x34	\N	f	\N	\N
01a2d7a0-b1f3-7431-b906-04c54b1b72bf	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x35	\N	f	\N	\N
01a2d7a0-b1fd-7339-9d41-7b0aa5a3fb94	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x36	\N	f	\N	\N
01a2d7a0-b202-73cf-a10d-e2f0acb51793	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x37	\N	f	\N	\N
01a2d7a0-b206-7506-984f-d9b78cd9b6e7	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x38	\N	f	\N	\N
01a2d7a0-b209-7315-afac-d36c2f609a88	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x39	\N	f	\N	\N
01a2d7a0-b212-755f-b461-1868c8f90cee	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3130	\N	f	\N	\N
01a2d7a0-b216-77f8-a3cd-ab6f9d5af6a0	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3131	\N	f	\N	\N
01a2d7a0-b21b-764b-a9b6-deaef8ad82ae	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3132	\N	f	\N	\N
01a2d7a0-b225-7120-b2e0-3b6a938fd4cc	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3133	\N	f	\N	\N
01a2d7a0-b22a-7308-8bc4-70e35367b429	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3134	\N	f	\N	\N
01a2d7a0-b235-7651-a166-c391b7915aa9	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3135	\N	f	\N	\N
01a2d7a0-b239-7606-a8a7-c54845b7e25d	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3136	\N	f	\N	\N
01a2d7a0-b23c-7227-89ec-57cc5f63ddfd	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3137	\N	f	\N	\N
01a2d7a0-b241-761b-8fe5-4b320738d381	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3138	\N	f	\N	\N
01a2d7a0-b24a-778b-b564-7b27dcb0efe0	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3139	\N	f	\N	\N
01a2d7a0-b254-7652-ada4-5921797455b0	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3230	\N	f	\N	\N
01a2d7a0-b258-757f-a07e-1ddfa38fe8fc	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3231	\N	f	\N	\N
01a2d7a0-b25e-77bb-9b26-70ab8ac90158	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3232	\N	f	\N	\N
01a2d7a0-b268-7021-a989-a3770f4690fc	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3233	\N	f	\N	\N
01a2d7a0-b26e-7383-ac95-6f11fa168aed	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3234	\N	f	\N	\N
01a2d7a0-b275-706a-89b7-5320ecaabf5c	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3235	\N	f	\N	\N
01a2d7a0-b27e-717d-9817-28a0aeef9716	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3236	\N	f	\N	\N
01a2d7a0-b285-7364-b0dc-67a803fb3698	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3237	\N	f	\N	\N
01a2d7a0-b291-7720-be60-26cd6a3a0cf0	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3238	\N	f	\N	\N
01a2d7a0-b298-70ec-a1d7-746aadb111eb	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3239	\N	f	\N	\N
01a2d7a0-b2a9-71cc-b175-fb83e6aae98d	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3330	\N	f	\N	\N
01a2d7a0-b2b2-753f-be87-8c83c8f800e3	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3331	\N	f	\N	\N
01a2d7a0-b2b8-7481-bc11-cf9d7aa1e34c	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3332	\N	f	\N	\N
01a2d7a0-b2c5-75a2-89d9-5288c98763c9	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3333	\N	f	\N	\N
01a2d7a0-b2cd-7042-a238-cc4a312e0a33	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3334	\N	f	\N	\N
01a2d7a0-b2d5-72e7-8785-52d04780bdbb	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3335	\N	f	\N	\N
01a2d7a0-b2e1-755c-89b7-cd4b6e52e337	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3336	\N	f	\N	\N
01a2d7a0-b2e5-734c-94ff-761bea9bd5a6	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3337	\N	f	\N	\N
01a2d7a0-b2ea-71dc-837a-4d4054dfb115	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3338	\N	f	\N	\N
01a2d7a0-b2f0-77c3-b30d-b7aee39e79be	01a2d7a0-af67-75ea-8587-31587254b06f	recovered	\N	\N	\N	\N	f	\N	\\x3339	\N	f	\N	\N
01a2d7a0-b409-726a-bc06-4c0f99f5b134	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2d7a0-b400-74fa-8d0d-4534ffcfbdc6	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132643761302d623430302d373466612d386430642d343533346666636662646336222c226d65746144617461223a227b5c226b65795c223a5c225045525f54454e414e545f434f4e4649475c227d227d	\N	f	\N	\N
01a2d7a0-b42c-7562-a3c1-25e8c7088d75	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	invoice.paid	\N	\N	\N	\N	f	\N	\\x30	\N	f	\N	\N
01a2d7a0-b495-73d3-ac05-477c8f60dfe8	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	invoice.paid	\N	\N	\N	\N	f	\N	\\x31	\N	f	\N	\N
01a2d7a0-b507-72f1-ad4c-e78ce0e91da4	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	invoice.paid	\N	\N	\N	\N	f	\N	\\x32	\N	f	\N	\N
01a2d7a0-b578-73d3-ac81-26168e74ee47	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	invoice.paid	\N	\N	\N	\N	f	\N	\\x33	\N	f	\N	\N
01a2d7a0-b5b2-70fd-a481-5f97d8eda42c	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	invoice.paid	\N	\N	\N	\N	f	\N	\\x34	\N	f	\N	\N
01a2d7a0-b620-71f9-a080-4a5cd211d6b8	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	invoice.paid	\N	\N	\N	\N	f	\N	\\x35	\N	f	\N	\N
01a2d7a0-b693-72d3-b199-057d872e7b36	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	invoice.paid	\N	\N	\N	\N	f	\N	\\x36	\N	f	\N	\N
01a2d7a0-b6e5-7372-96e6-2e95bb209800	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	invoice.paid	\N	\N	\N	\N	f	\N	\\x37	\N	f	\N	\N
01a2d7a0-b730-7119-90ad-2a922170010d	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	invoice.paid	\N	\N	\N	\N	f	\N	\\x38	\N	f	\N	\N
01a2d7a0-b76d-727d-b470-6d08572d3128	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	invoice.paid	\N	\N	\N	\N	f	\N	\\x39	\N	f	\N	\N
01a2d7a0-b841-7329-906c-6041b0e2fee0	01a2d7a0-b82f-729f-b7b1-c0ebfb7afd6b	invoice.paid	\N	\N	\N	\N	f	\N	\\x7b7d	\N	f	\N	\N
\.
COPY public.event_1806689954400_1814465954400 (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key, killbill_form, traceparent, body, idempotency_key, erased, channels, payload_expires_at) FROM stdin;
\.
COPY public.event_rest (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key, killbill_form, traceparent, body, idempotency_key, erased, channels, payload_expires_at) FROM stdin;
\.
COPY public.followed_tenant (source, record_id, tenant_id, checksum, secret, callback, config, refused_callback, warnings, has_refusals) FROM stdin;
billing	1	e9672590-21b5-4623-ab7c-22fd13889c67	-1052439221	\\x1dd1ef7184aacfe389605399d8a016baf056efbf42781e478a73bfb5b46c112a	\\x732594ad7bd1d7003818d0531647a169aee7bbf8af9d13b5bfc9291848936a5e	\\xd88038ab4af0cf364d7afe9c29ee8faef9aa794c3166ebd60ae16cf128558c89	\N	{"tenant imported: both Kill Bill and Pushcart send its events; delete its callback in Kill Bill"}	f
\.
COPY public.history_1798913954400_1806689954400 (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error, response, plugin_log, plugin_state, manual, recovered) FROM stdin;
01a2d7a0-a330-75f2-bf99-8c4cdfcf86c8	01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a2c8-7288-9df4-7a212308d7a1	2027-01-02 18:19:18.70424+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N	\N	\N
01a2d7a0-a330-75f2-bf99-8c4cdfcf86c8	01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a246-7437-8e17-cbaed4f85150	2027-01-02 18:19:18.710395+00	1	15	delivered	200	\N	\\x6e6f	\N	\N	\N	\N
01a2d7a0-a330-75f2-bf99-8c4cdfcf86c8	01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a293-77a8-9648-85ebf11aa8b1	2027-01-02 18:19:18.711691+00	1	12	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
01a2d7a0-a330-75f2-bf99-8c4cdfcf86c8	01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a293-77a8-9648-85ebf11aa8b1	2027-01-02 18:19:18.779067+00	2	5	failed	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
01a2d7a0-afd2-7038-aa9e-1470430e9a22	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-af96-714d-b954-74dd7093b0a6	2027-01-02 18:19:21.942702+00	1	7	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
01a2d7a0-b079-707a-871f-23fd40046e6a	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b053-75f2-a9b1-14db6a041a45	2027-01-02 18:19:22.117296+00	1	10	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
01a2d7a0-b134-75c4-bfd9-156710b90594	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b11c-75f8-b3aa-bdb42dedce4d	2027-01-02 18:19:22.296828+00	1	24	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	{"calls":[{"plugin":"fee","call":"priorCall","replaced":["payload"]}],"sent":{"endpointId":"01a2d7a0-b11c-75f8-b3aa-bdb42dedce4d","body":"{\\"fee\\":\\"2.50\\"}"}}	\N	\N	\N
01a2d7a0-b2b8-7481-bc11-cf9d7aa1e34c	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.682573+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N	\N	\N
01a2d7a0-b2c5-75a2-89d9-5288c98763c9	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.693551+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N	\N	\N
01a2d7a0-b2cd-7042-a238-cc4a312e0a33	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.703739+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N	\N	\N
01a2d7a0-b2d5-72e7-8785-52d04780bdbb	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.711415+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N	\N	\N
01a2d7a0-b2e1-755c-89b7-cd4b6e52e337	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.721746+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N	\N	\N
01a2d7a0-b2e5-734c-94ff-761bea9bd5a6	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.724917+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N	\N	\N
01a2d7a0-b2ea-71dc-837a-4d4054dfb115	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.732482+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N	\N	\N
01a2d7a0-b2f0-77c3-b30d-b7aee39e79be	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.738072+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N	\N	\N
01a2d7a0-b1d6-7280-abde-2b0661b47d01	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.453816+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b1df-75f2-913c-bca13dddd85d	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.462918+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b1e9-76bd-897b-bc54a921898f	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.473326+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b1ec-7471-b58a-ae4ebe80f2a5	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.476457+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b1f0-70e3-9c8d-57f19fc0a8b4	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.480715+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b1f3-7431-b906-04c54b1b72bf	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.483665+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b1fd-7339-9d41-7b0aa5a3fb94	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.493686+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b202-73cf-a10d-e2f0acb51793	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.498305+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b206-7506-984f-d9b78cd9b6e7	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.502075+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b209-7315-afac-d36c2f609a88	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.505759+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b212-755f-b461-1868c8f90cee	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.514657+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b216-77f8-a3cd-ab6f9d5af6a0	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.517998+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b21b-764b-a9b6-deaef8ad82ae	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.52447+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b225-7120-b2e0-3b6a938fd4cc	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.533422+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b22a-7308-8bc4-70e35367b429	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.54046+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b235-7651-a166-c391b7915aa9	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.549275+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b239-7606-a8a7-c54845b7e25d	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.553167+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b23c-7227-89ec-57cc5f63ddfd	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.556776+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b241-761b-8fe5-4b320738d381	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.562902+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b24a-778b-b564-7b27dcb0efe0	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.570545+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b254-7652-ada4-5921797455b0	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.58016+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b258-757f-a07e-1ddfa38fe8fc	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.585304+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b25e-77bb-9b26-70ab8ac90158	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.591945+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b268-7021-a989-a3770f4690fc	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.600417+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b26e-7383-ac95-6f11fa168aed	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.606321+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b275-706a-89b7-5320ecaabf5c	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.616449+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b27e-717d-9817-28a0aeef9716	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.622559+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b285-7364-b0dc-67a803fb3698	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.632351+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b291-7720-be60-26cd6a3a0cf0	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.64223+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b298-70ec-a1d7-746aadb111eb	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.649488+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b2a9-71cc-b175-fb83e6aae98d	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.665056+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b2b2-753f-be87-8c83c8f800e3	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.674588+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N	\N	t
01a2d7a0-b1d6-7280-abde-2b0661b47d01	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:22.912337+00	1	5	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
01a2d7a0-b42c-7562-a3c1-25e8c7088d75	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	01a2d7a0-b41a-760d-9e8e-435b7af81e2a	2027-01-02 18:19:23.055076+00	1	9	failed	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
01a2d7a0-b495-73d3-ac05-477c8f60dfe8	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	01a2d7a0-b41a-760d-9e8e-435b7af81e2a	2027-01-02 18:19:23.166082+00	1	4	failed	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
01a2d7a0-b507-72f1-ad4c-e78ce0e91da4	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	01a2d7a0-b41a-760d-9e8e-435b7af81e2a	2027-01-02 18:19:23.273168+00	1	8	failed	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
01a2d7a0-b578-73d3-ac81-26168e74ee47	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	01a2d7a0-b41a-760d-9e8e-435b7af81e2a	2027-01-02 18:19:23.388248+00	1	5	failed	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
01a2d7a0-b5b2-70fd-a481-5f97d8eda42c	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	01a2d7a0-b41a-760d-9e8e-435b7af81e2a	2027-01-02 18:19:23.444244+00	1	10	failed	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
01a2d7a0-b620-71f9-a080-4a5cd211d6b8	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	01a2d7a0-b41a-760d-9e8e-435b7af81e2a	2027-01-02 18:19:23.553582+00	1	8	failed	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
01a2d7a0-b693-72d3-b199-057d872e7b36	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	01a2d7a0-b41a-760d-9e8e-435b7af81e2a	2027-01-02 18:19:23.677822+00	1	10	failed	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
01a2d7a0-b6e5-7372-96e6-2e95bb209800	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	01a2d7a0-b41a-760d-9e8e-435b7af81e2a	2027-01-02 18:19:23.75712+00	1	6	failed	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
01a2d7a0-b730-7119-90ad-2a922170010d	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	01a2d7a0-b41a-760d-9e8e-435b7af81e2a	2027-01-02 18:19:23.829012+00	1	6	failed	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
01a2d7a0-b76d-727d-b470-6d08572d3128	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	01a2d7a0-b41a-760d-9e8e-435b7af81e2a	2027-01-02 18:19:23.886576+00	1	6	failed	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
01a2d7a0-b1df-75f2-913c-bca13dddd85d	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:23.909726+00	1	4	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N	\N	\N
\.
COPY public.history_1806689954400_1814465954400 (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error, response, plugin_log, plugin_state, manual, recovered) FROM stdin;
\.
COPY public.history_rest (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error, response, plugin_log, plugin_state, manual, recovered) FROM stdin;
\.
COPY public.idempotency (tenant_id, key, content, event_id, expires_at) FROM stdin;
01a2d7a0-a150-735b-a744-aff94b285bc9	\\x42d9f8b63022a2b1a4f0869d68680ebb7ac39693aec2a83099c51f96289cccfe	\\x9fcf5c523e2175f142cc1651516ddecdc3f9d74c94be65662087c6a521356d4a	01a2d7a0-a330-75f2-bf99-8c4cdfcf86c8	2027-01-03 19:19:18.70424+00
\.
COPY public.idempotent_request (key, id, tenant_id, started_at, object, request, answer) FROM stdin;
\\xc51e1f84a79e7389012dd17f9bdedb746f4e390b819bc7f4e56fcd467e33aab4	01a2d7a0-9a9c-7450-8ef5-46e000231bb5	\N	2027-01-02 18:19:16.554017+00	key.create 01a2d7a0-9acc-77c5-8b70-f69ffde3b414	\\x01f28fe6510f9f89b01484048eb06f3e14e9d4f5bbcb50c5afb0b503ac39f76c5c795fd8f229f182ebefb44c46ce3d01c7f5a2a975800f79545a60d243c5100cd91a02d25d7e7be4135156aee1572d7b71	\\x01f28fe6510f9f89b081dc9b0731a65f2cb47530bedc8733bf804dd450151720088bc7aba0fb5cb2b16032642b2099e2d1afb4c7ce1f03838111457235e3122cee9ea1e31b543e132c1b16c2dce1e6ff18e4fd97b90297ee7a1b097da9c95a5813840f6cef5ccbdc2f6bd7d49083648feff329d5f0b22b8bacd24fae4103f5a22103077e8eab4daed0d346b8f744a53bd6f9abf2e67cbc4aef7b5629534fae7dc34a6e8412c1c127348e122171c928a3bacd3ca369d110c6951cac9922dc5a567de6c916b64eb1096c9e6a52c108048b3cc0fb1191a95bc81fc48f0860c0be36672ea9d0f353be129460945341be0954be3dbacd52
\.
COPY public.imported_object (organization, name, digest) FROM stdin;
org_23rb8YdGqMT0qIzpgGwdXfHirMu	ep_3OKJ9n1nsCEnlDMswSrUd000001	\\x10002371519679bb91ccce39f7db6afa464fd29fd882c20aaf652686fb457deb
org_23rb8YdGqMT0qIzpgGwdXfHirMu	app_3OKJ9n1nsCEnlDMswSrUd000001	\\x9c8c7396ff566acc77ec286473e3e791d5e31dc95adef8797a47dd452988fc27
\.
COPY public.imported_row (tenant_id, digest) FROM stdin;
e9672590-21b5-4623-ab7c-22fd13889c67	\\x732594ad7bd1d7003818d0531647a169aee7bbf8af9d13b5bfc9291848936a5e
e9672590-21b5-4623-ab7c-22fd13889c67	\\xd88038ab4af0cf364d7afe9c29ee8faef9aa794c3166ebd60ae16cf128558c89
\.
COPY public.key_check (label, first_used_at) FROM stdin;
\\x01f28fe6510f9f89b0	2027-01-02 18:19:14.967044+00
\.
COPY public.node (id, name, version, started_at, seen_at, polls) FROM stdin;
01a2d7a0-9646-75f0-a728-c7d159b710de	vm:31024	0.2.0	2027-01-02 18:19:15.540775+00	2027-01-02 18:19:23.629056+00	f
\.
COPY public.notice (node_id, payload, sent_at) FROM stdin;
\.
COPY public.plugin (id, name, revision, sealed, updated_at) FROM stdin;
01a2d7a0-9a23-703c-82fc-49fad287f287	fee	0142994a-63bc-4321-a42a-5ce2c03ac197	\\x01f28fe6510f9f89b085b5c76eadcec9267fe720c6cf34cab24b7dfc5150128ede628d92e4fc23b2568f370cdf1ceb8c92573841c76d691842ba3318b55e2399e7d6107ce75a7a8b077438455d3ae586dc686a7de8b0631a8c0573ee86121798c45381bd16fb043bd50dba2f6e4fcb1b8aeea1b4c9d0a7f95baf104a82264e643f2374e27036b9302e3d541f5cb4df388a559dd33cc3bf1141bba4b99ed2a87dc165943b52fa3b25c7cd993523505da5d695f547aeef32690ad5dddc858231d87665d7d63e736879dd7e5392	2027-01-02 18:19:16.361386+00
01a2d7a0-9a6f-7754-b855-e2a3136aaeb7	service	95b5e481-8593-4748-b399-c3656254c88f	\\x01f28fe6510f9f89b0a4ede5dcebcf02c1736a544cfc117885af2409531213b90693510ab91ec438b3a7495d071d34248bd885161961f6cd6e0bd8c483ba145c26b6516e587d61d88f46ddf75d000f9708820e367c24f7e364a9a877d63fd3cd1047609edeb6bce282c8b84adf02133acf21f2d7fc1138f631aa81ecdcb174fac0aec7e01b4c421b4f9ca7842add7264775c6175642280ec9c6a50b0145d03cfed07bd12a74a838c7142b74a05081da8aaea6e6422ad3d23fcda8538b1dfbec67e	2027-01-02 18:19:16.457493+00
\.
COPY public.queue (endpoint_id, event_id, tenant_id, due_at, started_at, lease_token, lease_until, attempt_count, steps_used, extra, resume_at, resume_outcome, ordering_key, "position", plugin_state) FROM stdin;
01a2d7a0-a2f2-711f-90c6-12166d775ffb	01a2d7a0-a330-75f2-bf99-8c4cdfcf86c8	01a2d7a0-a150-735b-a744-aff94b285bc9	2027-01-02 18:19:18.70424+00	2027-01-02 18:19:18.70424+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-a49a-7205-9e78-991d05c3461f	01a2d7a0-a51f-71c6-8224-dcd42d74ecc8	01a2d7a0-a482-751c-8cc7-aeec68c3f485	2027-01-02 18:19:19.199019+00	2027-01-02 18:19:19.199019+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-a4f2-70d3-8e3a-97f4d2e9ef0a	01a2d7a0-a51f-71c6-8224-dcd42d74ecc8	01a2d7a0-a482-751c-8cc7-aeec68c3f485	2027-01-02 18:19:19.199019+00	2027-01-02 18:19:19.199019+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b053-75f2-a9b1-14db6a041a45	01a2d7a0-b083-7147-962b-341ba954e2ef	01a2d7a0-af67-75ea-8587-31587254b06f	\N	2027-01-02 18:19:22.115182+00	\N	\N	0	0	f	\N	\N		2	\N
01a2d7a0-b053-75f2-a9b1-14db6a041a45	01a2d7a0-b09b-7230-a63c-d80cf963c38f	01a2d7a0-af67-75ea-8587-31587254b06f	\N	2027-01-02 18:19:22.161093+00	\N	\N	0	0	f	\N	\N		3	\N
01a2d7a0-b053-75f2-a9b1-14db6a041a45	01a2d7a0-b0e1-70ce-a032-d759f4c2f548	01a2d7a0-af67-75ea-8587-31587254b06f	\N	2027-01-02 18:19:22.209436+00	\N	\N	0	0	f	\N	\N		4	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b1e9-76bd-897b-bc54a921898f	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b1ec-7471-b58a-ae4ebe80f2a5	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b1f0-70e3-9c8d-57f19fc0a8b4	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b1f3-7431-b906-04c54b1b72bf	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b1fd-7339-9d41-7b0aa5a3fb94	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b202-73cf-a10d-e2f0acb51793	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b206-7506-984f-d9b78cd9b6e7	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b209-7315-afac-d36c2f609a88	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b212-755f-b461-1868c8f90cee	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b216-77f8-a3cd-ab6f9d5af6a0	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b21b-764b-a9b6-deaef8ad82ae	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b225-7120-b2e0-3b6a938fd4cc	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b22a-7308-8bc4-70e35367b429	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b235-7651-a166-c391b7915aa9	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b239-7606-a8a7-c54845b7e25d	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b23c-7227-89ec-57cc5f63ddfd	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b241-761b-8fe5-4b320738d381	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b24a-778b-b564-7b27dcb0efe0	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b254-7652-ada4-5921797455b0	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b258-757f-a07e-1ddfa38fe8fc	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b25e-77bb-9b26-70ab8ac90158	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b268-7021-a989-a3770f4690fc	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b26e-7383-ac95-6f11fa168aed	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b275-706a-89b7-5320ecaabf5c	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b27e-717d-9817-28a0aeef9716	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b285-7364-b0dc-67a803fb3698	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b1d6-7280-abde-2b0661b47d01	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:24.24413+00	2027-01-02 18:19:22.882846+00	\N	\N	1	1	f	\N	\N	\N	\N	\N
01a2d7a0-af96-714d-b954-74dd7093b0a6	01a2d7a0-afd2-7038-aa9e-1470430e9a22	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:24.24413+00	2027-01-02 18:19:21.937873+00	\N	\N	1	1	f	\N	\N	\N	\N	\N
01a2d7a0-b053-75f2-a9b1-14db6a041a45	01a2d7a0-b079-707a-871f-23fd40046e6a	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:24.24413+00	2027-01-02 18:19:22.105394+00	\N	\N	1	1	f	\N	\N		1	\N
01a2d7a0-b11c-75f8-b3aa-bdb42dedce4d	01a2d7a0-b134-75c4-bfd9-156710b90594	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:24.24413+00	2027-01-02 18:19:22.292812+00	\N	\N	1	1	f	\N	\N	\N	\N	\\x01f28fe6510f9f89b073a5f659cf4597ec62fb6e64f174a1ee512bd069d75012e9c4953ba5b9809b4be6978dee91706e94dde5c89715ee0ae19f74d080bc5a25d07fae97e2b8b9940fc9a6465fb75dc599d9c4c8254d751ced9c0a33353523640c71f274ccda7ea83343
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b1df-75f2-913c-bca13dddd85d	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:24.24413+00	2027-01-02 18:19:22.882846+00	\N	\N	1	1	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b291-7720-be60-26cd6a3a0cf0	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b298-70ec-a1d7-746aadb111eb	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b2a9-71cc-b175-fb83e6aae98d	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b2b2-753f-be87-8c83c8f800e3	01a2d7a0-af67-75ea-8587-31587254b06f	2027-01-02 18:19:22.882846+00	2027-01-02 18:19:22.882846+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
\.
COPY public.recovery (id, tenant_id, endpoint_id, next_event, end_event, failed_by, fed_at, batch, include, postponed_until) FROM stdin;
642849b0-8208-4107-a055-e6013d7c6370	01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	01a2d7a0-b2b8-7481-bc11-cf9d7aa1e34c	01a2d7a5-4709-0000-0000-000000000000	2027-01-02 18:19:23.793+00	2027-01-02 18:19:22.882846+00	32	{failed}	\N
\.
COPY public.replay (id, at, tenant_id, event_id) FROM stdin;
01a2d7a0-b382-71e6-94c5-34347fe0029d	2027-01-02 18:19:22.882695+00	01a2d7a0-af67-75ea-8587-31587254b06f	\N
\.
COPY public.server_catalog_version (effective_at, id, enforce, document) FROM stdin;
2027-01-02 18:19:21.593861+00	01a2d7a0-aeeb-769f-a18c-95c957498f80	f	{"effectiveDate":"2027-01-02T18:19:21.593861Z","eventTypes":[{"name":"invoice.paid","example":{}}]}
\.
COPY public.server_key (id, name, digest, scope, created_at, expires_at) FROM stdin;
01a2d7a0-9acc-77c5-8b70-f69ffde3b414	desk	\\xcdfd34c187bba58f9ad89dd5d493b6fc1867263d8b4fdd250576e2e9725dab32	support	2027-01-02 18:19:16.553842+00	\N
\.
COPY public.shard (id, schema_name, migration) FROM stdin;
\.
COPY public.source (name, kind, url, lease_token, lease_until, reader, bookmark, reported_at, error, lag, accepted, rejected, last_message_at, last_commit, warnings) FROM stdin;
billing	killbill	postgres://127.0.0.1:11937/test_0213e975f80240898805080170ada229	f2ed47a5-d27c-4179-bd77-98575e5ed1ab	2027-01-02 18:19:28.826863+00	vm:31024	{"highest":0,"latest":null,"holes":[]}	2027-01-02 18:19:23.535998+00	\N	0	0	0	\N	450da778-d34f-43eb-8a38-edbff04cbb29	[]
shop	outbox	postgres://127.0.0.1:11937/test_df8cca773d9a47e1a1442737d6370984	6c5cab39-41ca-4376-8867-b44c496b9b5e	2027-01-02 18:19:28.835592+00	vm:31024	{"ids":[[1,1]],"digest":"is4qkrbgkHSIvSLtBL1XEsLQUIcmNu6xFQMJEPQlV8o="}	2027-01-02 18:19:23.169094+00	\N	0	0	1	2027-01-02 18:19:16.337247+00	f5e538f5-b192-4278-9f11-903e7b477259	[]
\.
COPY public.source_reject (id, source, "position", fingerprint, code, cause, size, sealed, rejected_at) FROM stdin;
01a2d7a0-99ef-71b4-9a6d-7868450d7ac9	shop	1	\\x40fb6d77c8e84ca75924efd089efefbde8723a95939a3ceffaaf0b2e7ebf16bd	invalid_request	body: not valid JSON: expected ident at line 1 column 2	8	\\x01f28fe6510f9f89b0a51e0cdc996d52be47b53f948dd24c790d5839a235af3a3585efcb90d96ee2f307eb5d3198d74d5381a93ea611786ad4	2027-01-02 18:19:16.337247+00
\.
COPY public.stats (tenant_id, endpoint_id, starts_at, seconds, longest_ms, total_ms, attempts, failed_attempts, delivered, failed, cancelled, aborted, backlog, backlog_before, histogram, fine_histogram) FROM stdin;
01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a246-7437-8e17-cbaed4f85150	2027-01-02 18:19:00+00	60	15	15	1	0	1	0	0	0	0	\N	{0,0,1,0,0,0,0,0,0,0,0,0}	{270}
01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a293-77a8-9648-85ebf11aa8b1	2027-01-02 18:19:00+00	60	12	17	2	2	0	1	0	0	0	\N	{0,1,1,0,0,0,0,0,0,0,0,0}	{261,268}
01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a2c8-7288-9df4-7a212308d7a1	2027-01-02 18:19:00+00	60	0	0	0	0	0	1	0	0	0	\N	{0,0,0,0,0,0,0,0,0,0,0,0}	{}
01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a246-7437-8e17-cbaed4f85150	2027-01-02 18:00:00+00	3600	15	15	1	0	1	0	0	0	0	\N	{0,0,1,0,0,0,0,0,0,0,0,0}	{270}
01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a293-77a8-9648-85ebf11aa8b1	2027-01-02 18:00:00+00	3600	12	17	2	2	0	1	0	0	0	\N	{0,1,1,0,0,0,0,0,0,0,0,0}	{261,268}
01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a2c8-7288-9df4-7a212308d7a1	2027-01-02 18:00:00+00	3600	0	0	0	0	0	1	0	0	0	\N	{0,0,0,0,0,0,0,0,0,0,0,0}	{}
01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a246-7437-8e17-cbaed4f85150	2027-01-02 00:00:00+00	86400	15	15	1	0	1	0	0	0	0	\N	{0,0,1,0,0,0,0,0,0,0,0,0}	{270}
01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a293-77a8-9648-85ebf11aa8b1	2027-01-02 00:00:00+00	86400	12	17	2	2	0	1	0	0	0	\N	{0,1,1,0,0,0,0,0,0,0,0,0}	{261,268}
01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a2c8-7288-9df4-7a212308d7a1	2027-01-02 00:00:00+00	86400	0	0	0	0	0	1	0	0	0	\N	{0,0,0,0,0,0,0,0,0,0,0,0}	{}
01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a2f2-711f-90c6-12166d775ffb	2027-01-02 18:19:00+00	60	0	0	0	0	0	0	0	0	1	0	{0,0,0,0,0,0,0,0,0,0,0,0}	\N
01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a2f2-711f-90c6-12166d775ffb	2027-01-02 18:00:00+00	3600	0	0	0	0	0	0	0	0	1	0	{0,0,0,0,0,0,0,0,0,0,0,0}	\N
01a2d7a0-a150-735b-a744-aff94b285bc9	01a2d7a0-a2f2-711f-90c6-12166d775ffb	2027-01-02 00:00:00+00	86400	0	0	0	0	0	0	0	0	1	0	{0,0,0,0,0,0,0,0,0,0,0,0}	\N
01a2d7a0-a482-751c-8cc7-aeec68c3f485	01a2d7a0-a49a-7205-9e78-991d05c3461f	2027-01-02 18:19:00+00	60	0	0	0	0	0	0	0	0	1	0	{0,0,0,0,0,0,0,0,0,0,0,0}	\N
01a2d7a0-a482-751c-8cc7-aeec68c3f485	01a2d7a0-a4f2-70d3-8e3a-97f4d2e9ef0a	2027-01-02 18:19:00+00	60	0	0	0	0	0	0	0	0	1	0	{0,0,0,0,0,0,0,0,0,0,0,0}	\N
01a2d7a0-a482-751c-8cc7-aeec68c3f485	01a2d7a0-a49a-7205-9e78-991d05c3461f	2027-01-02 18:00:00+00	3600	0	0	0	0	0	0	0	0	1	0	{0,0,0,0,0,0,0,0,0,0,0,0}	\N
01a2d7a0-a482-751c-8cc7-aeec68c3f485	01a2d7a0-a4f2-70d3-8e3a-97f4d2e9ef0a	2027-01-02 18:00:00+00	3600	0	0	0	0	0	0	0	0	1	0	{0,0,0,0,0,0,0,0,0,0,0,0}	\N
01a2d7a0-a482-751c-8cc7-aeec68c3f485	01a2d7a0-a49a-7205-9e78-991d05c3461f	2027-01-02 00:00:00+00	86400	0	0	0	0	0	0	0	0	1	0	{0,0,0,0,0,0,0,0,0,0,0,0}	\N
01a2d7a0-a482-751c-8cc7-aeec68c3f485	01a2d7a0-a4f2-70d3-8e3a-97f4d2e9ef0a	2027-01-02 00:00:00+00	86400	0	0	0	0	0	0	0	0	1	0	{0,0,0,0,0,0,0,0,0,0,0,0}	\N
00000000-0000-0000-0000-000000000000	00000000-0000-0000-0000-000000000000	2027-01-02 18:19:00+00	60	24	114	12	11	1	47	0	0	3	\N	{1,6,5,0,0,0,0,0,0,0,0,0}	{264,265,263,522,773,274,260,268,270}
00000000-0000-0000-0000-000000000000	00000000-0000-0000-0000-000000000000	2027-01-02 18:00:00+00	3600	24	114	12	11	1	47	0	0	3	\N	{1,6,5,0,0,0,0,0,0,0,0,0}	{264,265,263,522,773,274,260,268,270}
00000000-0000-0000-0000-000000000000	00000000-0000-0000-0000-000000000000	2027-01-02 00:00:00+00	86400	24	114	12	11	1	47	0	0	3	\N	{1,6,5,0,0,0,0,0,0,0,0,0}	{264,265,263,522,773,274,260,268,270}
01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-af96-714d-b954-74dd7093b0a6	2027-01-02 18:19:00+00	60	7	7	1	1	0	0	0	0	0	\N	{0,1,0,0,0,0,0,0,0,0,0,0}	{263}
01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b053-75f2-a9b1-14db6a041a45	2027-01-02 18:19:00+00	60	10	10	1	1	0	0	0	0	0	\N	{0,0,1,0,0,0,0,0,0,0,0,0}	{266}
01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b11c-75f8-b3aa-bdb42dedce4d	2027-01-02 18:19:00+00	60	24	24	1	1	0	0	0	0	0	\N	{0,0,1,0,0,0,0,0,0,0,0,0}	{274}
01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-af96-714d-b954-74dd7093b0a6	2027-01-02 18:00:00+00	3600	7	7	1	1	0	0	0	0	0	\N	{0,1,0,0,0,0,0,0,0,0,0,0}	{263}
01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b053-75f2-a9b1-14db6a041a45	2027-01-02 18:00:00+00	3600	10	10	1	1	0	0	0	0	0	\N	{0,0,1,0,0,0,0,0,0,0,0,0}	{266}
01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b11c-75f8-b3aa-bdb42dedce4d	2027-01-02 18:00:00+00	3600	24	24	1	1	0	0	0	0	0	\N	{0,0,1,0,0,0,0,0,0,0,0,0}	{274}
01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-af96-714d-b954-74dd7093b0a6	2027-01-02 00:00:00+00	86400	7	7	1	1	0	0	0	0	0	\N	{0,1,0,0,0,0,0,0,0,0,0,0}	{263}
01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b053-75f2-a9b1-14db6a041a45	2027-01-02 00:00:00+00	86400	10	10	1	1	0	0	0	0	0	\N	{0,0,1,0,0,0,0,0,0,0,0,0}	{266}
01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b11c-75f8-b3aa-bdb42dedce4d	2027-01-02 00:00:00+00	86400	24	24	1	1	0	0	0	0	0	\N	{0,0,1,0,0,0,0,0,0,0,0,0}	{274}
01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:19:00+00	60	5	5	1	1	0	40	0	0	0	\N	{0,1,0,0,0,0,0,0,0,0,0,0}	{261}
01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 18:00:00+00	3600	5	5	1	1	0	40	0	0	0	\N	{0,1,0,0,0,0,0,0,0,0,0,0}	{261}
01a2d7a0-af67-75ea-8587-31587254b06f	01a2d7a0-b1bd-777e-be1e-3252be83a84f	2027-01-02 00:00:00+00	86400	5	5	1	1	0	40	0	0	0	\N	{0,1,0,0,0,0,0,0,0,0,0,0}	{261}
01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	01a2d7a0-b41a-760d-9e8e-435b7af81e2a	2027-01-02 18:19:00+00	60	10	36	5	5	0	5	0	0	0	\N	{1,3,1,0,0,0,0,0,0,0,0,0}	{260,261,264,265,266}
01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	01a2d7a0-b41a-760d-9e8e-435b7af81e2a	2027-01-02 18:00:00+00	3600	10	36	5	5	0	5	0	0	0	\N	{1,3,1,0,0,0,0,0,0,0,0,0}	{260,261,264,265,266}
01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	01a2d7a0-b41a-760d-9e8e-435b7af81e2a	2027-01-02 00:00:00+00	86400	10	36	5	5	0	5	0	0	0	\N	{1,3,1,0,0,0,0,0,0,0,0,0}	{260,261,264,265,266}
\.
COPY public.tenant (id, api_key, secret_hash, external_key, retry_schedule, version, created_at, api_key_as_id, shard, held_since, name, metadata, events_per_second, max_endpoints, alert_emails, moves, updated_at, endpoint_rate) FROM stdin;
e9672590-21b5-4623-ab7c-22fd13889c67	imported	$killbill$10$AAECAwQFBgcICQoLDA0ODw==$UN7B7XALvOX43q1yU2rkRzwU9OC/misBlM9wR7M2yiHExNvHtspfAaD5QZCuYDB0W5Gt5n49ZNEN/b0ia67yhA==	Moved	1h,2h	1798913957093650	2027-01-02 18:19:17.09365+00	\N	0	\N	\N	\N	\N	\N	{}	0	\N	\N
f0cd3dfc-0b3a-ad64-e746-c9652a08ffc1	from-svix	$sha256$nANsbK227dSZD00p81kxiA==$sPhpaFBcd82hKu4kDfep9VIUSOXrAFhX6OHhqKfAUZo=	\N	\N	1798913958062558	2027-01-02 10:36:15.5+00	\N	0	\N	An application	\N	\N	\N	{}	0	2027-02-03 00:00:00+00	\N
01a2d7a0-af67-75ea-8587-31587254b06f	busy	$argon2id$v=19$m=7168,t=5,p=1$7fOgg66kP85L4YYn2ujkXQ$GuTLmdyTipvtPokIcZpkuMOvVeoIVe9Pyb5u9wg5GQQ	\N	1d,1d	1798913961833132	2027-01-02 18:19:21.833125+00	\N	0	\N	\N	\N	\N	\N	{}	0	\N	\N
01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	emailed	$argon2id$v=19$m=7168,t=5,p=1$xD9dVdO2byeL8F9m6tT4Hw$OJmpGKNuqSN9vHmeU+NgCMldzLuxHOUeLdKpuWpC3Uo	\N		1798913962967619	2027-01-02 18:19:22.967615+00	\N	0	\N	\N	\N	\N	\N	{ops@example.com}	0	2027-01-02 18:19:22.993598+00	\N
01a2d7a0-a150-735b-a744-aff94b285bc9	settled	$argon2id$v=19$m=7168,t=5,p=1$ZarFblud+xirwn7ACqbYmg$s9UxH1JkU09N7vbd5+yBhZFxI4WgW04pp+5zWYDkPns	\N	1ms	1798913958226309	2027-01-02 18:19:18.226298+00	\N	0	\N	Zoë's	{"plan":"pro"}	100	9	{ops@example.com}	0	2027-01-02 18:19:18.322534+00	\N
01a2d7a0-98ee-7242-8d54-7e384e8beb1a	addressed	$argon2id$v=19$m=7168,t=5,p=1$cB/BQSo9UCHZ4MN4u3wJBA$mVWNjuGXGuXZTQC/HSDrfs2xNyOmWIQqt+LDOm6XLXY	\N	\N	1798913956078811	2027-01-02 18:19:16.078809+00	\N	0	\N	\N	\N	\N	\N	{}	0	\N	\N
01a2d7a0-a482-751c-8cc7-aeec68c3f485	receivers	$argon2id$v=19$m=7168,t=5,p=1$3z3GwuGnLd8eSU0W+seDYg$tUs7v3SQVvPbRuLi2WEUrIQzBAg/yQXBW3gJXrmVoxs	\N	\N	1798913959042674	2027-01-02 18:19:19.042669+00	\N	0	\N	\N	\N	\N	\N	{}	0	\N	\N
\.
COPY public.tenant_emptied (tenant_id, deleted_at, emptied_at, shards) FROM stdin;
01a2d7a0-a544-702c-be68-3c6b56536759	2027-01-02 18:19:19.251381+00	2027-01-02 18:19:21.665113+00	{0}
\.
COPY public.tenant_move (tenant_id, shard, switched, token, seen_at) FROM stdin;
\.
COPY public.tenant_move_change (id, tenant_id, event_id) FROM stdin;
\.
COPY public.tenant_purge (tenant_id, deleted_at, shards) FROM stdin;
01a2d7a0-b82f-729f-b7b1-c0ebfb7afd6b	2027-01-02 18:19:24.106293+00	{0}
\.
COPY public.tenant_value (id, tenant_id, key, "position", sealed) FROM stdin;
01a2d7a0-9d3c-7598-8615-5298dd2d5a36	e9672590-21b5-4623-ab7c-22fd13889c67	PER_TENANT_CONFIG	1	\\x01f28fe6510f9f89b0617d63e16510d66d1829b904301f725bba1eda8b2503e790fcd6bc23cf0409a87e2f70436b6fac1cb17812a3594bbbe1d9dd2d1611a46c0d7bd654baf95139ac62bf0db8b280766a6a547f8e5791848d3325510adc62cb5eb8b6bbe81548f5c3180d7b2c42
01a2d7a0-a18d-70e0-bb04-ec35a782f45c	01a2d7a0-a150-735b-a744-aff94b285bc9	PER_TENANT_CONFIG	2	\\x01f28fe6510f9f89b09f686a579bb9e8ac912d77e19edcf3471d2a5646246c8df204220405dbadb41ad316aa6e957d4c3e00617fc74c919daffbdcfd38ae4365dd221515a56fa514a413ddda1969f97ef4e647d170801d1f0309e021de7e8bc691c61fd56442febd6220701a
01a2d7a0-af8a-7766-b05f-f9dbbc966a34	01a2d7a0-af67-75ea-8587-31587254b06f	PER_TENANT_CONFIG	3	\\x01f28fe6510f9f89b0e95b9a2a1fadb698750c38771a3abc204dbf23921b4d1c839f1a96cac49a565e7c49ce20bceab44d4b9f6672cb59cca806dacfc5473979fca100c7849609f8aed39f2ae117a6fc047449c63ae461b9848c5e94fbea0c827515b696c38b872cef01011894c0
01a2d7a0-b400-74fa-8d0d-4534ffcfbdc6	01a2d7a0-b3d3-7346-ba6a-28f3a0451d95	PER_TENANT_CONFIG	4	\\x01f28fe6510f9f89b0219196df1af742c68f198e4a4a2dea8ce452c3ce7c1d251d94aa77998ba2b3e420d07f1b066968e389c3dd39d899bce3466a327f426b190963c273f30a9c75e4965cf7117edca6bc4db921785ec0e24b2ea34a278ebe9f8b9709c5e1a7c2d4a8
\.
COPY public.token (id, tenant_id, digest, scope, description, created_at, expires_at) FROM stdin;
01a2d7a0-a169-72e3-a892-ce29162f5adb	01a2d7a0-a150-735b-a744-aff94b285bc9	\\xae8f01642455c6bd364ef8bf6196175e44360354a2e47d1d77c9ee9d45693bb5	read	Reports	2027-01-02 18:19:18.249087+00	\N
\.
COPY public.token_bucket (tenant_id, tokens, taken, counted_at) FROM stdin;
01a2d7a0-a150-735b-a744-aff94b285bc9	974	26	2027-01-02 18:19:18.664444+00
\.
SELECT pg_catalog.setval('public.broadcast_number_seq', 1, true);
SELECT pg_catalog.setval('public.queue_position', 4, true);
SELECT pg_catalog.setval('public.tenant_turn', 1, false);
SELECT pg_catalog.setval('public.tenant_value_position_seq', 4, true);
ALTER TABLE ONLY public._sqlx_migrations
    ADD CONSTRAINT _sqlx_migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY public.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.backlog
    ADD CONSTRAINT backlog_pkey PRIMARY KEY (endpoint_id);
ALTER TABLE ONLY public.broadcast
    ADD CONSTRAINT broadcast_key_key UNIQUE (key);
ALTER TABLE ONLY public.broadcast
    ADD CONSTRAINT broadcast_number_key UNIQUE (number);
ALTER TABLE ONLY public.broadcast
    ADD CONSTRAINT broadcast_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.broadcast_tenant
    ADD CONSTRAINT broadcast_tenant_pkey PRIMARY KEY (tenant_id, broadcast);
ALTER TABLE ONLY public.bulk_recovery_endpoint
    ADD CONSTRAINT bulk_recovery_endpoint_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.bulk_recovery
    ADD CONSTRAINT bulk_recovery_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.catalog_revision
    ADD CONSTRAINT catalog_revision_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.catalog_version
    ADD CONSTRAINT catalog_version_pkey PRIMARY KEY (tenant_id, effective_at);
ALTER TABLE public.console_pass
    ADD CONSTRAINT console_pass_kind_check CHECK ((kind = ANY (ARRAY['session'::text, 'link'::text, 'token'::text, 'used'::text]))) NOT VALID;
ALTER TABLE ONLY public.console_pass
    ADD CONSTRAINT console_pass_pkey PRIMARY KEY (digest);
ALTER TABLE ONLY public.console_sign_in
    ADD CONSTRAINT console_sign_in_pkey PRIMARY KEY (slot);
ALTER TABLE ONLY public.email_alert
    ADD CONSTRAINT email_alert_pkey PRIMARY KEY (tenant_id, address, endpoint_id);
ALTER TABLE ONLY public.email_recipient
    ADD CONSTRAINT email_recipient_pkey PRIMARY KEY (tenant_id, address);
ALTER TABLE ONLY public.endpoint
    ADD CONSTRAINT endpoint_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.event
    ADD CONSTRAINT event_pkey PRIMARY KEY (tenant_id, id);
ALTER TABLE ONLY public.event_1798913954400_1806689954400
    ADD CONSTRAINT event_1798913954400_1806689954400_pkey PRIMARY KEY (tenant_id, id);
ALTER TABLE ONLY public.event_1806689954400_1814465954400
    ADD CONSTRAINT event_1806689954400_1814465954400_pkey PRIMARY KEY (tenant_id, id);
ALTER TABLE ONLY public.event_rest
    ADD CONSTRAINT event_rest_pkey PRIMARY KEY (tenant_id, id);
ALTER TABLE ONLY public.followed_tenant
    ADD CONSTRAINT followed_tenant_pkey PRIMARY KEY (source, record_id);
ALTER TABLE ONLY public.idempotency
    ADD CONSTRAINT idempotency_pkey PRIMARY KEY (tenant_id, key);
ALTER TABLE ONLY public.idempotent_request
    ADD CONSTRAINT idempotent_request_id_key UNIQUE (id);
ALTER TABLE ONLY public.idempotent_request
    ADD CONSTRAINT idempotent_request_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.imported_object
    ADD CONSTRAINT imported_object_pkey PRIMARY KEY (organization, name);
ALTER TABLE ONLY public.imported_row
    ADD CONSTRAINT imported_row_pkey PRIMARY KEY (tenant_id, digest);
ALTER TABLE ONLY public.key_check
    ADD CONSTRAINT key_check_pkey PRIMARY KEY (label);
ALTER TABLE ONLY public.node
    ADD CONSTRAINT node_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.plugin
    ADD CONSTRAINT plugin_name_key UNIQUE (name);
ALTER TABLE ONLY public.plugin
    ADD CONSTRAINT plugin_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.queue
    ADD CONSTRAINT queue_pkey PRIMARY KEY (endpoint_id, event_id);
ALTER TABLE ONLY public.recovery
    ADD CONSTRAINT recovery_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.replay
    ADD CONSTRAINT replay_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.server_catalog_version
    ADD CONSTRAINT server_catalog_version_pkey PRIMARY KEY (effective_at);
ALTER TABLE ONLY public.server_key
    ADD CONSTRAINT server_key_digest_key UNIQUE (digest);
ALTER TABLE ONLY public.server_key
    ADD CONSTRAINT server_key_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.shard
    ADD CONSTRAINT shard_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.shard
    ADD CONSTRAINT shard_schema_name_key UNIQUE (schema_name);
ALTER TABLE ONLY public.source
    ADD CONSTRAINT source_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.source_reject
    ADD CONSTRAINT source_reject_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.source_reject
    ADD CONSTRAINT source_reject_source_fingerprint_key UNIQUE (source, fingerprint);
ALTER TABLE ONLY public.stats
    ADD CONSTRAINT stats_pkey PRIMARY KEY (tenant_id, seconds, starts_at, endpoint_id);
ALTER TABLE ONLY public.tenant
    ADD CONSTRAINT tenant_api_key_key UNIQUE (api_key);
ALTER TABLE ONLY public.tenant_emptied
    ADD CONSTRAINT tenant_emptied_pkey PRIMARY KEY (tenant_id);
ALTER TABLE ONLY public.tenant_move_change
    ADD CONSTRAINT tenant_move_change_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.tenant_move
    ADD CONSTRAINT tenant_move_pkey PRIMARY KEY (tenant_id);
ALTER TABLE ONLY public.tenant
    ADD CONSTRAINT tenant_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.tenant_purge
    ADD CONSTRAINT tenant_purge_pkey PRIMARY KEY (tenant_id);
ALTER TABLE ONLY public.tenant_value
    ADD CONSTRAINT tenant_value_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.token_bucket
    ADD CONSTRAINT token_bucket_pkey PRIMARY KEY (tenant_id);
ALTER TABLE ONLY public.token
    ADD CONSTRAINT token_digest_key UNIQUE (digest);
ALTER TABLE ONLY public.token
    ADD CONSTRAINT token_pkey PRIMARY KEY (id);
ALTER TABLE public.token
    ADD CONSTRAINT token_scope_check CHECK ((scope = ANY (ARRAY['publish'::text, 'relay'::text, 'read'::text, 'manage'::text, 'pull'::text]))) NOT VALID;
CREATE INDEX audit_by_tenant ON public.audit USING btree (tenant_id, id);
CREATE INDEX audit_by_time ON public.audit USING btree (at);
CREATE INDEX backlog_by_tenant ON public.backlog USING btree (tenant_id);
CREATE INDEX broadcast_by_end ON public.broadcast USING btree (finished_at, number);
CREATE INDEX broadcast_tenant_by_shard ON public.broadcast_tenant USING btree (broadcast, shard, tenant_id);
CREATE INDEX bulk_recovery_by_end ON public.bulk_recovery USING btree (finished_at);
CREATE INDEX bulk_recovery_by_tenant ON public.bulk_recovery USING btree (tenant_id, finished_at);
CREATE INDEX bulk_recovery_endpoint_by_tenant ON public.bulk_recovery_endpoint USING btree (tenant_id) WHERE (stage = 'waiting'::text);
CREATE INDEX bulk_recovery_endpoint_by_turn ON public.bulk_recovery_endpoint USING btree (bulk_id, stage, shard, turn);
CREATE INDEX console_pass_by_expiry ON public.console_pass USING btree (expires_at);
CREATE INDEX console_pass_by_holder ON public.console_pass USING btree (holder, kind, expires_at);
CREATE INDEX email_alert_by_endpoint ON public.email_alert USING btree (endpoint_id);
CREATE INDEX email_recipient_next ON public.email_recipient USING btree (GREATEST(due_at, not_before)) WHERE (due_at IS NOT NULL);
CREATE INDEX endpoint_by_tenant ON public.endpoint USING btree (tenant_id, id);
CREATE UNIQUE INDEX endpoint_by_uid ON public.endpoint USING btree (tenant_id, uid) WHERE (uid IS NOT NULL);
CREATE INDEX endpoint_down ON public.endpoint USING btree (id) WHERE (down_since IS NOT NULL);
CREATE INDEX endpoint_failing ON public.endpoint USING btree (failing_since) WHERE (failing_since IS NOT NULL);
CREATE UNIQUE INDEX endpoint_one_callback ON public.endpoint USING btree (tenant_id) WHERE killbill;
CREATE INDEX event_by_payload_expiry ON ONLY public.event USING btree (payload_expires_at, id) WHERE (payload_expires_at IS NOT NULL);
CREATE INDEX event_1798913954400_1806689954400_payload_expires_at_id_idx ON public.event_1798913954400_1806689954400 USING btree (payload_expires_at, id) WHERE (payload_expires_at IS NOT NULL);
CREATE INDEX event_by_account ON ONLY public.event USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_1798913954400_1806689954400_tenant_id_account_id_id_idx ON public.event_1798913954400_1806689954400 USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_by_type ON ONLY public.event USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_1798913954400_1806689954400_tenant_id_event_type_id_idx ON public.event_1798913954400_1806689954400 USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_erased ON ONLY public.event USING btree (tenant_id, id) WHERE erased;
CREATE INDEX event_1798913954400_1806689954400_tenant_id_id_idx ON public.event_1798913954400_1806689954400 USING btree (tenant_id, id) WHERE erased;
CREATE INDEX event_by_object ON ONLY public.event USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX event_1798913954400_1806689954400_tenant_id_object_id_id_idx ON public.event_1798913954400_1806689954400 USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX event_by_key ON ONLY public.event USING btree (tenant_id, idempotency_key, id) WHERE (idempotency_key IS NOT NULL);
CREATE INDEX event_1798913954400_1806689954_tenant_id_idempotency_key_id_idx ON public.event_1798913954400_1806689954400 USING btree (tenant_id, idempotency_key, id) WHERE (idempotency_key IS NOT NULL);
CREATE INDEX event_1806689954400_1814465954400_payload_expires_at_id_idx ON public.event_1806689954400_1814465954400 USING btree (payload_expires_at, id) WHERE (payload_expires_at IS NOT NULL);
CREATE INDEX event_1806689954400_1814465954400_tenant_id_account_id_id_idx ON public.event_1806689954400_1814465954400 USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_1806689954400_1814465954400_tenant_id_event_type_id_idx ON public.event_1806689954400_1814465954400 USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_1806689954400_1814465954400_tenant_id_id_idx ON public.event_1806689954400_1814465954400 USING btree (tenant_id, id) WHERE erased;
CREATE INDEX event_1806689954400_1814465954400_tenant_id_object_id_id_idx ON public.event_1806689954400_1814465954400 USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX event_1806689954400_1814465954_tenant_id_idempotency_key_id_idx ON public.event_1806689954400_1814465954400 USING btree (tenant_id, idempotency_key, id) WHERE (idempotency_key IS NOT NULL);
CREATE INDEX event_rest_payload_expires_at_id_idx ON public.event_rest USING btree (payload_expires_at, id) WHERE (payload_expires_at IS NOT NULL);
CREATE INDEX event_rest_tenant_id_account_id_id_idx ON public.event_rest USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_rest_tenant_id_event_type_id_idx ON public.event_rest USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_rest_tenant_id_id_idx ON public.event_rest USING btree (tenant_id, id) WHERE erased;
CREATE INDEX event_rest_tenant_id_idempotency_key_id_idx ON public.event_rest USING btree (tenant_id, idempotency_key, id) WHERE (idempotency_key IS NOT NULL);
CREATE INDEX event_rest_tenant_id_object_id_id_idx ON public.event_rest USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX followed_tenant_by_tenant ON public.followed_tenant USING btree (tenant_id);
CREATE INDEX followed_tenant_with_warnings ON public.followed_tenant USING btree (source, has_refusals DESC, record_id) WHERE (warnings <> '{}'::text[]);
CREATE INDEX history_by_endpoint ON ONLY public.history USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_1798913954400_1806689954400_endpoint_id_event_id_idx ON public.history_1798913954400_1806689954400 USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_by_time ON ONLY public.history USING btree (event_id) WHERE ((outcome = 'delivered'::public.outcome) AND (attempt_count >= 0));
CREATE INDEX history_1798913954400_1806689954400_event_id_idx ON public.history_1798913954400_1806689954400 USING btree (event_id) WHERE ((outcome = 'delivered'::public.outcome) AND (attempt_count >= 0));
CREATE INDEX history_undelivered_by_endpoint ON ONLY public.history USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1798913954400_18066899_endpoint_id_outcome_event_id_idx ON public.history_1798913954400_1806689954400 USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_undelivered_by_time ON ONLY public.history USING btree (outcome, event_id, endpoint_id) WHERE ((outcome <> 'delivered'::public.outcome) AND (attempt_count >= 0));
CREATE INDEX history_1798913954400_18066899_outcome_event_id_endpoint_id_idx ON public.history_1798913954400_1806689954400 USING btree (outcome, event_id, endpoint_id) WHERE ((outcome <> 'delivered'::public.outcome) AND (attempt_count >= 0));
CREATE INDEX history_by_delivery ON ONLY public.history USING btree (tenant_id, event_id, endpoint_id, outcome);
CREATE INDEX history_1798913954400_1806689_tenant_id_event_id_endpoint_i_idx ON public.history_1798913954400_1806689954400 USING btree (tenant_id, event_id, endpoint_id, outcome);
CREATE INDEX history_undelivered ON ONLY public.history USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1798913954400_1806689_tenant_id_outcome_event_id_en_idx ON public.history_1798913954400_1806689954400 USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1806689954400_1814465954400_endpoint_id_event_id_idx ON public.history_1806689954400_1814465954400 USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_1806689954400_1814465954400_event_id_idx ON public.history_1806689954400_1814465954400 USING btree (event_id) WHERE ((outcome = 'delivered'::public.outcome) AND (attempt_count >= 0));
CREATE INDEX history_1806689954400_18144659_endpoint_id_outcome_event_id_idx ON public.history_1806689954400_1814465954400 USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1806689954400_18144659_outcome_event_id_endpoint_id_idx ON public.history_1806689954400_1814465954400 USING btree (outcome, event_id, endpoint_id) WHERE ((outcome <> 'delivered'::public.outcome) AND (attempt_count >= 0));
CREATE INDEX history_1806689954400_1814465_tenant_id_event_id_endpoint_i_idx ON public.history_1806689954400_1814465954400 USING btree (tenant_id, event_id, endpoint_id, outcome);
CREATE INDEX history_1806689954400_1814465_tenant_id_outcome_event_id_en_idx ON public.history_1806689954400_1814465954400 USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_rest_endpoint_id_event_id_idx ON public.history_rest USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_rest_endpoint_id_outcome_event_id_idx ON public.history_rest USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_rest_event_id_idx ON public.history_rest USING btree (event_id) WHERE ((outcome = 'delivered'::public.outcome) AND (attempt_count >= 0));
CREATE INDEX history_rest_outcome_event_id_endpoint_id_idx ON public.history_rest USING btree (outcome, event_id, endpoint_id) WHERE ((outcome <> 'delivered'::public.outcome) AND (attempt_count >= 0));
CREATE INDEX history_rest_tenant_id_event_id_endpoint_id_outcome_idx ON public.history_rest USING btree (tenant_id, event_id, endpoint_id, outcome);
CREATE INDEX history_rest_tenant_id_outcome_event_id_endpoint_id_idx ON public.history_rest USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX idempotency_by_expiry ON public.idempotency USING btree (expires_at);
CREATE INDEX idempotent_request_by_tenant ON public.idempotent_request USING btree (tenant_id) WHERE (tenant_id IS NOT NULL);
CREATE INDEX idempotent_request_by_time ON public.idempotent_request USING btree (started_at);
CREATE INDEX queue_by_due ON public.queue USING btree (endpoint_id, due_at) WHERE (due_at IS NOT NULL);
CREATE INDEX queue_by_key ON public.queue USING btree (endpoint_id, ordering_key, "position") WHERE (ordering_key IS NOT NULL);
CREATE UNIQUE INDEX queue_one_head ON public.queue USING btree (endpoint_id, ordering_key) WHERE ((ordering_key IS NOT NULL) AND (due_at IS NOT NULL));
CREATE INDEX recovery_by_endpoint ON public.recovery USING btree (endpoint_id);
CREATE INDEX replay_by_time ON public.replay USING btree (at);
CREATE INDEX source_reject_by_age ON public.source_reject USING btree (rejected_at);
CREATE INDEX source_reject_in_order ON public.source_reject USING btree (source, id);
CREATE INDEX stats_by_time ON public.stats USING btree (seconds, starts_at);
CREATE INDEX tenant_by_age ON public.tenant USING btree (created_at, id);
CREATE INDEX tenant_by_api_key_as_id ON public.tenant USING btree (api_key_as_id) WHERE (api_key_as_id IS NOT NULL);
CREATE INDEX tenant_by_second ON public.tenant USING btree (date_trunc('second'::text, (created_at AT TIME ZONE 'UTC'::text)), id);
CREATE INDEX tenant_value_by_key ON public.tenant_value USING btree (tenant_id, key, "position");
CREATE INDEX token_by_expiry ON public.token USING btree (expires_at) WHERE (expires_at IS NOT NULL);
CREATE INDEX token_by_tenant ON public.token USING btree (tenant_id, id);
ALTER INDEX public.event_by_payload_expiry ATTACH PARTITION public.event_1798913954400_1806689954400_payload_expires_at_id_idx;
ALTER INDEX public.event_pkey ATTACH PARTITION public.event_1798913954400_1806689954400_pkey;
ALTER INDEX public.event_by_account ATTACH PARTITION public.event_1798913954400_1806689954400_tenant_id_account_id_id_idx;
ALTER INDEX public.event_by_type ATTACH PARTITION public.event_1798913954400_1806689954400_tenant_id_event_type_id_idx;
ALTER INDEX public.event_erased ATTACH PARTITION public.event_1798913954400_1806689954400_tenant_id_id_idx;
ALTER INDEX public.event_by_object ATTACH PARTITION public.event_1798913954400_1806689954400_tenant_id_object_id_id_idx;
ALTER INDEX public.event_by_key ATTACH PARTITION public.event_1798913954400_1806689954_tenant_id_idempotency_key_id_idx;
ALTER INDEX public.event_by_payload_expiry ATTACH PARTITION public.event_1806689954400_1814465954400_payload_expires_at_id_idx;
ALTER INDEX public.event_pkey ATTACH PARTITION public.event_1806689954400_1814465954400_pkey;
ALTER INDEX public.event_by_account ATTACH PARTITION public.event_1806689954400_1814465954400_tenant_id_account_id_id_idx;
ALTER INDEX public.event_by_type ATTACH PARTITION public.event_1806689954400_1814465954400_tenant_id_event_type_id_idx;
ALTER INDEX public.event_erased ATTACH PARTITION public.event_1806689954400_1814465954400_tenant_id_id_idx;
ALTER INDEX public.event_by_object ATTACH PARTITION public.event_1806689954400_1814465954400_tenant_id_object_id_id_idx;
ALTER INDEX public.event_by_key ATTACH PARTITION public.event_1806689954400_1814465954_tenant_id_idempotency_key_id_idx;
ALTER INDEX public.event_by_payload_expiry ATTACH PARTITION public.event_rest_payload_expires_at_id_idx;
ALTER INDEX public.event_pkey ATTACH PARTITION public.event_rest_pkey;
ALTER INDEX public.event_by_account ATTACH PARTITION public.event_rest_tenant_id_account_id_id_idx;
ALTER INDEX public.event_by_type ATTACH PARTITION public.event_rest_tenant_id_event_type_id_idx;
ALTER INDEX public.event_erased ATTACH PARTITION public.event_rest_tenant_id_id_idx;
ALTER INDEX public.event_by_key ATTACH PARTITION public.event_rest_tenant_id_idempotency_key_id_idx;
ALTER INDEX public.event_by_object ATTACH PARTITION public.event_rest_tenant_id_object_id_id_idx;
ALTER INDEX public.history_by_endpoint ATTACH PARTITION public.history_1798913954400_1806689954400_endpoint_id_event_id_idx;
ALTER INDEX public.history_by_time ATTACH PARTITION public.history_1798913954400_1806689954400_event_id_idx;
ALTER INDEX public.history_undelivered_by_endpoint ATTACH PARTITION public.history_1798913954400_18066899_endpoint_id_outcome_event_id_idx;
ALTER INDEX public.history_undelivered_by_time ATTACH PARTITION public.history_1798913954400_18066899_outcome_event_id_endpoint_id_idx;
ALTER INDEX public.history_by_delivery ATTACH PARTITION public.history_1798913954400_1806689_tenant_id_event_id_endpoint_i_idx;
ALTER INDEX public.history_undelivered ATTACH PARTITION public.history_1798913954400_1806689_tenant_id_outcome_event_id_en_idx;
ALTER INDEX public.history_by_endpoint ATTACH PARTITION public.history_1806689954400_1814465954400_endpoint_id_event_id_idx;
ALTER INDEX public.history_by_time ATTACH PARTITION public.history_1806689954400_1814465954400_event_id_idx;
ALTER INDEX public.history_undelivered_by_endpoint ATTACH PARTITION public.history_1806689954400_18144659_endpoint_id_outcome_event_id_idx;
ALTER INDEX public.history_undelivered_by_time ATTACH PARTITION public.history_1806689954400_18144659_outcome_event_id_endpoint_id_idx;
ALTER INDEX public.history_by_delivery ATTACH PARTITION public.history_1806689954400_1814465_tenant_id_event_id_endpoint_i_idx;
ALTER INDEX public.history_undelivered ATTACH PARTITION public.history_1806689954400_1814465_tenant_id_outcome_event_id_en_idx;
ALTER INDEX public.history_by_endpoint ATTACH PARTITION public.history_rest_endpoint_id_event_id_idx;
ALTER INDEX public.history_undelivered_by_endpoint ATTACH PARTITION public.history_rest_endpoint_id_outcome_event_id_idx;
ALTER INDEX public.history_by_time ATTACH PARTITION public.history_rest_event_id_idx;
ALTER INDEX public.history_undelivered_by_time ATTACH PARTITION public.history_rest_outcome_event_id_endpoint_id_idx;
ALTER INDEX public.history_by_delivery ATTACH PARTITION public.history_rest_tenant_id_event_id_endpoint_id_outcome_idx;
ALTER INDEX public.history_undelivered ATTACH PARTITION public.history_rest_tenant_id_outcome_event_id_endpoint_id_idx;
CREATE TRIGGER copy_to_shard AFTER INSERT OR DELETE OR UPDATE OF state, down_since ON public.endpoint FOR EACH ROW EXECUTE FUNCTION public.copy_endpoint_to_shard();
CREATE TRIGGER copy_to_shard AFTER INSERT OR UPDATE OF version, shard ON public.tenant FOR EACH ROW WHEN ((new.shard <> 0)) EXECUTE FUNCTION public.copy_tenant_to_shard();
CREATE TRIGGER delete_from_shard AFTER DELETE ON public.tenant FOR EACH ROW WHEN ((old.shard <> 0)) EXECUTE FUNCTION public.copy_tenant_to_shard();
CREATE TRIGGER note_state_change BEFORE UPDATE OF state ON public.endpoint FOR EACH ROW WHEN ((new.state <> old.state)) EXECUTE FUNCTION public.note_state_change();
ALTER TABLE ONLY public.audit
    ADD CONSTRAINT audit_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.bulk_recovery
    ADD CONSTRAINT bulk_recovery_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.catalog_version
    ADD CONSTRAINT catalog_version_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.email_alert
    ADD CONSTRAINT email_alert_endpoint_id_fkey FOREIGN KEY (endpoint_id) REFERENCES public.endpoint(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.email_alert
    ADD CONSTRAINT email_alert_tenant_id_address_fkey FOREIGN KEY (tenant_id, address) REFERENCES public.email_recipient(tenant_id, address) ON DELETE CASCADE;
ALTER TABLE ONLY public.email_recipient
    ADD CONSTRAINT email_recipient_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.endpoint
    ADD CONSTRAINT endpoint_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.followed_tenant
    ADD CONSTRAINT followed_tenant_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.imported_row
    ADD CONSTRAINT imported_row_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.recovery
    ADD CONSTRAINT recovery_endpoint_id_fkey FOREIGN KEY (endpoint_id) REFERENCES public.endpoint(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.replay
    ADD CONSTRAINT replay_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.tenant_move_change
    ADD CONSTRAINT tenant_move_change_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.tenant_move
    ADD CONSTRAINT tenant_move_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.tenant_value
    ADD CONSTRAINT tenant_value_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.token
    ADD CONSTRAINT token_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
