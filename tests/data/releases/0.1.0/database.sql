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
    CONSTRAINT console_pass_kind_check CHECK ((kind = ANY (ARRAY['session'::text, 'link'::text])))
);
CREATE TABLE public.console_sign_in (
    slot integer NOT NULL,
    attempts integer NOT NULL,
    ends_at timestamp with time zone NOT NULL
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
    body bytea NOT NULL
)
PARTITION BY RANGE (id);
CREATE TABLE public.event_1798190832053_1805966832053 (
    id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    event_type text NOT NULL COLLATE pg_catalog."C",
    account_id text COLLATE pg_catalog."C",
    object_type text,
    object_id text COLLATE pg_catalog."C",
    ordering_key text COLLATE pg_catalog."C",
    killbill_form boolean NOT NULL,
    traceparent text,
    body bytea NOT NULL
);
CREATE TABLE public.event_1805966832053_1813742832053 (
    id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    event_type text NOT NULL COLLATE pg_catalog."C",
    account_id text COLLATE pg_catalog."C",
    object_type text,
    object_id text COLLATE pg_catalog."C",
    ordering_key text COLLATE pg_catalog."C",
    killbill_form boolean NOT NULL,
    traceparent text,
    body bytea NOT NULL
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
    body bytea NOT NULL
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
    plugin_state bytea
)
PARTITION BY RANGE (event_id);
CREATE TABLE public.history_1798190832053_1805966832053 (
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
    plugin_state bytea
);
CREATE TABLE public.history_1805966832053_1813742832053 (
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
    plugin_state bytea
);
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
    plugin_state bytea
);
CREATE TABLE public.idempotency (
    tenant_id uuid NOT NULL,
    key bytea NOT NULL,
    content bytea NOT NULL,
    event_id uuid NOT NULL,
    expires_at timestamp with time zone NOT NULL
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
    seen_at timestamp with time zone DEFAULT now() NOT NULL
);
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
    batch integer NOT NULL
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
    last_message_at timestamp with time zone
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
    histogram bigint[] NOT NULL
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
    api_key_as_id uuid
);
CREATE TABLE public.tenant_emptied (
    tenant_id uuid NOT NULL,
    deleted_at timestamp with time zone NOT NULL,
    emptied_at timestamp with time zone NOT NULL
);
CREATE TABLE public.tenant_purge (
    tenant_id uuid NOT NULL,
    deleted_at timestamp with time zone DEFAULT now() NOT NULL
);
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
    expires_at timestamp with time zone,
    CONSTRAINT token_scope_check CHECK ((scope = ANY (ARRAY['publish'::text, 'relay'::text, 'read'::text, 'manage'::text])))
);
ALTER TABLE ONLY public.event ATTACH PARTITION public.event_1798190832053_1805966832053 FOR VALUES FROM ('01a2ac86-99b5-0000-0000-000000000000') TO ('01a47c02-f1b5-0000-0000-000000000000');
ALTER TABLE ONLY public.event ATTACH PARTITION public.event_1805966832053_1813742832053 FOR VALUES FROM ('01a47c02-f1b5-0000-0000-000000000000') TO ('01a64b7f-49b5-0000-0000-000000000000');
ALTER TABLE ONLY public.event ATTACH PARTITION public.event_rest DEFAULT;
ALTER TABLE ONLY public.history ATTACH PARTITION public.history_1798190832053_1805966832053 FOR VALUES FROM ('01a2ac86-99b5-0000-0000-000000000000') TO ('01a47c02-f1b5-0000-0000-000000000000');
ALTER TABLE ONLY public.history ATTACH PARTITION public.history_1805966832053_1813742832053 FOR VALUES FROM ('01a47c02-f1b5-0000-0000-000000000000') TO ('01a64b7f-49b5-0000-0000-000000000000');
ALTER TABLE ONLY public.history ATTACH PARTITION public.history_rest DEFAULT;
COPY public._sqlx_migrations (version, description, installed_on, success, checksum, execution_time) FROM stdin;
1	tenants	2026-12-25 09:27:12.895846+00	t	\\x466e2bd36754f69fa209d9269ffb822358592cc87d1a4d93f6cdf3381d10695ed68b4be90ca40e0094c1256e77f8cd77	9428287
2	deliveries	2026-12-25 09:27:12.906129+00	t	\\x18208a97aadc8018f1ddff7434884277b2b386f08fb0bc93aaabf4cc31828a9457c4a23285ec61faef38daad1c013798	20856229
3	accounts	2026-12-25 09:27:12.927521+00	t	\\x136973fe751e59f726390e89f9fccc69caa98075a4e41fe444eda15219e82fd7c132ab85f05ced69af23254e88139c44	13102455
4	upkeep	2026-12-25 09:27:12.941128+00	t	\\x1a3b1e8e8d9256f695a37ae3e8155d4790f9bc794d8d303de33d49ff27a8159b113c7c20c1cdb3517194bef3d916c67c	9269090
5	sources	2026-12-25 09:27:12.951201+00	t	\\x35b4b425f873ae05189c20a0bcaedfaf4ebadc37ad2da83bae4f619534efbb35b8c8b0b5766796c8e3be550efdbaa458	10369910
6	plugins	2026-12-25 09:27:12.961973+00	t	\\xcd49ab2424549f8c80c9745cad62f9a14f2c753241f08607afa023b571d6dca7cfea22452bc7b1addbf42a483cf82a8b	6531295
7	console	2026-12-25 09:27:12.96885+00	t	\\xfc6027f1ad1b6ab5489546546a750c72bb0914074fc80e8deef3ff5bbf25253a5dafb0cfc3c7eebcf65ff493b2642f6a	5584633
\.
COPY public.audit (id, at, tenant_id, actor, action, object, details, created_by, reason, comment) FROM stdin;
01a2ac86-9e67-7350-95b3-df8f03de9df3	2026-12-25 09:27:13.252523+00	\N	admin	plugin.put	fee	{"kind": "control"}	\N	\N	\N
01a2ac86-9e76-757b-87a1-d7aa890d84bf	2026-12-25 09:27:13.265732+00	\N	admin	plugin.put	service	{"kind": "control"}	\N	\N	\N
01a2ac86-9f41-7434-8cd1-34d78f8741d7	2026-12-25 09:27:13.453697+00	e9672590-21b5-4623-ab7c-22fd13889c67	admin	tenant.import	e9672590-21b5-4623-ab7c-22fd13889c67	{"keys": 2, "apiKey": "imported"}	\N	\N	\N
01a2ac86-9fc1-72ce-b9d8-a798ae51ca00	2026-12-25 09:27:13.598039+00	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	admin	tenant.create	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	{"apiKey": "settled"}	\N	\N	\N
01a2ac86-9fd2-723a-a223-5e8557f1641e	2026-12-25 09:27:13.609263+00	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	tenant:settled	token.create	01a2ac86-9fc8-7180-bcb2-19e5edbe0031	{"scope": "read", "expiresAt": null}	\N	\N	\N
01a2ac86-9fe5-7374-86a0-77c7fc33e82b	2026-12-25 09:27:13.627205+00	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	tenant:settled	schedule.set	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	{"schedule": "1ms"}	\N	\N	\N
01a2ac86-a005-714b-aa41-b611d003fceb	2026-12-25 09:27:13.666291+00	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	tenant:settled	catalog.upload	01a2ac86-a001-70a3-b747-925dd918fac2	{"enforce": true, "effectiveDate": "2020-01-01T00:00:00Z"}	\N	\N	\N
01a2ac86-a01c-7020-bd9a-2610596fd24d	2026-12-25 09:27:13.681588+00	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	admin	endpoint.create	01a2ac86-a010-7285-afbc-2a37fbaae4c4	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2ac86-a03b-7416-83fb-61b0103fc517	2026-12-25 09:27:13.707775+00	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	tenant:settled	endpoint.secret.rotate	01a2ac86-a010-7285-afbc-2a37fbaae4c4	{"overlap": "1d"}	\N	\N	\N
01a2ac86-a04c-7075-b432-3814f5128082	2026-12-25 09:27:13.738431+00	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	admin	endpoint.create	01a2ac86-a04a-7790-bac1-c22715616e44	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2ac86-a068-763c-a5f2-72d775430932	2026-12-25 09:27:13.753199+00	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	tenant:settled	endpoint.secret.rotate	01a2ac86-a04a-7790-bac1-c22715616e44	{"overlap": "1d"}	\N	\N	\N
01a2ac86-a072-76e9-9d00-06c99e6ee78e	2026-12-25 09:27:13.776435+00	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	admin	endpoint.create	01a2ac86-a070-7476-9d03-3e8f8bec0f23	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2ac86-a07a-76f8-a771-50288b97bbb6	2026-12-25 09:27:13.784257+00	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	tenant:settled	endpoint.secret.rotate	01a2ac86-a070-7476-9d03-3e8f8bec0f23	{"overlap": "1d"}	\N	\N	\N
01a2ac86-a086-7462-9a9f-0ba69469743f	2026-12-25 09:27:13.79394+00	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	admin	endpoint.create	01a2ac86-a081-7357-a485-5751a8655369	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2ac86-a1d7-775a-9aee-b59219a0e8cb	2026-12-25 09:27:14.130169+00	\N	admin	tenant.delete	01a2ac86-a1b6-71d9-9414-c1c67482bc7b	{"apiKey": "emptied"}	\N	\N	\N
01a2ac86-a9d8-77ed-8d7e-228dd7629bae	2026-12-25 09:27:16.181389+00	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	admin	tenant.create	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	{"apiKey": "busy"}	\N	\N	\N
01a2ac86-a9e1-7104-a3d3-038f4bbff528	2026-12-25 09:27:16.190177+00	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	tenant:busy	schedule.set	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	{"schedule": "1d,1d"}	\N	\N	\N
01a2ac86-a9e8-73f3-a127-00bd4ab26475	2026-12-25 09:27:16.198759+00	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	admin	endpoint.create	01a2ac86-a9e6-746c-a58b-a52e85cbf146	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2ac86-a9f3-7142-8dd4-d7cb5fe21bc8	2026-12-25 09:27:16.205641+00	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	tenant:busy	endpoint.secret.rotate	01a2ac86-a9e6-746c-a58b-a52e85cbf146	{"overlap": "1d"}	\N	\N	\N
01a2ac86-aa3b-7628-9530-40d9d10872be	2026-12-25 09:27:16.281015+00	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	admin	endpoint.create	01a2ac86-aa38-760e-a302-3f01ce961c10	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2ac86-aa7a-707a-b701-1155bf7f5d4a	2026-12-25 09:27:16.341072+00	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	admin	endpoint.create	01a2ac86-aa74-7321-ad29-1c302bbc71ec	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2ac86-aacf-73d3-b148-514ba9774bc1	2026-12-25 09:27:16.42987+00	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	admin	endpoint.create	01a2ac86-aacd-7683-9264-c892c1328229	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2ac86-ab4f-74ae-b85c-99088200f6a3	2026-12-25 09:27:16.557011+00	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	admin	endpoint.update	01a2ac86-aacd-7683-9264-c892c1328229	{"state": "active", "origin": "http://127.0.0.1:9", "members": ["state"]}	\N	\N	\N
01a2ac86-ab5a-74b2-9762-71552f60a77f	2026-12-25 09:27:16.569486+00	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	admin	endpoint.recover	01a2ac86-aacd-7683-9264-c892c1328229	{"count": 40, "since": "2020-01-01T00:00:00Z", "until": null}	\N	\N	\N
01a2ac86-ab9e-7522-97b3-ec3e1908d6cc	2026-12-25 09:27:16.637616+00	\N	admin	tenant.delete	01a2ac86-ab8d-7693-88e7-95d953828462	{"apiKey": "deleted"}	\N	\N	\N
\.
COPY public.backlog (endpoint_id, tenant_id, pending) FROM stdin;
01a2ac86-a081-7357-a485-5751a8655369	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	1
\.
COPY public.catalog_version (tenant_id, effective_at, id, enforce, document) FROM stdin;
01a2ac86-9fbd-728e-b9ba-699ce93e19fd	2020-01-01 00:00:00+00	01a2ac86-a001-70a3-b747-925dd918fac2	t	{"effectiveDate":"2020-01-01T00:00:00Z","enforce":true,"plans":["basic"],"eventTypes":[{"name":"invoice.paid","schema":{"type":"object"}}]}
\.
COPY public.console_pass (digest, kind, holder, proof, expires_at) FROM stdin;
\\x816067b0964d88ace702708f4e99e1b5215b07e03abe779522ae9ededcbf98b5	session	{"kind":"admin"}	\\xee36f19d9b93d3d373bfe632be3fdceffd6f2fd758f061fc39c8a9af0f173cde	2026-12-25 21:27:13.546+00
\.
COPY public.console_sign_in (slot, attempts, ends_at) FROM stdin;
35945	1	2026-12-25 09:32:13.537784+00
\.
COPY public.endpoint (id, tenant_id, killbill, state, disabled_reason, down_since, down_reason, sealed, created_at) FROM stdin;
01a2ac86-9f33-7518-a845-c1b89474d6dc	e9672590-21b5-4623-ab7c-22fd13889c67	t	active	\N	\N	\N	\\x01f28fe6510f9f89b07223e3ff5072a9f67ef3cc4663bd007edc9a65368b49b30809737ba0f752cc05f368f2c540b404753cbb39347f25466cf5ef69b4ee85330ecd988a499da3e9d42f5b033a6f2205edeef137d269b05e72665e379f7ce39efb0471ef1dc34acb73c8c9297d44f69e05b9654ad5e7c7e9707af4bd77c0d6747f2a730edde0175acb73a9bba9d7d80c94d6ba794a4a98b1d3df5cb18302287965d69ecf5654845e4cdc6fc058bae9850777a11e9b3ab4e131a38c1df3cade557510dc68acfc63e41a3e4852dd9e02941bbf3dfb77208c6c48f2ced3983604794f13443e3b730c6c11a9d9c30e5c34cd4bfe1f6f8ffaf2105f99f3	2026-12-25 09:27:13.459792+00
01a2ac86-a010-7285-afbc-2a37fbaae4c4	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0af0a7d575ae4c6eb5fd812c14ba9748b78879ccbb8b9c2a798851738fbaffea36923a7a95f286c98e7d18ecf0d50a19f6c08a19666402c21bc1e8134db5b1989a2e71e4735910f137e9d832c92a969370bf54d8098ee3dc82b81239ae2529db24c690c0f1020c87723919d7b0693ea1e636d1835b1f764ebc8d50843f26a38b06a459ba58246300a920bc929479370cd64e071c6f9ec1fbcea25a89a1f8f8ca2f49994b4e4c3e99f469943ab2ce7aab8115c47cc8722565cdd7e7455ad3672a227389301d137195365336eadd32f8dfe1295f546de6b4c03a71a01ee080ce94df6a05fa59cf582e90677a85d3267842f28715d1a21d249587726ecc674d2b74c8f767234a35e49e02eaffdd95e507e293ea4543216538b540dfb09e8e86123008480774d5b0ac7fb5614d2b9e34452b4460331dab77c50b577263d5960b7ccf5667e393c1f2f7143a712ad0fd0b04a9dca388f3c33043490fc0f650e790cbe587cd2f8b35ac7e590640a52cb5fd98201a89eee40d621205b5feba53f463305bd6670e3685ab8f080af6ac0139c24e4cd1f7841	2026-12-25 09:27:13.679564+00
01a2ac86-a04a-7790-bac1-c22715616e44	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0a7ec16518b3234691a76f0043ff323ea794728c40ef4dba3108caaad18d14eb41f021d2002e70a50f699580231559d74ad80282f17a5595d9c9870ebe08921706f76c875862861eeebabadc4d3aa948b29e7d703663d808dcb9a2925a1f7dc608dc36ee65cd9adf080a03bcac3d411d2cc9f7d442bf231a6e9fa540dedc076047b77b47942315c139cdfddb11540c6ebed22c9b7f7d57cb0aa27bbe087557f26e748ffc25d8e5d17a8515b21a537790d82f6023b5f5679e25f6b585ba1baee477f3900e2eb9d2563cf66d124aeb95f52357e7364d4fee20873de25b02e98e15dbd0648ac959fc6a5d7c2ad267ee44751e29257a5a2d3f9a312fa19fc7afaae7bacf9032d4fe6f535a4a6d50ac6e90de4a75c68416544fcdd2658ef60e1ee74c3eec960e64ab184ba6685e495983d73295a6b2efd6c86af15bb3596b11b68df9db4b1054c1fa4c9e824bdd906a01eb036315055cc0b8d114486d52c568a7b9256f3c487757c3e9d5cd801ba16f580032dbda43a20a0eabbf6831a	2026-12-25 09:27:13.737931+00
01a2ac86-a070-7476-9d03-3e8f8bec0f23	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	f	disabled	disabled on request	\N	\N	\\x01f28fe6510f9f89b0375fdf143d25cc6716b53b9d73cdf2dcac3d65e7b0bad94fce2835ef31f84f791958982412907d82eb548d2ab641faef8dea961311024b78d7483edfc9af50593aaf496da4e746c1931bb51c17b2b9e933e84fccd49d1a37785c8ad56ea5efaba850175f962ec9e0e67156ab7b965c83663decb6f41ea8185c017a12ef42075ef0a37d4d3d1c094908e7a2bb224f8ff97214829a2bbfa51548288036d21025f932f19265268080cef3018074a0e613696663f95fc7a26e4b613a2cc1ed481bcd85214f57b6a85dc96576a2f490b3ed24e85710b37167e7d24f310aff88cda0f1a5feda0e7e404881b242dd7dd0ea20b456382987f36cb290004e8f8adaf1c1214c46d03ffafd95869353d8471e9134ea94d3c843ffa22db10e61d141d3feec996cfcdf6c02d06f49b98d8e66c3806da321f148ef3737d18a674bdeb2562acd72308f2b2e1e072a2a1328c6da6be85cd18b6e2d5a974b5c3f1eca70120b967a86b42f6c72de06cab15058dc1afdf8adc18076ccdcafb8e96aab8593986845c99f15b4a3eaa2497777e13f97cc694576f0406c8a0f7497cf757f99543964ef27e8f74b08158c4963f1b8855eda32290c49f9ae6aa519d12e1a9777a81186891a2483535b	2026-12-25 09:27:13.775906+00
01a2ac86-a081-7357-a485-5751a8655369	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	f	paused	\N	\N	\N	\\x01f28fe6510f9f89b041a570ee3c6af38cb896f5eafc7a840fef31a77093908fea2449bdd4d4fb4a680e2b1c30f140e47188891c9dab27eea3a898037d7101c875d7c858178419ba800eba2403c6c417ba00cf7a87f112ec4349b7475d0a69eae40373c3db99e1dd6553b1934d4cc25c8bc08aa91482dfb7d29fc007a85054774f117b53032ea47203ea8320b60d0a1b97731a2d90ae5668e503dfdfea6cd2b92a02c87987f416d156995c68e550fe669a3ed211ab444aadab08150e9f2400856f3e3210bbae449d5dc9a0a0cca33d81928333dd33786d009704170dd751b23a125dda3aef00780aea23197eb0	2026-12-25 09:27:13.793042+00
01a2ac86-a9e6-746c-a58b-a52e85cbf146	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	f	active	\N	\N	\N	\\x01f28fe6510f9f89b03a98a63232a127c0e93694d9fc36ac5ad58b32e3bfd51b4f98cd906ac0b9cf0c357c2f84fe1248cf1c36694c9fa7345fa35cb4f6a818d3b4af13322fb4cdbf46843b4bfbabc875f2ee22ceeed4b5402bfc456f8b57838f9d9edf008010a41e07a540b28766ee49dda287be2165f845ba3aac6fa9adf915bc5c055576258cbd1686f0fb8c55d0349058f756e4d0aee7f7009cd9e0591c4c61573483460cc8df14c94d0ef53fd6879c026046eb992db1330848a833d07714b4d60e5fbbfb670ac9d5f746f261df6b2c5b123659de5a308cb8bfa1ae63f8bda125c6da0d396403fa90282a6e6af2b2ca89d47ca4a04ac2963ce9576d47d8a18ceb9cdbc2dca0aab0155a07091beb37d432454dc71ac221ae7bcac7bbcfa43286c64a41a1f765e9ea380daf9cd83da20676ee90422e577a2905b2834e1ccae245118b3924bed9526d0ed091f7aab794091020ffcc7e1103d6d4bc948383cbeba79092cec5a00ff93feab5877f8669dc6c2401fd217d31a2c6662a891c3edfb2a79b4062d5c13539686f4707b530c74824c1719d8ae155a513e0ae969f0b649f8b48a2acc318e3d37b08be1ebf1f2038d7070d70f6825b46ee622af465	2026-12-25 09:27:16.198178+00
01a2ac86-aa38-760e-a302-3f01ce961c10	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	f	active	\N	\N	\N	\\x01f28fe6510f9f89b00e355124cb0aaf8340ad933cec41b63897c7323145f28d38f9241cb7984ff3cc8768084cd9d9da191d76d5760c4c34f7bf5e0f7d264464ce24915aa5c9e5f04475879442a51e9ce1ec39016bb0e51c346f7bd1c338cc24305ce11670198973dc7f217db512dafe65350186a2e6dd7076477b38b3159ef9471844e3afd1dfbebd1ad80740472824b4b72d236c0fa2066149399c03fc7f8e10a7f4403c065d34c7d9c48d39b07b94dcada0f515d11dd7b8d75fc04ad6dca6b1c55cb0fde8cb55f55ea3ceed83b9c15d7f008f4a16f3befe75a3884784fdeab1a06e404d35457745c23bdca7ccaf238f439298c5b3b320824ba956ab114297e792c3e030	2026-12-25 09:27:16.28039+00
01a2ac86-aa74-7321-ad29-1c302bbc71ec	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0a5bf3d6827421537a39351066e9171611a209a32a04ac786063cf647615f11e3316b213ae0a7580f91ec2b9b85d6ebc28f15267744661f1f4f3c4df3b28110f854aac268741f32dae9751ba9c41765eeb5853fb40760cec5c9c2c636276b33b2f11020dba9e1f950c90a432cf35a27d8dc07548245138a836d019426c0a4c48c5c97fa29e73316a77544f43890731c9c3a8f2b8182892580d585e7eda65f6303fe59b246acb26b8b8c18a1b129370b3417f38abc6d36fd2b92d6ff432ee5c92b48ee65425c1d6dbd9174ca8589ed37325b963ec1524bb41e50e836d5204058fcb40a665df174a674118e9a9e8f1db9c2acda213652fac0057ed4f681b87482ab36327f512848147fa9003e06a12fb7d4b36aff173c4838afa15f84bd	2026-12-25 09:27:16.340388+00
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	f	active	\N	\N	\N	\\x01f28fe6510f9f89b03f7d7595e23245e5f04d33664e76941ad5968ece4887714006a94b88fe9091ddde15058964e09bdf13088ab16fa12a73e6b3f0e2303e54c506aed9fc24266f9a08fb06179dff06650b4080a3bae3503d63c37f05cb1646f6bbee2e89e986006da5d827921fa9669441a0439be40eafdb25b92613b4cf58f563880d50bcde80f867579a76c0b3b420129c61544c4a7916e683ffd8bf32579ead422cde323d32504b55e85d03f13d388a6f76587b541dc7a8c7ab4e81678ca0b5655dba75c03c92b58e1c05191c01a1b8b97addd46bc2bfb0f2fee8749ccdd7a51abac4c4707a0b167451a8ccc6da3d55429c27273ff8fd01d0e7aa979b99da0a57df7d7f7173a9e716eb045163819f234baf45fbe008	2026-12-25 09:27:16.429338+00
\.
COPY public.event_1798190832053_1805966832053 (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key, killbill_form, traceparent, body) FROM stdin;
01a2ac86-9fe7-71c6-b5f8-e817cf53d66a	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2ac86-9fe3-73d9-8208-74b99199d898	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132616338362d396665332d373364392d383230382d373462393931393964383938222c226d65746144617461223a227b5c226b65795c223a5c225045525f54454e414e545f434f4e4649475c227d227d
01a2ac86-a007-7142-aaaa-2ed5b9901675	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2ac86-a001-70a3-b747-925dd918fac2	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132616338362d613030312d373061332d623734372d393235646439313866616332222c226d65746144617461223a227b5c226b65795c223a5c22434154414c4f475c227d227d
01a2ac86-a09f-77ab-85c4-d8084fe7db9b	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	invoice.paid	7	\N	\N	\N	f	\N	\\x7b2022616d6f756e74223a2034392e3930303030303030302c20226964223a20393030373139393235343734303939332c20226e616d65223a20225a6fc3ab205c7530303030203c623e22207d
01a2ac86-a9e1-7104-a3d3-0390165dbf7b	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2ac86-a9df-72d2-9759-7d53961d0df0	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132616338362d613964662d373264322d393735392d376435333936316430646630222c226d65746144617461223a227b5c226b65795c223a5c225045525f54454e414e545f434f4e4649475c227d227d
01a2ac86-a9fb-7499-8d44-2c3e8a7b8a62	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	retried	\N	\N	\N	\N	f	\N	\\x31
01a2ac86-aa43-7073-9bb7-601a325332bd	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	ordered	\N	\N	\N	\N	f	\N	\\x30
01a2ac86-aa4c-712a-8024-1e3c9da110dc	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	ordered	\N	\N	\N	\N	f	\N	\\x31
01a2ac86-aa54-7131-9614-97ef7470b244	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	ordered	\N	\N	\N	\N	f	\N	\\x32
01a2ac86-aa59-73fe-90c5-58c83da6bf01	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	ordered	\N	\N	\N	\N	f	\N	\\x33
01a2ac86-aa82-7679-8ab2-b0a69bead451	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	controlled	\N	\N	\N	\N	f	\N	\\x7b7d
01a2ac86-aad5-759e-89d7-8ff87d40f500	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x30
01a2ac86-aae1-7268-bc9f-d818e025e7fd	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x31
01a2ac86-aae4-7280-824c-e699c952c287	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x32
01a2ac86-aae6-7784-96ea-ea981dc333cb	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x33
01a2ac86-aaea-72b1-a337-ba41ddf1a0a3	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x34
01a2ac86-aaed-754a-a063-7dfe3e4bc035	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x35
01a2ac86-aaef-759b-b3c6-4aacb7a88b73	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x36
01a2ac86-aaf2-76e5-9046-b99b98a9dc71	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x37
01a2ac86-aaf5-7740-86c5-2802e683638d	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x38
01a2ac86-aaf8-7347-89d7-32334b7ef306	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x39
01a2ac86-aafa-7731-a117-4e99df0e404a	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3130
01a2ac86-aafc-7415-9b0a-95bcec0e871e	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3131
01a2ac86-aaff-7338-bd9c-771a2ac0dd3b	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3132
01a2ac86-ab02-704a-bfc0-4f699c59a4a3	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3133
01a2ac86-ab04-725e-b51f-02166ba9ec36	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3134
01a2ac86-ab08-7714-9596-a4de60232829	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3135
01a2ac86-ab0c-779b-b49f-a4cbe6295cb5	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3136
01a2ac86-ab0f-7389-8ef5-f7770cffe2f1	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3137
01a2ac86-ab11-750c-a6db-57afeb894448	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3138
01a2ac86-ab14-70c5-a965-965dace430cc	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3139
01a2ac86-ab16-776a-bbff-1a497463c85d	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3230
01a2ac86-ab18-77c7-9c7b-029d2e1b37ea	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3231
01a2ac86-ab1b-7272-8c44-958e6d5b11e7	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3232
01a2ac86-ab1e-75f2-82a6-9c714b79969e	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3233
01a2ac86-ab20-7131-bdb4-337852438e1b	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3234
01a2ac86-ab23-76df-a14f-63a037fb9d48	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3235
01a2ac86-ab25-7130-8da2-8d6b80d56c6c	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3236
01a2ac86-ab27-737a-aaa3-61357178c2c9	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3237
01a2ac86-ab29-7410-8707-a9f4909ffcd3	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3238
01a2ac86-ab2c-7335-957b-1276a883c0f2	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3239
01a2ac86-ab2e-7046-8932-3b804c791a88	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3330
01a2ac86-ab30-7708-9288-0a539eac7adf	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3331
01a2ac86-ab33-776b-bec8-d4f974b12ad7	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3332
01a2ac86-ab35-7347-8bc5-eface47f8e7d	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3333
01a2ac86-ab37-7329-b4a3-c18514659fff	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3334
01a2ac86-ab39-7567-8652-d674139ebbb5	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3335
01a2ac86-ab3b-7208-b0c6-6e614cfe4f97	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3336
01a2ac86-ab3e-767e-a40b-43d29b094516	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3337
01a2ac86-ab40-75ce-8ac3-d94410effeaa	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3338
01a2ac86-ab42-71d4-bcfe-95dffb86e5c8	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	recovered	\N	\N	\N	\N	f	\N	\\x3339
01a2ac86-ab99-71e8-ad7b-e5a82a282fc4	01a2ac86-ab8d-7693-88e7-95d953828462	invoice.paid	\N	\N	\N	\N	f	\N	\\x7b7d
\.
COPY public.event_1805966832053_1813742832053 (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key, killbill_form, traceparent, body) FROM stdin;
\.
COPY public.event_rest (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key, killbill_form, traceparent, body) FROM stdin;
\.
COPY public.history_1798190832053_1805966832053 (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error, response, plugin_log, plugin_state) FROM stdin;
01a2ac86-a09f-77ab-85c4-d8084fe7db9b	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a070-7476-9d03-3e8f8bec0f23	2026-12-25 09:27:13.832237+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-a09f-77ab-85c4-d8084fe7db9b	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a010-7285-afbc-2a37fbaae4c4	2026-12-25 09:27:13.842523+00	1	11	delivered	200	\N	\\x6e6f	\N	\N
01a2ac86-a09f-77ab-85c4-d8084fe7db9b	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a04a-7790-bac1-c22715616e44	2026-12-25 09:27:13.84229+00	1	12	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2ac86-a09f-77ab-85c4-d8084fe7db9b	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a04a-7790-bac1-c22715616e44	2026-12-25 09:27:13.893119+00	2	1	failed	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2ac86-a9fb-7499-8d44-2c3e8a7b8a62	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-a9e6-746c-a58b-a52e85cbf146	2026-12-25 09:27:16.220442+00	1	3	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2ac86-aa43-7073-9bb7-601a325332bd	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aa38-760e-a302-3f01ce961c10	2026-12-25 09:27:16.298725+00	1	1	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2ac86-aa82-7679-8ab2-b0a69bead451	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aa74-7321-ad29-1c302bbc71ec	2026-12-25 09:27:16.356079+00	1	11	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	{"calls":[{"plugin":"fee","call":"priorCall","replaced":["payload"]}],"sent":{"endpointId":"01a2ac86-aa74-7321-ad29-1c302bbc71ec","body":"{\\"fee\\":\\"2.50\\"}"}}	\N
01a2ac86-ab33-776b-bec8-d4f974b12ad7	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.531342+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab35-7347-8bc5-eface47f8e7d	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.533495+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab37-7329-b4a3-c18514659fff	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.535694+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab39-7567-8652-d674139ebbb5	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.537896+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab3b-7208-b0c6-6e614cfe4f97	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.54004+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab3e-767e-a40b-43d29b094516	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.542257+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab40-75ce-8ac3-d94410effeaa	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.544469+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab42-71d4-bcfe-95dffb86e5c8	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.547017+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-aad5-759e-89d7-8ff87d40f500	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.438924+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-aae1-7268-bc9f-d818e025e7fd	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.449927+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-aae4-7280-824c-e699c952c287	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.452524+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-aae6-7784-96ea-ea981dc333cb	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.45491+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-aaea-72b1-a337-ba41ddf1a0a3	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.458292+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-aaed-754a-a063-7dfe3e4bc035	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.46156+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-aaef-759b-b3c6-4aacb7a88b73	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.463924+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-aaf2-76e5-9046-b99b98a9dc71	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.466846+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-aaf5-7740-86c5-2802e683638d	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.46948+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-aaf8-7347-89d7-32334b7ef306	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.47215+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-aafa-7731-a117-4e99df0e404a	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.474493+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-aafc-7415-9b0a-95bcec0e871e	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.477033+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-aaff-7338-bd9c-771a2ac0dd3b	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.479653+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab02-704a-bfc0-4f699c59a4a3	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.482473+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab04-725e-b51f-02166ba9ec36	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.485187+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab08-7714-9596-a4de60232829	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.48857+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab0c-779b-b49f-a4cbe6295cb5	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.492694+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab0f-7389-8ef5-f7770cffe2f1	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.49537+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab11-750c-a6db-57afeb894448	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.497633+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab14-70c5-a965-965dace430cc	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.50015+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab16-776a-bbff-1a497463c85d	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.502596+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab18-77c7-9c7b-029d2e1b37ea	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.50509+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab1b-7272-8c44-958e6d5b11e7	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.50754+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab1e-75f2-82a6-9c714b79969e	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.510694+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab20-7131-bdb4-337852438e1b	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.513088+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab23-76df-a14f-63a037fb9d48	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.515411+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab25-7130-8da2-8d6b80d56c6c	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.517641+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab27-737a-aaa3-61357178c2c9	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.519805+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab29-7410-8707-a9f4909ffcd3	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.521992+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab2c-7335-957b-1276a883c0f2	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.524161+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab2e-7046-8932-3b804c791a88	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.526327+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-ab30-7708-9288-0a539eac7adf	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.528688+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2ac86-aad5-759e-89d7-8ff87d40f500	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	2026-12-25 09:27:16.578108+00	1	4	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
\.
COPY public.history_1805966832053_1813742832053 (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error, response, plugin_log, plugin_state) FROM stdin;
\.
COPY public.history_rest (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error, response, plugin_log, plugin_state) FROM stdin;
\.
COPY public.idempotency (tenant_id, key, content, event_id, expires_at) FROM stdin;
01a2ac86-9fbd-728e-b9ba-699ce93e19fd	\\x42d9f8b63022a2b1a4f0869d68680ebb7ac39693aec2a83099c51f96289cccfe	\\x9fcf5c523e2175f142cc1651516ddecdc3f9d74c94be65662087c6a521356d4a	01a2ac86-a09f-77ab-85c4-d8084fe7db9b	2026-12-26 10:27:13.832237+00
\.
COPY public.imported_row (tenant_id, digest) FROM stdin;
e9672590-21b5-4623-ab7c-22fd13889c67	\\x732594ad7bd1d7003818d0531647a169aee7bbf8af9d13b5bfc9291848936a5e
e9672590-21b5-4623-ab7c-22fd13889c67	\\xd88038ab4af0cf364d7afe9c29ee8faef9aa794c3166ebd60ae16cf128558c89
\.
COPY public.key_check (label, first_used_at) FROM stdin;
\\x01f28fe6510f9f89b0	2026-12-25 09:27:12.993578+00
\.
COPY public.node (id, name, version, started_at, seen_at) FROM stdin;
01a2ac86-9d6a-7075-87cc-c3487a807560	vm:13882	0.1.0	2026-12-25 09:27:13.115745+00	2026-12-25 09:27:16.146524+00
\.
COPY public.plugin (id, name, revision, sealed, updated_at) FROM stdin;
01a2ac86-9e66-76e7-8cad-4fcd2aaf53b8	fee	9b7de345-4337-49c6-af22-a696eabf9bc1	\\x01f28fe6510f9f89b0b772890dd6462adce8ba4dda47999eed656d11b20f3688cf0bf7b3c8810b7b8ceb5d4011adf163f296334d6c745b6baef761ea2e811b2df964ca3031d023be06253164d8ff5792ccfc840812f71e9abb1a043ed547a02325dfe3694d8e72df551ec5b02e338fc199288914ff17d18d56623658998bcd7110ec9aee88477aa1ff5631d3955448d9fe5844d595b5ddb940e7e47d15fac0e85f0d950a196aaa749773660c669519460a64d2313d13662ad1f56d1639cf3e23e1206bfa53f7837da3a697ad	2026-12-25 09:27:13.252523+00
01a2ac86-9e75-75d4-b439-ad9ad03c1d35	service	9badeff7-708d-4858-95ed-97301914fcce	\\x01f28fe6510f9f89b0e21225d8d9b6cc7e14489bed66782d5fb2c3d043b7bd372a4e24e13f1e4e52f490e1cd034673ab34b071b51634f91632af830d9449bda3b9427faf86dc4094ef41484c95ae8f64f929f994d3483ab5e78f3f70b55c03bd16ad50ca06b700da611ff9d4ad7b48d082cb3eb42f66b779759357af8dd0a7c302a8b2adcaa8c2113fab27d80e80d1a7edb4c86af0348c9eec7eb6fd48884a71616d8418eff9916b121634b4ce5f56285c92aba43d58a97be6386204630d0171a9	2026-12-25 09:27:13.265732+00
\.
COPY public.queue (endpoint_id, event_id, tenant_id, due_at, started_at, lease_token, lease_until, attempt_count, steps_used, extra, resume_at, resume_outcome, ordering_key, "position", plugin_state) FROM stdin;
01a2ac86-a081-7357-a485-5751a8655369	01a2ac86-a09f-77ab-85c4-d8084fe7db9b	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	2026-12-25 09:27:13.832237+00	2026-12-25 09:27:13.832318+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-aad5-759e-89d7-8ff87d40f500	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.68776+00	2026-12-25 09:27:16.570919+00	\N	\N	1	1	f	\N	\N	\N	\N	\N
01a2ac86-aa38-760e-a302-3f01ce961c10	01a2ac86-aa4c-712a-8024-1e3c9da110dc	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	\N	2026-12-25 09:27:16.301238+00	\N	\N	0	0	f	\N	\N		2	\N
01a2ac86-aa38-760e-a302-3f01ce961c10	01a2ac86-aa54-7131-9614-97ef7470b244	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	\N	2026-12-25 09:27:16.308903+00	\N	\N	0	0	f	\N	\N		3	\N
01a2ac86-aa38-760e-a302-3f01ce961c10	01a2ac86-aa59-73fe-90c5-58c83da6bf01	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	\N	2026-12-25 09:27:16.313495+00	\N	\N	0	0	f	\N	\N		4	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-aae1-7268-bc9f-d818e025e7fd	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-aae4-7280-824c-e699c952c287	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-aae6-7784-96ea-ea981dc333cb	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-aaea-72b1-a337-ba41ddf1a0a3	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-aaed-754a-a063-7dfe3e4bc035	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-aaef-759b-b3c6-4aacb7a88b73	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-aaf2-76e5-9046-b99b98a9dc71	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-aaf5-7740-86c5-2802e683638d	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-aaf8-7347-89d7-32334b7ef306	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-aafa-7731-a117-4e99df0e404a	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-aafc-7415-9b0a-95bcec0e871e	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-aaff-7338-bd9c-771a2ac0dd3b	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab02-704a-bfc0-4f699c59a4a3	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab04-725e-b51f-02166ba9ec36	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab08-7714-9596-a4de60232829	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab0c-779b-b49f-a4cbe6295cb5	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab0f-7389-8ef5-f7770cffe2f1	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab11-750c-a6db-57afeb894448	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab14-70c5-a965-965dace430cc	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab16-776a-bbff-1a497463c85d	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab18-77c7-9c7b-029d2e1b37ea	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab1b-7272-8c44-958e6d5b11e7	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab1e-75f2-82a6-9c714b79969e	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab20-7131-bdb4-337852438e1b	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab23-76df-a14f-63a037fb9d48	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab25-7130-8da2-8d6b80d56c6c	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab27-737a-aaa3-61357178c2c9	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab29-7410-8707-a9f4909ffcd3	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab2c-7335-957b-1276a883c0f2	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-a9e6-746c-a58b-a52e85cbf146	01a2ac86-a9fb-7499-8d44-2c3e8a7b8a62	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.68776+00	2026-12-25 09:27:16.219632+00	\N	\N	1	1	f	\N	\N	\N	\N	\N
01a2ac86-aa38-760e-a302-3f01ce961c10	01a2ac86-aa43-7073-9bb7-601a325332bd	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.68776+00	2026-12-25 09:27:16.291468+00	\N	\N	1	1	f	\N	\N		1	\N
01a2ac86-aa74-7321-ad29-1c302bbc71ec	01a2ac86-aa82-7679-8ab2-b0a69bead451	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.68776+00	2026-12-25 09:27:16.355469+00	\N	\N	1	1	f	\N	\N	\N	\N	\\x01f28fe6510f9f89b0ac647b1f490ee60fce49e6569909cf5faa9fdbb57aee685bd4ec05d25e3846274ba5c4417a06f0c55a8e0e95a16350119354be58a8e98086de4918c53a005a36bb5a4e5ee45c5d70b8d75587b521f79288f8f8127dc9c446f6a93c76c1beadf5f9
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab2e-7046-8932-3b804c791a88	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab30-7708-9288-0a539eac7adf	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	2026-12-25 09:27:16.570919+00	2026-12-25 09:27:16.570919+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
\.
COPY public.recovery (id, tenant_id, endpoint_id, next_event, end_event, failed_by, fed_at, batch) FROM stdin;
01a2ac86-ab5b-716c-b903-bd257de6105f	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	01a2ac86-aacd-7683-9264-c892c1328229	01a2ac86-ab30-7708-9288-0a539eac7ae0	01a2ac8b-3f36-0000-0000-000000000000	2026-12-25 09:27:17.566716+00	2026-12-25 09:27:16.570919+00	32
\.
COPY public.source (name, kind, url, lease_token, lease_until, reader, bookmark, reported_at, error, lag, accepted, rejected, last_message_at) FROM stdin;
shop	outbox	postgres://127.0.0.1:17503/test_bcd5f92acb864773a2c5c0474475ed32	bbeb2dba-85b4-415d-afac-4b26843c3309	2026-12-25 09:27:21.161292+00	vm:13882	\N	2026-12-25 09:27:16.23747+00	\N	0	0	1	2026-12-25 09:27:13.385637+00
\.
COPY public.source_reject (id, source, "position", fingerprint, code, cause, size, sealed, rejected_at) FROM stdin;
01a2ac86-9ee8-70bf-a859-7c69b0340247	shop	1	\\x40fb6d77c8e84ca75924efd089efefbde8723a95939a3ceffaaf0b2e7ebf16bd	invalid_request	body: not valid JSON: expected ident at line 1 column 2	8	\\x01f28fe6510f9f89b093be94af72805cfb1e598d09e58e2d49222a17157255abc0a83f131a573889ea2c355df7cbf2af9bc322a1bdd77a43fb	2026-12-25 09:27:13.385637+00
\.
COPY public.stats (tenant_id, endpoint_id, starts_at, seconds, longest_ms, total_ms, attempts, failed_attempts, delivered, failed, cancelled, aborted, backlog, backlog_before, histogram) FROM stdin;
01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a010-7285-afbc-2a37fbaae4c4	2026-12-25 09:27:00+00	60	11	11	1	0	1	0	0	0	0	\N	{0,0,1,0,0,0,0,0,0,0,0,0}
01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a04a-7790-bac1-c22715616e44	2026-12-25 09:27:00+00	60	12	13	2	2	0	1	0	0	0	\N	{1,0,1,0,0,0,0,0,0,0,0,0}
01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a070-7476-9d03-3e8f8bec0f23	2026-12-25 09:27:00+00	60	0	0	0	0	0	1	0	0	0	\N	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a010-7285-afbc-2a37fbaae4c4	2026-12-25 09:00:00+00	3600	11	11	1	0	1	0	0	0	0	\N	{0,0,1,0,0,0,0,0,0,0,0,0}
01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a04a-7790-bac1-c22715616e44	2026-12-25 09:00:00+00	3600	12	13	2	2	0	1	0	0	0	\N	{1,0,1,0,0,0,0,0,0,0,0,0}
01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a070-7476-9d03-3e8f8bec0f23	2026-12-25 09:00:00+00	3600	0	0	0	0	0	1	0	0	0	\N	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a010-7285-afbc-2a37fbaae4c4	2026-12-25 00:00:00+00	86400	11	11	1	0	1	0	0	0	0	\N	{0,0,1,0,0,0,0,0,0,0,0,0}
01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a04a-7790-bac1-c22715616e44	2026-12-25 00:00:00+00	86400	12	13	2	2	0	1	0	0	0	\N	{1,0,1,0,0,0,0,0,0,0,0,0}
01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a070-7476-9d03-3e8f8bec0f23	2026-12-25 00:00:00+00	86400	0	0	0	0	0	1	0	0	0	\N	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a081-7357-a485-5751a8655369	2026-12-25 09:27:00+00	60	0	0	0	0	0	0	0	0	1	0	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a081-7357-a485-5751a8655369	2026-12-25 09:00:00+00	3600	0	0	0	0	0	0	0	0	1	0	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2ac86-9fbd-728e-b9ba-699ce93e19fd	01a2ac86-a081-7357-a485-5751a8655369	2026-12-25 00:00:00+00	86400	0	0	0	0	0	0	0	0	1	0	{0,0,0,0,0,0,0,0,0,0,0,0}
00000000-0000-0000-0000-000000000000	00000000-0000-0000-0000-000000000000	2026-12-25 09:27:00+00	60	12	24	3	2	1	2	0	0	1	\N	{1,0,2,0,0,0,0,0,0,0,0,0}
00000000-0000-0000-0000-000000000000	00000000-0000-0000-0000-000000000000	2026-12-25 09:00:00+00	3600	12	24	3	2	1	2	0	0	1	\N	{1,0,2,0,0,0,0,0,0,0,0,0}
00000000-0000-0000-0000-000000000000	00000000-0000-0000-0000-000000000000	2026-12-25 00:00:00+00	86400	12	24	3	2	1	2	0	0	1	\N	{1,0,2,0,0,0,0,0,0,0,0,0}
\.
COPY public.tenant (id, api_key, secret_hash, external_key, retry_schedule, version, created_at, api_key_as_id) FROM stdin;
e9672590-21b5-4623-ab7c-22fd13889c67	imported	$killbill$10$AAECAwQFBgcICQoLDA0ODw==$UN7B7XALvOX43q1yU2rkRzwU9OC/misBlM9wR7M2yiHExNvHtspfAaD5QZCuYDB0W5Gt5n49ZNEN/b0ia67yhA==	Moved	1h,2h	1798190833453697	2026-12-25 09:27:13.453697+00	\N
01a2ac86-9fbd-728e-b9ba-699ce93e19fd	settled	$argon2id$v=19$m=7168,t=5,p=1$AoJKTfhs4H9My7J1j231kg$25yPMLrxxRtBd8Udmixt/AP23i2RLBX47nyp7MjEm+I	\N	1ms	1798190833598049	2026-12-25 09:27:13.598039+00	\N
01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	busy	$argon2id$v=19$m=7168,t=5,p=1$8BEfHo8ykK9vOEhc2PeFLQ$S0SSDvBid8D85z5CKRuluyLyOBQzCkgOeeF5Eob+3XA	\N	1d,1d	1798190836181396	2026-12-25 09:27:16.181389+00	\N
\.
COPY public.tenant_emptied (tenant_id, deleted_at, emptied_at) FROM stdin;
01a2ac86-a1b6-71d9-9414-c1c67482bc7b	2026-12-25 09:27:14.130169+00	2026-12-25 09:27:15.15191+00
\.
COPY public.tenant_purge (tenant_id, deleted_at) FROM stdin;
01a2ac86-ab8d-7693-88e7-95d953828462	2026-12-25 09:27:16.637616+00
\.
COPY public.tenant_value (id, tenant_id, key, "position", sealed) FROM stdin;
01a2ac86-9f3f-7507-a016-e418f75c6d43	e9672590-21b5-4623-ab7c-22fd13889c67	PER_TENANT_CONFIG	1	\\x01f28fe6510f9f89b06df49e226ab9824c381efe3a1242b95890490430f682014bb315556ae65e2ee68dec7c350b0a42b800e65537b9b1f5ac58fb7d59891c00478fc9265adaa2fa99a1ee1c01568672a4512708a1cb337d281582dd2d1d6096e14c387347a70870579309ab9234
01a2ac86-9fe3-73d9-8208-74b99199d898	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	PER_TENANT_CONFIG	2	\\x01f28fe6510f9f89b0672bae9129d0fe781fca3eb224db5b0aa33e586821d78d4e8b1a431bb6859e6291d251d8b71c6d21a50ebbde44c420601c45b59b5c2515e22132e8bca14305209cbaf05cdca69db9ba623cabd4da787ab7a8562bc7462710618e37baffe7bced259349
01a2ac86-a9df-72d2-9759-7d53961d0df0	01a2ac86-a9d5-76c6-9744-2ebe8ae453f9	PER_TENANT_CONFIG	3	\\x01f28fe6510f9f89b09de3165cc9024a36cbfad8ad7b08719686141de06e7d94d6a929d17965603e320d15d243f4462edee4f80fe146a033ce571cc8f3255c16d49bff7264f14963af6c82078f157803fe03be6d237d156944bc2ea6c3c05efb8aaade0cb3c08bd0b24d8a1eb4ed
\.
COPY public.token (id, tenant_id, digest, scope, description, created_at, expires_at) FROM stdin;
01a2ac86-9fc8-7180-bcb2-19e5edbe0031	01a2ac86-9fbd-728e-b9ba-699ce93e19fd	\\xe7d63722586f2d873d977458ef4399804734e783a5c37d71ae679239c28ae37d	read	Reports	2026-12-25 09:27:13.608667+00	\N
\.
SELECT pg_catalog.setval('public.queue_position', 4, true);
SELECT pg_catalog.setval('public.tenant_value_position_seq', 3, true);
ALTER TABLE ONLY public._sqlx_migrations
    ADD CONSTRAINT _sqlx_migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY public.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.backlog
    ADD CONSTRAINT backlog_pkey PRIMARY KEY (endpoint_id);
ALTER TABLE ONLY public.catalog_version
    ADD CONSTRAINT catalog_version_pkey PRIMARY KEY (tenant_id, effective_at);
ALTER TABLE ONLY public.console_pass
    ADD CONSTRAINT console_pass_pkey PRIMARY KEY (digest);
ALTER TABLE ONLY public.console_sign_in
    ADD CONSTRAINT console_sign_in_pkey PRIMARY KEY (slot);
ALTER TABLE ONLY public.endpoint
    ADD CONSTRAINT endpoint_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.event
    ADD CONSTRAINT event_pkey PRIMARY KEY (tenant_id, id);
ALTER TABLE ONLY public.event_1798190832053_1805966832053
    ADD CONSTRAINT event_1798190832053_1805966832053_pkey PRIMARY KEY (tenant_id, id);
ALTER TABLE ONLY public.event_1805966832053_1813742832053
    ADD CONSTRAINT event_1805966832053_1813742832053_pkey PRIMARY KEY (tenant_id, id);
ALTER TABLE ONLY public.event_rest
    ADD CONSTRAINT event_rest_pkey PRIMARY KEY (tenant_id, id);
ALTER TABLE ONLY public.idempotency
    ADD CONSTRAINT idempotency_pkey PRIMARY KEY (tenant_id, key);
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
ALTER TABLE ONLY public.tenant
    ADD CONSTRAINT tenant_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.tenant_purge
    ADD CONSTRAINT tenant_purge_pkey PRIMARY KEY (tenant_id);
ALTER TABLE ONLY public.tenant_value
    ADD CONSTRAINT tenant_value_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.token
    ADD CONSTRAINT token_digest_key UNIQUE (digest);
ALTER TABLE ONLY public.token
    ADD CONSTRAINT token_pkey PRIMARY KEY (id);
CREATE INDEX audit_by_tenant ON public.audit USING btree (tenant_id, id);
CREATE INDEX audit_by_time ON public.audit USING btree (at);
CREATE INDEX backlog_by_tenant ON public.backlog USING btree (tenant_id);
CREATE INDEX console_pass_by_expiry ON public.console_pass USING btree (expires_at);
CREATE INDEX console_pass_by_holder ON public.console_pass USING btree (holder, kind, expires_at);
CREATE INDEX endpoint_by_tenant ON public.endpoint USING btree (tenant_id, id);
CREATE INDEX endpoint_down ON public.endpoint USING btree (id) WHERE (down_since IS NOT NULL);
CREATE UNIQUE INDEX endpoint_one_callback ON public.endpoint USING btree (tenant_id) WHERE killbill;
CREATE INDEX event_by_account ON ONLY public.event USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_1798190832053_1805966832053_tenant_id_account_id_id_idx ON public.event_1798190832053_1805966832053 USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_by_type ON ONLY public.event USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_1798190832053_1805966832053_tenant_id_event_type_id_idx ON public.event_1798190832053_1805966832053 USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_by_object ON ONLY public.event USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX event_1798190832053_1805966832053_tenant_id_object_id_id_idx ON public.event_1798190832053_1805966832053 USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX event_1805966832053_1813742832053_tenant_id_account_id_id_idx ON public.event_1805966832053_1813742832053 USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_1805966832053_1813742832053_tenant_id_event_type_id_idx ON public.event_1805966832053_1813742832053 USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_1805966832053_1813742832053_tenant_id_object_id_id_idx ON public.event_1805966832053_1813742832053 USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX event_rest_tenant_id_account_id_id_idx ON public.event_rest USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_rest_tenant_id_event_type_id_idx ON public.event_rest USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_rest_tenant_id_object_id_id_idx ON public.event_rest USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX history_by_endpoint ON ONLY public.history USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_1798190832053_1805966832053_endpoint_id_event_id_idx ON public.history_1798190832053_1805966832053 USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_undelivered_by_endpoint ON ONLY public.history USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1798190832053_18059668_endpoint_id_outcome_event_id_idx ON public.history_1798190832053_1805966832053 USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_by_delivery ON ONLY public.history USING btree (tenant_id, event_id, endpoint_id, outcome);
CREATE INDEX history_1798190832053_1805966_tenant_id_event_id_endpoint_i_idx ON public.history_1798190832053_1805966832053 USING btree (tenant_id, event_id, endpoint_id, outcome);
CREATE INDEX history_undelivered ON ONLY public.history USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1798190832053_1805966_tenant_id_outcome_event_id_en_idx ON public.history_1798190832053_1805966832053 USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1805966832053_1813742832053_endpoint_id_event_id_idx ON public.history_1805966832053_1813742832053 USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_1805966832053_18137428_endpoint_id_outcome_event_id_idx ON public.history_1805966832053_1813742832053 USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1805966832053_1813742_tenant_id_event_id_endpoint_i_idx ON public.history_1805966832053_1813742832053 USING btree (tenant_id, event_id, endpoint_id, outcome);
CREATE INDEX history_1805966832053_1813742_tenant_id_outcome_event_id_en_idx ON public.history_1805966832053_1813742832053 USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_rest_endpoint_id_event_id_idx ON public.history_rest USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_rest_endpoint_id_outcome_event_id_idx ON public.history_rest USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_rest_tenant_id_event_id_endpoint_id_outcome_idx ON public.history_rest USING btree (tenant_id, event_id, endpoint_id, outcome);
CREATE INDEX history_rest_tenant_id_outcome_event_id_endpoint_id_idx ON public.history_rest USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX idempotency_by_expiry ON public.idempotency USING btree (expires_at);
CREATE INDEX queue_by_due ON public.queue USING btree (endpoint_id, due_at) WHERE (due_at IS NOT NULL);
CREATE INDEX queue_by_key ON public.queue USING btree (endpoint_id, ordering_key, "position") WHERE (ordering_key IS NOT NULL);
CREATE UNIQUE INDEX queue_one_head ON public.queue USING btree (endpoint_id, ordering_key) WHERE ((ordering_key IS NOT NULL) AND (due_at IS NOT NULL));
CREATE INDEX recovery_by_endpoint ON public.recovery USING btree (endpoint_id);
CREATE INDEX source_reject_by_age ON public.source_reject USING btree (rejected_at);
CREATE INDEX source_reject_in_order ON public.source_reject USING btree (source, id);
CREATE INDEX stats_by_time ON public.stats USING btree (seconds, starts_at);
CREATE INDEX tenant_by_age ON public.tenant USING btree (created_at, id);
CREATE INDEX tenant_by_api_key_as_id ON public.tenant USING btree (api_key_as_id) WHERE (api_key_as_id IS NOT NULL);
CREATE INDEX tenant_value_by_key ON public.tenant_value USING btree (tenant_id, key, "position");
CREATE INDEX token_by_expiry ON public.token USING btree (expires_at) WHERE (expires_at IS NOT NULL);
CREATE INDEX token_by_tenant ON public.token USING btree (tenant_id, id);
ALTER INDEX public.event_pkey ATTACH PARTITION public.event_1798190832053_1805966832053_pkey;
ALTER INDEX public.event_by_account ATTACH PARTITION public.event_1798190832053_1805966832053_tenant_id_account_id_id_idx;
ALTER INDEX public.event_by_type ATTACH PARTITION public.event_1798190832053_1805966832053_tenant_id_event_type_id_idx;
ALTER INDEX public.event_by_object ATTACH PARTITION public.event_1798190832053_1805966832053_tenant_id_object_id_id_idx;
ALTER INDEX public.event_pkey ATTACH PARTITION public.event_1805966832053_1813742832053_pkey;
ALTER INDEX public.event_by_account ATTACH PARTITION public.event_1805966832053_1813742832053_tenant_id_account_id_id_idx;
ALTER INDEX public.event_by_type ATTACH PARTITION public.event_1805966832053_1813742832053_tenant_id_event_type_id_idx;
ALTER INDEX public.event_by_object ATTACH PARTITION public.event_1805966832053_1813742832053_tenant_id_object_id_id_idx;
ALTER INDEX public.event_pkey ATTACH PARTITION public.event_rest_pkey;
ALTER INDEX public.event_by_account ATTACH PARTITION public.event_rest_tenant_id_account_id_id_idx;
ALTER INDEX public.event_by_type ATTACH PARTITION public.event_rest_tenant_id_event_type_id_idx;
ALTER INDEX public.event_by_object ATTACH PARTITION public.event_rest_tenant_id_object_id_id_idx;
ALTER INDEX public.history_by_endpoint ATTACH PARTITION public.history_1798190832053_1805966832053_endpoint_id_event_id_idx;
ALTER INDEX public.history_undelivered_by_endpoint ATTACH PARTITION public.history_1798190832053_18059668_endpoint_id_outcome_event_id_idx;
ALTER INDEX public.history_by_delivery ATTACH PARTITION public.history_1798190832053_1805966_tenant_id_event_id_endpoint_i_idx;
ALTER INDEX public.history_undelivered ATTACH PARTITION public.history_1798190832053_1805966_tenant_id_outcome_event_id_en_idx;
ALTER INDEX public.history_by_endpoint ATTACH PARTITION public.history_1805966832053_1813742832053_endpoint_id_event_id_idx;
ALTER INDEX public.history_undelivered_by_endpoint ATTACH PARTITION public.history_1805966832053_18137428_endpoint_id_outcome_event_id_idx;
ALTER INDEX public.history_by_delivery ATTACH PARTITION public.history_1805966832053_1813742_tenant_id_event_id_endpoint_i_idx;
ALTER INDEX public.history_undelivered ATTACH PARTITION public.history_1805966832053_1813742_tenant_id_outcome_event_id_en_idx;
ALTER INDEX public.history_by_endpoint ATTACH PARTITION public.history_rest_endpoint_id_event_id_idx;
ALTER INDEX public.history_undelivered_by_endpoint ATTACH PARTITION public.history_rest_endpoint_id_outcome_event_id_idx;
ALTER INDEX public.history_by_delivery ATTACH PARTITION public.history_rest_tenant_id_event_id_endpoint_id_outcome_idx;
ALTER INDEX public.history_undelivered ATTACH PARTITION public.history_rest_tenant_id_outcome_event_id_endpoint_id_idx;
ALTER TABLE ONLY public.audit
    ADD CONSTRAINT audit_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.catalog_version
    ADD CONSTRAINT catalog_version_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.endpoint
    ADD CONSTRAINT endpoint_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.imported_row
    ADD CONSTRAINT imported_row_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.recovery
    ADD CONSTRAINT recovery_endpoint_id_fkey FOREIGN KEY (endpoint_id) REFERENCES public.endpoint(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.tenant_value
    ADD CONSTRAINT tenant_value_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.token
    ADD CONSTRAINT token_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON DELETE CASCADE;
