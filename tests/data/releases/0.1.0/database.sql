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
CREATE TABLE public.event_1798181826157_1805957826157 (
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
CREATE TABLE public.event_1805957826157_1813733826157 (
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
CREATE TABLE public.history_1798181826157_1805957826157 (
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
CREATE TABLE public.history_1805957826157_1813733826157 (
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
ALTER TABLE ONLY public.event ATTACH PARTITION public.event_1798181826157_1805957826157 FOR VALUES FROM ('01a2abfd-2e6d-0000-0000-000000000000') TO ('01a47b79-866d-0000-0000-000000000000');
ALTER TABLE ONLY public.event ATTACH PARTITION public.event_1805957826157_1813733826157 FOR VALUES FROM ('01a47b79-866d-0000-0000-000000000000') TO ('01a64af5-de6d-0000-0000-000000000000');
ALTER TABLE ONLY public.event ATTACH PARTITION public.event_rest DEFAULT;
ALTER TABLE ONLY public.history ATTACH PARTITION public.history_1798181826157_1805957826157 FOR VALUES FROM ('01a2abfd-2e6d-0000-0000-000000000000') TO ('01a47b79-866d-0000-0000-000000000000');
ALTER TABLE ONLY public.history ATTACH PARTITION public.history_1805957826157_1813733826157 FOR VALUES FROM ('01a47b79-866d-0000-0000-000000000000') TO ('01a64af5-de6d-0000-0000-000000000000');
ALTER TABLE ONLY public.history ATTACH PARTITION public.history_rest DEFAULT;
COPY public._sqlx_migrations (version, description, installed_on, success, checksum, execution_time) FROM stdin;
1	tenants	2026-12-25 06:57:07.05308+00	t	\\x466e2bd36754f69fa209d9269ffb822358592cc87d1a4d93f6cdf3381d10695ed68b4be90ca40e0094c1256e77f8cd77	5927430
2	deliveries	2026-12-25 06:57:07.059524+00	t	\\x18208a97aadc8018f1ddff7434884277b2b386f08fb0bc93aaabf4cc31828a9457c4a23285ec61faef38daad1c013798	13082431
3	accounts	2026-12-25 06:57:07.072961+00	t	\\x136973fe751e59f726390e89f9fccc69caa98075a4e41fe444eda15219e82fd7c132ab85f05ced69af23254e88139c44	7948521
4	upkeep	2026-12-25 06:57:07.081289+00	t	\\xeec95aa46f36cf79c854f15619e5718be8828cd08fc1912b7d6a47d3e99efef0198caecbdfbe58c8b21c394e55b5d9f9	4275560
5	sources	2026-12-25 06:57:07.085778+00	t	\\x35b4b425f873ae05189c20a0bcaedfaf4ebadc37ad2da83bae4f619534efbb35b8c8b0b5766796c8e3be550efdbaa458	5802785
6	plugins	2026-12-25 06:57:07.091848+00	t	\\xcd49ab2424549f8c80c9745cad62f9a14f2c753241f08607afa023b571d6dca7cfea22452bc7b1addbf42a483cf82a8b	2831581
7	console	2026-12-25 06:57:07.094917+00	t	\\xfc6027f1ad1b6ab5489546546a750c72bb0914074fc80e8deef3ff5bbf25253a5dafb0cfc3c7eebcf65ff493b2642f6a	2580861
\.
COPY public.audit (id, at, tenant_id, actor, action, object, details, created_by, reason, comment) FROM stdin;
01a2abfd-32cf-74e4-9a87-071dffd0601b	2026-12-25 06:57:07.276588+00	\N	admin	plugin.put	fee	{"kind": "control"}	\N	\N	\N
01a2abfd-32d8-7704-a1d0-6e7c54a5858e	2026-12-25 06:57:07.285299+00	\N	admin	plugin.put	service	{"kind": "control"}	\N	\N	\N
01a2abfd-3363-777c-9f7b-b4c851b795ec	2026-12-25 06:57:07.414844+00	e9672590-21b5-4623-ab7c-22fd13889c67	admin	tenant.import	e9672590-21b5-4623-ab7c-22fd13889c67	{"keys": 2, "apiKey": "imported"}	\N	\N	\N
01a2abfd-33a5-72f8-bfe9-7d843b734772	2026-12-25 06:57:07.490756+00	01a2abfd-33a2-7593-9c73-98a026aef99b	admin	tenant.create	01a2abfd-33a2-7593-9c73-98a026aef99b	{"apiKey": "settled"}	\N	\N	\N
01a2abfd-33ae-77b5-bafc-ca4e92299af2	2026-12-25 06:57:07.498696+00	01a2abfd-33a2-7593-9c73-98a026aef99b	tenant:settled	token.create	01a2abfd-33aa-713f-b280-0406efe06a33	{"scope": "read", "expiresAt": null}	\N	\N	\N
01a2abfd-33b6-7791-a2c3-b499f7aaa212	2026-12-25 06:57:07.506719+00	01a2abfd-33a2-7593-9c73-98a026aef99b	tenant:settled	schedule.set	01a2abfd-33a2-7593-9c73-98a026aef99b	{"schedule": "1ms"}	\N	\N	\N
01a2abfd-33ca-7614-8294-53ef7eec6d64	2026-12-25 06:57:07.528139+00	01a2abfd-33a2-7593-9c73-98a026aef99b	tenant:settled	catalog.upload	01a2abfd-33c7-7405-b279-0f8590a09441	{"enforce": true, "effectiveDate": "2020-01-01T00:00:00Z"}	\N	\N	\N
01a2abfd-33d8-731c-8707-09a489c553aa	2026-12-25 06:57:07.539627+00	01a2abfd-33a2-7593-9c73-98a026aef99b	admin	endpoint.create	01a2abfd-33d3-714f-afaf-88ea4a88cada	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abfd-33e4-727f-95b9-5c7d778e75ed	2026-12-25 06:57:07.552646+00	01a2abfd-33a2-7593-9c73-98a026aef99b	tenant:settled	endpoint.secret.rotate	01a2abfd-33d3-714f-afaf-88ea4a88cada	{"overlap": "1d"}	\N	\N	\N
01a2abfd-33f0-70f8-980a-4de6487f4e09	2026-12-25 06:57:07.563991+00	01a2abfd-33a2-7593-9c73-98a026aef99b	admin	endpoint.create	01a2abfd-33eb-7550-8272-29d23c61ff3b	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abfd-33f8-7135-b28d-8601160dcd92	2026-12-25 06:57:07.574578+00	01a2abfd-33a2-7593-9c73-98a026aef99b	tenant:settled	endpoint.secret.rotate	01a2abfd-33eb-7550-8272-29d23c61ff3b	{"overlap": "1d"}	\N	\N	\N
01a2abfd-33fe-70e9-a44d-bc87cb9644de	2026-12-25 06:57:07.581327+00	01a2abfd-33a2-7593-9c73-98a026aef99b	admin	endpoint.create	01a2abfd-33fd-764f-b46d-5c8034bf169c	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abfd-3404-758e-8445-5abfc12d41bf	2026-12-25 06:57:07.5874+00	01a2abfd-33a2-7593-9c73-98a026aef99b	tenant:settled	endpoint.secret.rotate	01a2abfd-33fd-764f-b46d-5c8034bf169c	{"overlap": "1d"}	\N	\N	\N
01a2abfd-340b-7077-a699-d3057ad2f54c	2026-12-25 06:57:07.593971+00	01a2abfd-33a2-7593-9c73-98a026aef99b	admin	endpoint.create	01a2abfd-3409-74e9-86ed-67477ef82256	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abfd-34ea-77e6-a842-bc9135a98b92	2026-12-25 06:57:07.816347+00	\N	admin	tenant.delete	01a2abfd-34de-7083-af36-2197ee65dc43	{"apiKey": "emptied"}	\N	\N	\N
01a2abfd-3e8b-715a-86a4-5ade24c3f4c6	2026-12-25 06:57:10.280204+00	01a2abfd-3e87-7467-85a2-f4831c8d64dd	admin	tenant.create	01a2abfd-3e87-7467-85a2-f4831c8d64dd	{"apiKey": "busy"}	\N	\N	\N
01a2abfd-3e95-70e0-aeca-b25fee1ac36e	2026-12-25 06:57:10.28907+00	01a2abfd-3e87-7467-85a2-f4831c8d64dd	tenant:busy	schedule.set	01a2abfd-3e87-7467-85a2-f4831c8d64dd	{"schedule": "1d,1d"}	\N	\N	\N
01a2abfd-3ea2-76d0-98b6-30090e58a133	2026-12-25 06:57:10.302301+00	01a2abfd-3e87-7467-85a2-f4831c8d64dd	admin	endpoint.create	01a2abfd-3e9d-72b4-91b5-e01d122c387a	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abfd-3eab-74c7-acf7-075c80b60e79	2026-12-25 06:57:10.312593+00	01a2abfd-3e87-7467-85a2-f4831c8d64dd	tenant:busy	endpoint.secret.rotate	01a2abfd-3e9d-72b4-91b5-e01d122c387a	{"overlap": "1d"}	\N	\N	\N
01a2abfd-3f01-71e3-a1bf-b04c7ae91908	2026-12-25 06:57:10.397034+00	01a2abfd-3e87-7467-85a2-f4831c8d64dd	admin	endpoint.create	01a2abfd-3efc-74ef-8b78-696a2447809b	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abfd-3f3b-7411-ad03-3253979ebe5f	2026-12-25 06:57:10.455147+00	01a2abfd-3e87-7467-85a2-f4831c8d64dd	admin	endpoint.create	01a2abfd-3f36-72a5-81e9-ae0ff2130798	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abfd-3f8c-7673-bff0-863fec186a6d	2026-12-25 06:57:10.538126+00	01a2abfd-3e87-7467-85a2-f4831c8d64dd	admin	endpoint.create	01a2abfd-3f89-7527-8e29-c782547517e3	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abfd-3ff2-7300-a6ed-a53c94b425da	2026-12-25 06:57:10.640175+00	01a2abfd-3e87-7467-85a2-f4831c8d64dd	admin	endpoint.update	01a2abfd-3f89-7527-8e29-c782547517e3	{"state": "active", "origin": "http://127.0.0.1:9", "members": ["state"]}	\N	\N	\N
01a2abfd-3ffa-7327-808a-ea6b27d86f9f	2026-12-25 06:57:10.649063+00	01a2abfd-3e87-7467-85a2-f4831c8d64dd	admin	endpoint.recover	01a2abfd-3f89-7527-8e29-c782547517e3	{"count": 40, "since": "2020-01-01T00:00:00Z", "until": null}	\N	\N	\N
01a2abfd-4023-71d4-992c-1d4eae2ebda2	2026-12-25 06:57:10.688834+00	\N	admin	tenant.delete	01a2abfd-4015-733f-855e-aee7fa47af6e	{"apiKey": "deleted"}	\N	\N	\N
\.
COPY public.backlog (endpoint_id, tenant_id, pending) FROM stdin;
01a2abfd-3409-74e9-86ed-67477ef82256	01a2abfd-33a2-7593-9c73-98a026aef99b	1
\.
COPY public.catalog_version (tenant_id, effective_at, id, enforce, document) FROM stdin;
01a2abfd-33a2-7593-9c73-98a026aef99b	2020-01-01 00:00:00+00	01a2abfd-33c7-7405-b279-0f8590a09441	t	{"effectiveDate":"2020-01-01T00:00:00Z","enforce":true,"plans":["basic"],"eventTypes":[{"name":"invoice.paid","schema":{"type":"object"}}]}
\.
COPY public.console_pass (digest, kind, holder, proof, expires_at) FROM stdin;
\\x5b6dbdf4dea973bb6a3c415ddf0fd369293bff43d56effb4cee11fe968a0c70b	session	{"kind":"admin"}	\\xa2a7d7a17874246f47a766fc08d122917e369e42cf19e1a89e531a5019db43d8	2026-12-25 18:57:07.462+00
\.
COPY public.console_sign_in (slot, attempts, ends_at) FROM stdin;
35945	1	2026-12-25 07:02:07.459749+00
\.
COPY public.endpoint (id, tenant_id, killbill, state, disabled_reason, down_since, down_reason, sealed, created_at) FROM stdin;
01a2abfd-335c-77c8-915a-a2c79ca34db4	e9672590-21b5-4623-ab7c-22fd13889c67	t	active	\N	\N	\N	\\x01f28fe6510f9f89b086c75962ba10a2d5aaea507cd16150d6c9dfabebeba848b3c51ac7ed9a6c51f90bbb987e4bf74e42e69d75350b21d504376ec73076694393c43e7115b5f5928b30404105cc5a2aefe5bae73cac59709fb2e05711ce2329ecda24c62a4971dbb42bbf1096cc98488fdc629acc02a4e9b7cf21dd0553b66e6d840f6e2a3aec518bde1e383b066651cde2c6baff26293eb16030fde58a40421c55d6b3479a1eff3ee9cdd3be8d30bf691ec6eed8ae3d6cdf8b134d7c9723d53b4dcb934684720c98b47417c1cd92efadfd5ddd620a710f5bab30fea8a1a42c1d456b8ea7ce63096bdc812c1dbcb03e40c86b2b5e4bf892f2684f	2026-12-25 06:57:07.42073+00
01a2abfd-33d3-714f-afaf-88ea4a88cada	01a2abfd-33a2-7593-9c73-98a026aef99b	f	active	\N	\N	\N	\\x01f28fe6510f9f89b04c3fa66f7fa8c9408acf4232471558859760e111fddce641251373d79cf11c05975406fe15ed2dd4e4e74629271e83f288e0a6198eb8936ebcae78ce3e36bcb01ae86d1c561e81a6866fa9fa48d3bb892dca45cbbfbaa067b708d66a0a45f6e2c64cee2a9a124d846abdc5e3dc976edf8568f76392965bc0fe5c64c44fd98b347bc9340d5c22430870c2f06e0b552ab290819178048dcf109c8a4ef069c23078f8bf693338dea8c4d5181e3275d4d33d71320f9b7a9a1505c824760536d81e1d4dba1da235d63d0142ef53ce9c4c26a4f09d1b68ea4c56f5695246ea27c0e703c7b3b52a782cd6ff6a2aa7edcc91ae66f12b12f13adf957936af913d25f2a338b8f09489e4513340387e7284a9fd19c2fd087063aabbe63b32ee99a8025e09d48b0f0a087d3bfc0c2aaf0824c9a7aa9fb2e0c1f5a3d8782447a52b149f0ff598e6655c74b6fda6275e94b5993714b5bdb55912876cdccc0451ff7832f4bc91393494861c42749d3ff229c3f2a2c1af129ffc422978b9286f2ad629d53824996c8bb6a32420fb3b7fffc7763f5cfebaa8de4fe1	2026-12-25 06:57:07.538679+00
01a2abfd-33eb-7550-8272-29d23c61ff3b	01a2abfd-33a2-7593-9c73-98a026aef99b	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0085d2508c7cd4ed27a09e7090a31ba5bad2e071f647f73fcd7e1fb32cbdf445eb83eb527c3d536303b6336be54e063db06ebe455d71803651b1dbc188f39d10facab3c35d7d8e3ba73f2afc8686a186ffd4f7612025955b0c6b5aaee4038a93c897dfdcbc186d4f0bd2392b760c24608630724158f6285fa18b2884cfad34d53938035f349293541548b5a5268b040ac923e1632c16468ea3ddfe0b5b14811c5b88e12ffbd07819281cd71b6cce3ade195305b06139cd1b1d4acd2e57e090ed1864abc6fa8c4bc1456660789f5a3f44d55e1eddb85513de3507fd4609bdb4f1471c58cd0b418a3a6414c9a3ab3187e9da27c6f1bd6d8548c1840ecd41ae3fbfd6f9eecafcac8ad546623e85e739e2767dfcf8c3455b1b86cbd81af373710e713dd1ca43df20fdca53627e2b0e777b3715796e190b19595d5f8b58b4c17d52a1bb0374d23c4da7cc5742ff8784dbf6b4d1cab0b43e0f645e2e6431d91f20703d171f17062f5eb0b5d3947096563d9913cc80fa797462a7068047c	2026-12-25 06:57:07.563406+00
01a2abfd-33fd-764f-b46d-5c8034bf169c	01a2abfd-33a2-7593-9c73-98a026aef99b	f	disabled	disabled on request	\N	\N	\\x01f28fe6510f9f89b04f0a42027ed989048f929f3e86db1ecd901ee72ebde9ef43b67f2c61a8d0e8b7fbbdf44a436766b64d696fdbea06a76fcef0374ec7d3c147c638dbc077b8eecab0b0325ab9e69202e8f8c5728e8f5398a4a98c1fd8296b150d886252e8ef60771236c0c2f5a5845569c09f5847043dc02e5c560305ce593bcd6d22d54e9b6b52f7a792f338401590ea4e034fe9e1ef56ad6b3f785b5aa638f946974091569dfed4ddca05327bb05d6d1c5ab1a1dcda41e39172b72f1672c0a5bbce1379922fd36e500f16c690e21a147be865b4e572d261902686823234986f157dbef4640611164990b85395d577e4e83da7166a86cd69380ccba8a12ce1c22879233e793f8bb48e81ba63e1e668eaa1cf077a9c79fea4788f3f9db97281524f13d1180d00601cbe18e269df170221d72d6ce680887e29fa81883427bc1beb0fcbe91a1b8d03ae0621741235dc44e12f6300bfcdbfa2ca7832056f2c69ff551973e10dc6c09c7f878b54436fcbe7fc0db856a374686bacff91c64bf7a3da89f60fdb77161f85dad8a90ae03082d05b5bb729fd0fc49a8ddb73dbc27c1305306c613a8cb60fb3afdacb44ccccd38654f70cc5a76f2f9f82fde65139d054efb6a75990b2db99934689ec	2026-12-25 06:57:07.580833+00
01a2abfd-3409-74e9-86ed-67477ef82256	01a2abfd-33a2-7593-9c73-98a026aef99b	f	paused	\N	\N	\N	\\x01f28fe6510f9f89b0372158a9353d433611866abb019822e50cf148ff83a82b454cf9d1bd6139040f4c55a82dd8ce2da1ced09c79f1ae82490ca0dafc3d95e497a55c473f24bdd5b67492861327a1aa5d11ce3b7f40a32af38946df60d7c66b4a7e29a7eb8d9e31b365bc409e7ce501aa547f9015f6f24ae3735a6fa1a1ee03c87762f2260e0666a154c0e3a0fd34a7bea67dd9d5e67bd297235fb51b730ffa990252ed144c4e5148bf93022242bb8085406fd4896cd132d3719cb4f69c141061852471759953536d63c5efc4b5d9f16829ea5b10c2bcd4e36359a7ccfc6c97311de67ae38cae7d9471f8f526	2026-12-25 06:57:07.593484+00
01a2abfd-3e9d-72b4-91b5-e01d122c387a	01a2abfd-3e87-7467-85a2-f4831c8d64dd	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0198cdf873dfdf07934b75d4a85546f27a522097556a6d89dd73d553f005b05350f9d21243abbdb2250ea2186476c94de9af32d1f9002957001bf1819a010bb6c853737490c5331caa78b991327504e849f55bae1022906c5a71bcb6269da0118700e92aa58dcc53aa063429499d4e5a98bf4ca83d5425809579433d7cf933bbab8a4a925cbbab44a8dc094e81b239362f73570a85543f313b78784aaf44e5650f484fbb4fd617f5714fc88a7590b11eb59950da5ed92af55411d1a4f9a441199f51bb9466aeb0f2b24d40d616753cd59222711aa8b4f432e088a0009976d28bcd4414c06f44b92b7808a8c99b6b7538e4579923a23af18cceaff3bcad90323bdcb9b0626ccb26b90f065536afe339ed7427f872e1f53e4e76d7d42d036e57b3623358681d7b018e5327592cdbeea34b3492faa91bb6046caccee4d37ad85fa67f21acb2ae456ffb645d63b526da2e539a1460377078de7e1ef6354ab967f8a6c7c2623a2afbe0932f1a7f181c224e7dbb6689ea92a8a3af8b33ae1703dfa1e6a6f8b04010b1db1bd69d4bd8e1ac51d9d21ade398dac936a633be1702d55b61ab2b964acee90f20087668f3de6d583bce20ad5be9	2026-12-25 06:57:10.301457+00
01a2abfd-3efc-74ef-8b78-696a2447809b	01a2abfd-3e87-7467-85a2-f4831c8d64dd	f	active	\N	\N	\N	\\x01f28fe6510f9f89b07d8dafb4d8b026fbbaf3b13db389a158b576916c92e17c5efd23b1af44f95eaf8e8f5317be745fb3ce3ef9c844db4d0539e9afe792bfbce0b4d0743167150d63b161efda3dd8d062a68d6d92628a4691c3f23d504163167eec6e3356b8b1fb5763d46682c614e901765324cab2c9fe390958dcc88f86edffe9c8afd0025cd32c9e8aecaa7fa8ca7e7f86e986cd7eea193b7bcd32240d73bb200850854a2cad82bebc27765adc5a3549e6a39e6e0efe89919b052c7d6c6996618c8518cf37de4afb2b036db8b98ce5f97ab67f3f0272b9ce7508062b279d8a253eb06bb3c7cafb62741b39e24849ccd656071f3672240713f2dd87498443cd232ed572	2026-12-25 06:57:10.396195+00
01a2abfd-3f36-72a5-81e9-ae0ff2130798	01a2abfd-3e87-7467-85a2-f4831c8d64dd	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0cfcf8127ea99be97c3bf269e223d6b129c21c809fe05518d7296774699fde195e0e806c56d0bf94f2c4b69ed07c520fc23be54c384fc49eaaa3249fa0597bc3c67ccdf4c1882654721b722cdc3bb6f7aaf602a7c7ad92570527f23dc58fa5bf422bab7e27f869429d9148bc05da464bdbd817f85f78d97632ef75e11daf07a19708fa7d6595c0efbcfff9f5aee4eb0a03aa90488025faf0032d431f2c8ccab1daf0ba3fc8caf81191cc751955710897c2fce156c265e8628ac34f10c27dfbe7f23f7edcdd74eb018c47353b68b2b32ef1596937a371a8a558b5a5444db318fa66e902df9fe6441c372abdaf6afcb47185e82c1d0df0dba8d22c2f91a9abac174e4ba356e14f07d103e0b4b2658428efffba4d13bdff5b527d978cb05	2026-12-25 06:57:10.454318+00
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3e87-7467-85a2-f4831c8d64dd	f	active	\N	\N	\N	\\x01f28fe6510f9f89b01d02cc10fd881f9fafc87bd2b1d2eaf883587d15248d15c41c367e86e2a271b771fd82e251f8c28162c43d401fcf6562f4390dd1fb635b386a5e579c5bf9cf1c9114b9c8891854ca0ff09733e13568f7576f4c971e62063fefbe5139cd36ade51e1f709de88706428a35075adee3d8f12335fba9a95dc193e184d36728274d9c66e02bfc413d99665fc802d7916efff6a86622742fa1543ffef72c38883d3f0fef49cae5a8cd515bcef717deed7211d1858b04679e282eac2f35107b9a6417bd23c0f71be0525bf85c25615103544954357de66981e52ba7b5dbeaba0881c559eca170c546133d9d84b08e33d8895c2982a82732f675a47726bbd9af8d5a1f227902c6dea01cdce112d2842a1530dd	2026-12-25 06:57:10.537435+00
\.
COPY public.event_1798181826157_1805957826157 (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key, killbill_form, traceparent, body) FROM stdin;
01a2abfd-33b8-76c4-9dc6-eecb9d01f10e	01a2abfd-33a2-7593-9c73-98a026aef99b	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2abfd-33b5-73c1-93b0-26acff254cff	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132616266642d333362352d373363312d393362302d323661636666323534636666222c226d65746144617461223a227b5c226b65795c223a5c225045525f54454e414e545f434f4e4649475c227d227d
01a2abfd-33cc-7502-96f9-85c2c0cc8073	01a2abfd-33a2-7593-9c73-98a026aef99b	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2abfd-33c7-7405-b279-0f8590a09441	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132616266642d333363372d373430352d623237392d306638353930613039343431222c226d65746144617461223a227b5c226b65795c223a5c22434154414c4f475c227d227d
01a2abfd-341c-7724-8319-a6dcc6aefd4a	01a2abfd-33a2-7593-9c73-98a026aef99b	invoice.paid	7	\N	\N	\N	f	\N	\\x7b2022616d6f756e74223a2034392e3930303030303030302c20226964223a20393030373139393235343734303939332c20226e616d65223a20225a6fc3ab205c7530303030203c623e22207d
01a2abfd-3e97-705f-9605-61c8767a0bfd	01a2abfd-3e87-7467-85a2-f4831c8d64dd	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2abfd-3e94-7295-86d8-9e1cb8d7972c	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132616266642d336539342d373239352d383664382d396531636238643739373263222c226d65746144617461223a227b5c226b65795c223a5c225045525f54454e414e545f434f4e4649475c227d227d
01a2abfd-3eb2-724d-8c73-be3e169351ae	01a2abfd-3e87-7467-85a2-f4831c8d64dd	retried	\N	\N	\N	\N	f	\N	\\x31
01a2abfd-3f07-76c2-9e28-189da6be8383	01a2abfd-3e87-7467-85a2-f4831c8d64dd	ordered	\N	\N	\N	\N	f	\N	\\x30
01a2abfd-3f0f-7529-9975-cc8457905600	01a2abfd-3e87-7467-85a2-f4831c8d64dd	ordered	\N	\N	\N	\N	f	\N	\\x31
01a2abfd-3f17-7467-a38c-cb38e026f246	01a2abfd-3e87-7467-85a2-f4831c8d64dd	ordered	\N	\N	\N	\N	f	\N	\\x32
01a2abfd-3f1b-756e-92df-25888852360a	01a2abfd-3e87-7467-85a2-f4831c8d64dd	ordered	\N	\N	\N	\N	f	\N	\\x33
01a2abfd-3f43-7091-aed0-9cd8a3b27894	01a2abfd-3e87-7467-85a2-f4831c8d64dd	controlled	\N	\N	\N	\N	f	\N	\\x7b7d
01a2abfd-3f93-7683-9365-69a1884dc06a	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x30
01a2abfd-3f96-7351-86ff-777c771f5d2f	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x31
01a2abfd-3f99-7170-aa93-460d69bffacf	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x32
01a2abfd-3f9b-7354-a44b-8d58741870d8	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x33
01a2abfd-3f9e-7164-8b9b-3eaf89730673	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x34
01a2abfd-3fa1-72c4-b5e2-942ede5d86aa	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x35
01a2abfd-3fa3-7491-b7d3-06414e6161c5	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x36
01a2abfd-3fa5-75ba-ba50-c85545a21d2d	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x37
01a2abfd-3fa7-72e6-aac8-3fed76014439	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x38
01a2abfd-3faa-7680-a66d-ad6613326fec	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x39
01a2abfd-3fac-71af-9b71-008dc31dafa7	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3130
01a2abfd-3faf-7549-bb6b-a521f6d5bcd3	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3131
01a2abfd-3fb1-7594-8177-a971806a5860	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3132
01a2abfd-3fb3-73ef-8aaa-f28c84d30723	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3133
01a2abfd-3fb6-7381-9dfe-5a353f49a567	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3134
01a2abfd-3fb8-769f-94d7-a30aa0546d00	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3135
01a2abfd-3fba-774d-8d0b-cb7d4802cd62	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3136
01a2abfd-3fbd-73ae-b27d-c32f8d13c677	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3137
01a2abfd-3fbf-76b7-b116-0912ecf3aa88	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3138
01a2abfd-3fc1-7685-b745-226405ee8501	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3139
01a2abfd-3fc3-75bb-a662-371e6908adc4	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3230
01a2abfd-3fc5-7768-a416-89c7d493ddd4	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3231
01a2abfd-3fc7-71f7-bb56-8cace18ab323	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3232
01a2abfd-3fc8-70b2-be0f-e1ce5ce7cad5	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3233
01a2abfd-3fca-74d2-8924-97d95839822c	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3234
01a2abfd-3fcc-71ad-937a-c91c809eb328	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3235
01a2abfd-3fce-72fc-86b0-d4225f37e3e3	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3236
01a2abfd-3fd0-772f-8927-e64712bf59da	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3237
01a2abfd-3fd2-75a4-bb0b-63c50b3ea524	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3238
01a2abfd-3fd4-73a0-bcc1-1ae38ce3c91e	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3239
01a2abfd-3fd6-7491-a0f5-9386f16e64f3	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3330
01a2abfd-3fd8-701d-9b96-43493abbc47e	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3331
01a2abfd-3fda-76f9-9af6-8d2137d3b83e	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3332
01a2abfd-3fdc-71d9-85d1-c8ab7a4a8300	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3333
01a2abfd-3fde-7715-90e4-5cab4e9c6946	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3334
01a2abfd-3fe0-702a-b2ad-ca869a75f976	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3335
01a2abfd-3fe2-7587-86e1-83d6a695ce36	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3336
01a2abfd-3fe4-7496-848b-41eb29c77484	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3337
01a2abfd-3fe6-72fc-b551-1a5766610681	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3338
01a2abfd-3fe9-7066-842c-dbceff29dccd	01a2abfd-3e87-7467-85a2-f4831c8d64dd	recovered	\N	\N	\N	\N	f	\N	\\x3339
01a2abfd-401d-70c8-8836-10b14ea8a81d	01a2abfd-4015-733f-855e-aee7fa47af6e	invoice.paid	\N	\N	\N	\N	f	\N	\\x7b7d
\.
COPY public.event_1805957826157_1813733826157 (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key, killbill_form, traceparent, body) FROM stdin;
\.
COPY public.event_rest (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key, killbill_form, traceparent, body) FROM stdin;
\.
COPY public.history_1798181826157_1805957826157 (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error, response, plugin_log, plugin_state) FROM stdin;
01a2abfd-341c-7724-8319-a6dcc6aefd4a	01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-33fd-764f-b46d-5c8034bf169c	2026-12-25 06:57:07.616758+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-341c-7724-8319-a6dcc6aefd4a	01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-33d3-714f-afaf-88ea4a88cada	2026-12-25 06:57:07.622138+00	1	5	delivered	200	\N	\\x6e6f	\N	\N
01a2abfd-341c-7724-8319-a6dcc6aefd4a	01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-33eb-7550-8272-29d23c61ff3b	2026-12-25 06:57:07.622388+00	1	4	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2abfd-341c-7724-8319-a6dcc6aefd4a	01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-33eb-7550-8272-29d23c61ff3b	2026-12-25 06:57:07.647443+00	2	1	failed	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2abfd-3eb2-724d-8c73-be3e169351ae	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3e9d-72b4-91b5-e01d122c387a	2026-12-25 06:57:10.323939+00	1	2	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2abfd-3f07-76c2-9e28-189da6be8383	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3efc-74ef-8b78-696a2447809b	2026-12-25 06:57:10.415972+00	1	1	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2abfd-3f43-7091-aed0-9cd8a3b27894	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f36-72a5-81e9-ae0ff2130798	2026-12-25 06:57:10.468936+00	1	9	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	{"calls":[{"plugin":"fee","call":"priorCall","replaced":["payload"]}],"sent":{"endpointId":"01a2abfd-3f36-72a5-81e9-ae0ff2130798","body":"{\\"fee\\":\\"2.50\\"}"}}	\N
01a2abfd-3fda-76f9-9af6-8d2137d3b83e	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.618691+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fdc-71d9-85d1-c8ab7a4a8300	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.620881+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fde-7715-90e4-5cab4e9c6946	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.622863+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fe0-702a-b2ad-ca869a75f976	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.624934+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fe2-7587-86e1-83d6a695ce36	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.626978+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fe4-7496-848b-41eb29c77484	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.629044+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fe6-72fc-b551-1a5766610681	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.631071+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fe9-7066-842c-dbceff29dccd	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.633232+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3f93-7683-9365-69a1884dc06a	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.547242+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3f96-7351-86ff-777c771f5d2f	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.551159+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3f99-7170-aa93-460d69bffacf	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.553749+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3f9b-7354-a44b-8d58741870d8	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.55616+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3f9e-7164-8b9b-3eaf89730673	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.5587+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fa1-72c4-b5e2-942ede5d86aa	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.561149+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fa3-7491-b7d3-06414e6161c5	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.563395+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fa5-75ba-ba50-c85545a21d2d	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.565774+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fa7-72e6-aac8-3fed76014439	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.568035+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3faa-7680-a66d-ad6613326fec	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.570273+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fac-71af-9b71-008dc31dafa7	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.572665+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3faf-7549-bb6b-a521f6d5bcd3	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.575248+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fb1-7594-8177-a971806a5860	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.57758+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fb3-73ef-8aaa-f28c84d30723	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.579878+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fb6-7381-9dfe-5a353f49a567	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.582205+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fb8-769f-94d7-a30aa0546d00	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.584692+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fba-774d-8d0b-cb7d4802cd62	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.586882+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fbd-73ae-b27d-c32f8d13c677	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.589309+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fbf-76b7-b116-0912ecf3aa88	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.591543+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fc1-7685-b745-226405ee8501	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.59356+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fc3-75bb-a662-371e6908adc4	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.595451+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fc5-7768-a416-89c7d493ddd4	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.597375+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fc7-71f7-bb56-8cace18ab323	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.599178+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fc8-70b2-be0f-e1ce5ce7cad5	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.60108+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fca-74d2-8924-97d95839822c	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.602866+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fcc-71ad-937a-c91c809eb328	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.60485+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fce-72fc-86b0-d4225f37e3e3	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.60676+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fd0-772f-8927-e64712bf59da	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.608826+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fd2-75a4-bb0b-63c50b3ea524	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.610685+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fd4-73a0-bcc1-1ae38ce3c91e	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.612703+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fd6-7491-a0f5-9386f16e64f3	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.614755+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3fd8-701d-9b96-43493abbc47e	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.616716+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abfd-3f93-7683-9365-69a1884dc06a	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	2026-12-25 06:57:10.656346+00	1	2	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
\.
COPY public.history_1805957826157_1813733826157 (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error, response, plugin_log, plugin_state) FROM stdin;
\.
COPY public.history_rest (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error, response, plugin_log, plugin_state) FROM stdin;
\.
COPY public.idempotency (tenant_id, key, content, event_id, expires_at) FROM stdin;
01a2abfd-33a2-7593-9c73-98a026aef99b	\\x42d9f8b63022a2b1a4f0869d68680ebb7ac39693aec2a83099c51f96289cccfe	\\x9fcf5c523e2175f142cc1651516ddecdc3f9d74c94be65662087c6a521356d4a	01a2abfd-341c-7724-8319-a6dcc6aefd4a	2026-12-26 07:57:07.616758+00
\.
COPY public.imported_row (tenant_id, digest) FROM stdin;
e9672590-21b5-4623-ab7c-22fd13889c67	\\x732594ad7bd1d7003818d0531647a169aee7bbf8af9d13b5bfc9291848936a5e
e9672590-21b5-4623-ab7c-22fd13889c67	\\xd88038ab4af0cf364d7afe9c29ee8faef9aa794c3166ebd60ae16cf128558c89
\.
COPY public.key_check (label, first_used_at) FROM stdin;
\\x01f28fe6510f9f89b0	2026-12-25 06:57:07.104175+00
\.
COPY public.node (id, name, version, started_at, seen_at) FROM stdin;
01a2abfd-3225-7715-89a0-87b4e0fec621	vm:8825	0.1.0	2026-12-25 06:57:07.196021+00	2026-12-25 06:57:10.211127+00
\.
COPY public.plugin (id, name, revision, sealed, updated_at) FROM stdin;
01a2abfd-32ce-76c9-a1ee-46effcc6e352	fee	b47ab492-27d6-4f8b-86d0-d56b246af181	\\x01f28fe6510f9f89b02d249a785f91f2a549ec8b4259f78fc21411fc3fd52aedf2056b6d61f06ec423286c12f1758ab216c91e225d4b6082252bfd6bf7496d75eefe210630dfa770eadd06019e5d78e796a7db75c3fcda3368d0dc15359316ae5b68b3b5f06345bbef43b80d42ecc7aeb94ff4dd93b989caea8cf22fb736f02b81326160bb734f8899eb8ef5677893c00bf16d68e51027457e63e8f044fd11427ecaf52be551438e0c3cb58e54d2e00c9d436f945060e692bb608b65284ed0dafa62eb96e83d4e5b73d6d828	2026-12-25 06:57:07.276588+00
01a2abfd-32d7-71e1-851c-76cc1dffca74	service	2b9b1046-2476-4f29-b77d-a0fe7717ee32	\\x01f28fe6510f9f89b0f56bd6e7fca0300251003bde0d53c67488789f921a5cfcca0a504d3143cb72ec7ccc76cc4236ecc0155e1dd4671b9182d27b0dd873f4d201359d67fd9f14ba609ba691a77869679e59ab639b3f6131c94b79821096cc1e6d1529e61ed34b75b60755484d0c46486a2ca890ac9fd33e77d128c23d6a0b85ac6e78d4ed44e9a20e7c64c79537e622ed57a9784cdd5c81ab452b4763ced1c8c529303c149e3c31323e71bd5ba7568489d7d01025d493750cb52e0947e662dd00	2026-12-25 06:57:07.285299+00
\.
COPY public.queue (endpoint_id, event_id, tenant_id, due_at, started_at, lease_token, lease_until, attempt_count, steps_used, extra, resume_at, resume_outcome, ordering_key, "position", plugin_state) FROM stdin;
01a2abfd-3409-74e9-86ed-67477ef82256	01a2abfd-341c-7724-8319-a6dcc6aefd4a	01a2abfd-33a2-7593-9c73-98a026aef99b	2026-12-25 06:57:07.616758+00	2026-12-25 06:57:07.616816+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3f93-7683-9365-69a1884dc06a	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.734963+00	2026-12-25 06:57:10.65041+00	\N	\N	1	1	f	\N	\N	\N	\N	\N
01a2abfd-3efc-74ef-8b78-696a2447809b	01a2abfd-3f0f-7529-9975-cc8457905600	01a2abfd-3e87-7467-85a2-f4831c8d64dd	\N	2026-12-25 06:57:10.415902+00	\N	\N	0	0	f	\N	\N		2	\N
01a2abfd-3efc-74ef-8b78-696a2447809b	01a2abfd-3f17-7467-a38c-cb38e026f246	01a2abfd-3e87-7467-85a2-f4831c8d64dd	\N	2026-12-25 06:57:10.423298+00	\N	\N	0	0	f	\N	\N		3	\N
01a2abfd-3efc-74ef-8b78-696a2447809b	01a2abfd-3f1b-756e-92df-25888852360a	01a2abfd-3e87-7467-85a2-f4831c8d64dd	\N	2026-12-25 06:57:10.427797+00	\N	\N	0	0	f	\N	\N		4	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3f96-7351-86ff-777c771f5d2f	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3f99-7170-aa93-460d69bffacf	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3f9b-7354-a44b-8d58741870d8	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3f9e-7164-8b9b-3eaf89730673	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fa1-72c4-b5e2-942ede5d86aa	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fa3-7491-b7d3-06414e6161c5	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fa5-75ba-ba50-c85545a21d2d	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fa7-72e6-aac8-3fed76014439	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3faa-7680-a66d-ad6613326fec	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fac-71af-9b71-008dc31dafa7	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3faf-7549-bb6b-a521f6d5bcd3	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fb1-7594-8177-a971806a5860	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fb3-73ef-8aaa-f28c84d30723	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fb6-7381-9dfe-5a353f49a567	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fb8-769f-94d7-a30aa0546d00	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fba-774d-8d0b-cb7d4802cd62	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fbd-73ae-b27d-c32f8d13c677	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fbf-76b7-b116-0912ecf3aa88	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fc1-7685-b745-226405ee8501	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fc3-75bb-a662-371e6908adc4	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fc5-7768-a416-89c7d493ddd4	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fc7-71f7-bb56-8cace18ab323	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fc8-70b2-be0f-e1ce5ce7cad5	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fca-74d2-8924-97d95839822c	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fcc-71ad-937a-c91c809eb328	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fce-72fc-86b0-d4225f37e3e3	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fd0-772f-8927-e64712bf59da	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fd2-75a4-bb0b-63c50b3ea524	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fd4-73a0-bcc1-1ae38ce3c91e	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3e9d-72b4-91b5-e01d122c387a	01a2abfd-3eb2-724d-8c73-be3e169351ae	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.734963+00	2026-12-25 06:57:10.323117+00	\N	\N	1	1	f	\N	\N	\N	\N	\N
01a2abfd-3efc-74ef-8b78-696a2447809b	01a2abfd-3f07-76c2-9e28-189da6be8383	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.734963+00	2026-12-25 06:57:10.408233+00	\N	\N	1	1	f	\N	\N		1	\N
01a2abfd-3f36-72a5-81e9-ae0ff2130798	01a2abfd-3f43-7091-aed0-9cd8a3b27894	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.734963+00	2026-12-25 06:57:10.468305+00	\N	\N	1	1	f	\N	\N	\N	\N	\\x01f28fe6510f9f89b0fc2a5975aa5b53ed868669a20a43221d612ccbe3d78427208e17a2332d433866f600fc8a1d62fc12884c37cf103db408d62225f8cff2f880ac53d000e7c1871673ef09a7d2be29e2c9204458a6117c3a68996fa43c457652babc820b17428f9fc7
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fd6-7491-a0f5-9386f16e64f3	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fd8-701d-9b96-43493abbc47e	01a2abfd-3e87-7467-85a2-f4831c8d64dd	2026-12-25 06:57:10.65041+00	2026-12-25 06:57:10.65041+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
\.
COPY public.recovery (id, tenant_id, endpoint_id, next_event, end_event, failed_by, fed_at, batch) FROM stdin;
01a2abfd-3ffa-7327-808a-ea6ce76378e4	01a2abfd-3e87-7467-85a2-f4831c8d64dd	01a2abfd-3f89-7527-8e29-c782547517e3	01a2abfd-3fd8-701d-9b96-43493abbc47f	01a2ac01-d3d7-0000-0000-000000000000	2026-12-25 06:57:11.647428+00	2026-12-25 06:57:10.65041+00	32
\.
COPY public.source (name, kind, url, lease_token, lease_until, reader, bookmark, reported_at, error, lag, accepted, rejected, last_message_at) FROM stdin;
shop	outbox	postgres://127.0.0.1:21432/test_11826d5e21ee46acb1254dec7ce90696	e332c3a4-5415-4e19-b0c8-bdd348354bce	2026-12-25 06:57:15.242979+00	vm:8825	\N	2026-12-25 06:57:10.295396+00	\N	0	0	1	2026-12-25 06:57:07.455199+00
\.
COPY public.source_reject (id, source, "position", fingerprint, code, cause, size, sealed, rejected_at) FROM stdin;
01a2abfd-337e-743a-82a5-82a07fd22e72	shop	1	\\x40fb6d77c8e84ca75924efd089efefbde8723a95939a3ceffaaf0b2e7ebf16bd	invalid_request	body: not valid JSON: expected ident at line 1 column 2	8	\\x01f28fe6510f9f89b088372d77eb44a4e371cfa3f413d31905e1dde990263157c33ab66315df16931dc216f956e08b88c79b0de21866dceabc	2026-12-25 06:57:07.455199+00
\.
COPY public.stats (tenant_id, endpoint_id, starts_at, seconds, longest_ms, total_ms, attempts, failed_attempts, delivered, failed, cancelled, aborted, backlog, histogram) FROM stdin;
01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-33d3-714f-afaf-88ea4a88cada	2026-12-25 06:57:00+00	60	5	5	1	0	1	0	0	0	0	{0,1,0,0,0,0,0,0,0,0,0,0}
01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-33eb-7550-8272-29d23c61ff3b	2026-12-25 06:57:00+00	60	4	5	2	2	0	1	0	0	0	{2,0,0,0,0,0,0,0,0,0,0,0}
01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-33fd-764f-b46d-5c8034bf169c	2026-12-25 06:57:00+00	60	0	0	0	0	0	1	0	0	0	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-33d3-714f-afaf-88ea4a88cada	2026-12-25 06:00:00+00	3600	5	5	1	0	1	0	0	0	0	{0,1,0,0,0,0,0,0,0,0,0,0}
01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-33eb-7550-8272-29d23c61ff3b	2026-12-25 06:00:00+00	3600	4	5	2	2	0	1	0	0	0	{2,0,0,0,0,0,0,0,0,0,0,0}
01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-33fd-764f-b46d-5c8034bf169c	2026-12-25 06:00:00+00	3600	0	0	0	0	0	1	0	0	0	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-33d3-714f-afaf-88ea4a88cada	2026-12-25 00:00:00+00	86400	5	5	1	0	1	0	0	0	0	{0,1,0,0,0,0,0,0,0,0,0,0}
01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-33eb-7550-8272-29d23c61ff3b	2026-12-25 00:00:00+00	86400	4	5	2	2	0	1	0	0	0	{2,0,0,0,0,0,0,0,0,0,0,0}
01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-33fd-764f-b46d-5c8034bf169c	2026-12-25 00:00:00+00	86400	0	0	0	0	0	1	0	0	0	{0,0,0,0,0,0,0,0,0,0,0,0}
00000000-0000-0000-0000-000000000000	00000000-0000-0000-0000-000000000000	2026-12-25 06:57:00+00	60	5	10	3	2	1	2	0	0	1	{2,1,0,0,0,0,0,0,0,0,0,0}
00000000-0000-0000-0000-000000000000	00000000-0000-0000-0000-000000000000	2026-12-25 06:00:00+00	3600	5	10	3	2	1	2	0	0	1	{2,1,0,0,0,0,0,0,0,0,0,0}
00000000-0000-0000-0000-000000000000	00000000-0000-0000-0000-000000000000	2026-12-25 00:00:00+00	86400	5	10	3	2	1	2	0	0	1	{2,1,0,0,0,0,0,0,0,0,0,0}
01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-3409-74e9-86ed-67477ef82256	2026-12-25 06:57:00+00	60	0	0	0	0	0	0	0	0	1	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-3409-74e9-86ed-67477ef82256	2026-12-25 06:00:00+00	3600	0	0	0	0	0	0	0	0	1	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2abfd-33a2-7593-9c73-98a026aef99b	01a2abfd-3409-74e9-86ed-67477ef82256	2026-12-25 00:00:00+00	86400	0	0	0	0	0	0	0	0	1	{0,0,0,0,0,0,0,0,0,0,0,0}
\.
COPY public.tenant (id, api_key, secret_hash, external_key, retry_schedule, version, created_at, api_key_as_id) FROM stdin;
e9672590-21b5-4623-ab7c-22fd13889c67	imported	$killbill$10$AAECAwQFBgcICQoLDA0ODw==$UN7B7XALvOX43q1yU2rkRzwU9OC/misBlM9wR7M2yiHExNvHtspfAaD5QZCuYDB0W5Gt5n49ZNEN/b0ia67yhA==	Moved	1h,2h	1798181827414844	2026-12-25 06:57:07.414844+00	\N
01a2abfd-33a2-7593-9c73-98a026aef99b	settled	$argon2id$v=19$m=7168,t=5,p=1$U+6cNwh8xrkri08OUCyriQ$1SW/U0xkiPyw1Kbye1uhK5SdPRk9hsjaTsSyiquUeWs	\N	1ms	1798181827490766	2026-12-25 06:57:07.490756+00	\N
01a2abfd-3e87-7467-85a2-f4831c8d64dd	busy	$argon2id$v=19$m=7168,t=5,p=1$bj0mhxcrOR7u7Sk4WNoLgw$ZQXYhhKsjsuzQEwrXSktJ4ya5Rd8vZqXXbBv2CoD2RI	\N	1d,1d	1798181830280211	2026-12-25 06:57:10.280204+00	\N
\.
COPY public.tenant_emptied (tenant_id, deleted_at, emptied_at) FROM stdin;
01a2abfd-34de-7083-af36-2197ee65dc43	2026-12-25 06:57:07.816347+00	2026-12-25 06:57:09.231737+00
\.
COPY public.tenant_purge (tenant_id, deleted_at) FROM stdin;
01a2abfd-4015-733f-855e-aee7fa47af6e	2026-12-25 06:57:10.688834+00
\.
COPY public.tenant_value (id, tenant_id, key, "position", sealed) FROM stdin;
01a2abfd-3362-7002-a4ac-36f5c9486219	e9672590-21b5-4623-ab7c-22fd13889c67	PER_TENANT_CONFIG	1	\\x01f28fe6510f9f89b09fb351e830a614b37b10279f5383eccc199cb06d634f9596c7cb33481ca9436dbd687ce95f59ff9ef5cd1fc9d98a02cf4a6274cb63a5bfcab4e3ec625d52db5ccf69e8cc2fce321bb988a2adb036fcc4f7861b61b8f1f1ef2a9921d3b77c97e0a3a57f8861
01a2abfd-33b5-73c1-93b0-26acff254cff	01a2abfd-33a2-7593-9c73-98a026aef99b	PER_TENANT_CONFIG	2	\\x01f28fe6510f9f89b053b2aff637d9c98300a04cfe55dca79c611592ece9db2b6fa1e7042da72a50ac553048c35156163aefde88047fcff171ba8c951043b593fa90c4f3d14b31c5b48309a44a108e5962e5a2c427a24b52d44026fa6623ba3ebf30831489f9ad6e13ba3227
01a2abfd-3e94-7295-86d8-9e1cb8d7972c	01a2abfd-3e87-7467-85a2-f4831c8d64dd	PER_TENANT_CONFIG	3	\\x01f28fe6510f9f89b02f1dc909b1092aa65958b2cd7a339b744ce26790d685fdefd77732b21ab8783d024f67d692ee9aac18f2e9027fd95688bb67774167aa71d0cbca988084fdee7902d196df1674d2d1693c822b21b20e93561bc302d5f46f591bccb0aeec251aa0cb0e87a534
\.
COPY public.token (id, tenant_id, digest, scope, description, created_at, expires_at) FROM stdin;
01a2abfd-33aa-713f-b280-0406efe06a33	01a2abfd-33a2-7593-9c73-98a026aef99b	\\x41692b315739add960f9b1527d0cc19d1b0642e778a0df11dc76924320f78816	read	Reports	2026-12-25 06:57:07.498201+00	\N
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
ALTER TABLE ONLY public.event_1798181826157_1805957826157
    ADD CONSTRAINT event_1798181826157_1805957826157_pkey PRIMARY KEY (tenant_id, id);
ALTER TABLE ONLY public.event_1805957826157_1813733826157
    ADD CONSTRAINT event_1805957826157_1813733826157_pkey PRIMARY KEY (tenant_id, id);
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
CREATE INDEX event_1798181826157_1805957826157_tenant_id_account_id_id_idx ON public.event_1798181826157_1805957826157 USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_by_type ON ONLY public.event USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_1798181826157_1805957826157_tenant_id_event_type_id_idx ON public.event_1798181826157_1805957826157 USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_by_object ON ONLY public.event USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX event_1798181826157_1805957826157_tenant_id_object_id_id_idx ON public.event_1798181826157_1805957826157 USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX event_1805957826157_1813733826157_tenant_id_account_id_id_idx ON public.event_1805957826157_1813733826157 USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_1805957826157_1813733826157_tenant_id_event_type_id_idx ON public.event_1805957826157_1813733826157 USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_1805957826157_1813733826157_tenant_id_object_id_id_idx ON public.event_1805957826157_1813733826157 USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX event_rest_tenant_id_account_id_id_idx ON public.event_rest USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_rest_tenant_id_event_type_id_idx ON public.event_rest USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_rest_tenant_id_object_id_id_idx ON public.event_rest USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX history_by_endpoint ON ONLY public.history USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_1798181826157_1805957826157_endpoint_id_event_id_idx ON public.history_1798181826157_1805957826157 USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_undelivered_by_endpoint ON ONLY public.history USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1798181826157_18059578_endpoint_id_outcome_event_id_idx ON public.history_1798181826157_1805957826157 USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_by_delivery ON ONLY public.history USING btree (tenant_id, event_id, endpoint_id, outcome);
CREATE INDEX history_1798181826157_1805957_tenant_id_event_id_endpoint_i_idx ON public.history_1798181826157_1805957826157 USING btree (tenant_id, event_id, endpoint_id, outcome);
CREATE INDEX history_undelivered ON ONLY public.history USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1798181826157_1805957_tenant_id_outcome_event_id_en_idx ON public.history_1798181826157_1805957826157 USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1805957826157_1813733826157_endpoint_id_event_id_idx ON public.history_1805957826157_1813733826157 USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_1805957826157_18137338_endpoint_id_outcome_event_id_idx ON public.history_1805957826157_1813733826157 USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1805957826157_1813733_tenant_id_event_id_endpoint_i_idx ON public.history_1805957826157_1813733826157 USING btree (tenant_id, event_id, endpoint_id, outcome);
CREATE INDEX history_1805957826157_1813733_tenant_id_outcome_event_id_en_idx ON public.history_1805957826157_1813733826157 USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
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
ALTER INDEX public.event_pkey ATTACH PARTITION public.event_1798181826157_1805957826157_pkey;
ALTER INDEX public.event_by_account ATTACH PARTITION public.event_1798181826157_1805957826157_tenant_id_account_id_id_idx;
ALTER INDEX public.event_by_type ATTACH PARTITION public.event_1798181826157_1805957826157_tenant_id_event_type_id_idx;
ALTER INDEX public.event_by_object ATTACH PARTITION public.event_1798181826157_1805957826157_tenant_id_object_id_id_idx;
ALTER INDEX public.event_pkey ATTACH PARTITION public.event_1805957826157_1813733826157_pkey;
ALTER INDEX public.event_by_account ATTACH PARTITION public.event_1805957826157_1813733826157_tenant_id_account_id_id_idx;
ALTER INDEX public.event_by_type ATTACH PARTITION public.event_1805957826157_1813733826157_tenant_id_event_type_id_idx;
ALTER INDEX public.event_by_object ATTACH PARTITION public.event_1805957826157_1813733826157_tenant_id_object_id_id_idx;
ALTER INDEX public.event_pkey ATTACH PARTITION public.event_rest_pkey;
ALTER INDEX public.event_by_account ATTACH PARTITION public.event_rest_tenant_id_account_id_id_idx;
ALTER INDEX public.event_by_type ATTACH PARTITION public.event_rest_tenant_id_event_type_id_idx;
ALTER INDEX public.event_by_object ATTACH PARTITION public.event_rest_tenant_id_object_id_id_idx;
ALTER INDEX public.history_by_endpoint ATTACH PARTITION public.history_1798181826157_1805957826157_endpoint_id_event_id_idx;
ALTER INDEX public.history_undelivered_by_endpoint ATTACH PARTITION public.history_1798181826157_18059578_endpoint_id_outcome_event_id_idx;
ALTER INDEX public.history_by_delivery ATTACH PARTITION public.history_1798181826157_1805957_tenant_id_event_id_endpoint_i_idx;
ALTER INDEX public.history_undelivered ATTACH PARTITION public.history_1798181826157_1805957_tenant_id_outcome_event_id_en_idx;
ALTER INDEX public.history_by_endpoint ATTACH PARTITION public.history_1805957826157_1813733826157_endpoint_id_event_id_idx;
ALTER INDEX public.history_undelivered_by_endpoint ATTACH PARTITION public.history_1805957826157_18137338_endpoint_id_outcome_event_id_idx;
ALTER INDEX public.history_by_delivery ATTACH PARTITION public.history_1805957826157_1813733_tenant_id_event_id_endpoint_i_idx;
ALTER INDEX public.history_undelivered ATTACH PARTITION public.history_1805957826157_1813733_tenant_id_outcome_event_id_en_idx;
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
