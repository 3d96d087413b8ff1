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
CREATE TABLE public.event_1798177662379_1805953662379 (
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
CREATE TABLE public.event_1805953662379_1813729662379 (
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
CREATE TABLE public.history_1798177662379_1805953662379 (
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
CREATE TABLE public.history_1805953662379_1813729662379 (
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
ALTER TABLE ONLY public.event ATTACH PARTITION public.event_1798177662379_1805953662379 FOR VALUES FROM ('01a2abbd-a5ab-0000-0000-000000000000') TO ('01a47b39-fdab-0000-0000-000000000000');
ALTER TABLE ONLY public.event ATTACH PARTITION public.event_1805953662379_1813729662379 FOR VALUES FROM ('01a47b39-fdab-0000-0000-000000000000') TO ('01a64ab6-55ab-0000-0000-000000000000');
ALTER TABLE ONLY public.event ATTACH PARTITION public.event_rest DEFAULT;
ALTER TABLE ONLY public.history ATTACH PARTITION public.history_1798177662379_1805953662379 FOR VALUES FROM ('01a2abbd-a5ab-0000-0000-000000000000') TO ('01a47b39-fdab-0000-0000-000000000000');
ALTER TABLE ONLY public.history ATTACH PARTITION public.history_1805953662379_1813729662379 FOR VALUES FROM ('01a47b39-fdab-0000-0000-000000000000') TO ('01a64ab6-55ab-0000-0000-000000000000');
ALTER TABLE ONLY public.history ATTACH PARTITION public.history_rest DEFAULT;
COPY public._sqlx_migrations (version, description, installed_on, success, checksum, execution_time) FROM stdin;
1	tenants	2026-12-25 05:47:43.205905+00	t	\\x466e2bd36754f69fa209d9269ffb822358592cc87d1a4d93f6cdf3381d10695ed68b4be90ca40e0094c1256e77f8cd77	8009174
2	deliveries	2026-12-25 05:47:43.214511+00	t	\\x7b81fa5987c03f5de3de0b19b581325be7f83943e191e302a2ac273d183bf5c2aecfabd76f60cbceab5ba920efd37433	18879655
3	accounts	2026-12-25 05:47:43.241368+00	t	\\x136973fe751e59f726390e89f9fccc69caa98075a4e41fe444eda15219e82fd7c132ab85f05ced69af23254e88139c44	13176907
4	upkeep	2026-12-25 05:47:43.254909+00	t	\\xeec95aa46f36cf79c854f15619e5718be8828cd08fc1912b7d6a47d3e99efef0198caecbdfbe58c8b21c394e55b5d9f9	4908517
5	sources	2026-12-25 05:47:43.260144+00	t	\\x35b4b425f873ae05189c20a0bcaedfaf4ebadc37ad2da83bae4f619534efbb35b8c8b0b5766796c8e3be550efdbaa458	9743488
6	plugins	2026-12-25 05:47:43.270374+00	t	\\xcd49ab2424549f8c80c9745cad62f9a14f2c753241f08607afa023b571d6dca7cfea22452bc7b1addbf42a483cf82a8b	3830236
7	console	2026-12-25 05:47:43.274495+00	t	\\xfc6027f1ad1b6ab5489546546a750c72bb0914074fc80e8deef3ff5bbf25253a5dafb0cfc3c7eebcf65ff493b2642f6a	2969471
\.
COPY public.audit (id, at, tenant_id, actor, action, object, details, created_by, reason, comment) FROM stdin;
01a2abbd-aa5b-70ea-ae86-1a65cf3544ae	2026-12-25 05:47:43.576637+00	\N	admin	plugin.put	fee	{"kind": "control"}	\N	\N	\N
01a2abbd-aa67-7458-8666-cd612a183a2a	2026-12-25 05:47:43.586314+00	\N	admin	plugin.put	service	{"kind": "control"}	\N	\N	\N
01a2abbd-ab48-7480-af89-4a0f95e257e9	2026-12-25 05:47:43.797334+00	e9672590-21b5-4623-ab7c-22fd13889c67	admin	tenant.import	e9672590-21b5-4623-ab7c-22fd13889c67	{"keys": 2, "apiKey": "imported"}	\N	\N	\N
01a2abbd-abab-76fb-9ede-79858c4c5c0c	2026-12-25 05:47:43.907373+00	01a2abbd-aba2-7512-8a3a-8cded758ca39	admin	tenant.create	01a2abbd-aba2-7512-8a3a-8cded758ca39	{"apiKey": "settled"}	\N	\N	\N
01a2abbd-abc4-71ba-a936-5df944083590	2026-12-25 05:47:43.934721+00	01a2abbd-aba2-7512-8a3a-8cded758ca39	tenant:settled	token.create	01a2abbd-abbe-7721-bc82-d9daea2cc9e0	{"scope": "read", "expiresAt": null}	\N	\N	\N
01a2abbd-abce-7195-a8dd-944c877cd527	2026-12-25 05:47:43.946341+00	01a2abbd-aba2-7512-8a3a-8cded758ca39	tenant:settled	schedule.set	01a2abbd-aba2-7512-8a3a-8cded758ca39	{"schedule": "1ms"}	\N	\N	\N
01a2abbd-abf2-732d-858d-1d25c5043fd2	2026-12-25 05:47:43.9825+00	01a2abbd-aba2-7512-8a3a-8cded758ca39	tenant:settled	catalog.upload	01a2abbd-abee-7589-853a-106a067ec580	{"enforce": true, "effectiveDate": "2020-01-01T00:00:00Z"}	\N	\N	\N
01a2abbd-ac06-76a7-9319-a67a6f853043	2026-12-25 05:47:43.999477+00	01a2abbd-aba2-7512-8a3a-8cded758ca39	admin	endpoint.create	01a2abbd-abfe-7619-9011-8fe59d8a7008	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abbd-ac1b-73ac-be92-353322c4f5d4	2026-12-25 05:47:44.016636+00	01a2abbd-aba2-7512-8a3a-8cded758ca39	tenant:settled	endpoint.secret.rotate	01a2abbd-abfe-7619-9011-8fe59d8a7008	{"overlap": "1d"}	\N	\N	\N
01a2abbd-ac26-71a9-8ec7-ed85ad29c764	2026-12-25 05:47:44.033863+00	01a2abbd-aba2-7512-8a3a-8cded758ca39	admin	endpoint.create	01a2abbd-ac21-77d9-b4fd-89856efbd175	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abbd-ac2f-77cf-9343-ee819b8bf37c	2026-12-25 05:47:44.042704+00	01a2abbd-aba2-7512-8a3a-8cded758ca39	tenant:settled	endpoint.secret.rotate	01a2abbd-ac21-77d9-b4fd-89856efbd175	{"overlap": "1d"}	\N	\N	\N
01a2abbd-ac35-7608-bebe-4c881576b396	2026-12-25 05:47:44.051949+00	01a2abbd-aba2-7512-8a3a-8cded758ca39	admin	endpoint.create	01a2abbd-ac33-76e4-bee0-a2d40dfc5908	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abbd-ac3e-7063-bf56-731e85e9c146	2026-12-25 05:47:44.059773+00	01a2abbd-aba2-7512-8a3a-8cded758ca39	tenant:settled	endpoint.secret.rotate	01a2abbd-ac33-76e4-bee0-a2d40dfc5908	{"overlap": "1d"}	\N	\N	\N
01a2abbd-ac45-73ef-9ef1-f2b0607a4b9a	2026-12-25 05:47:44.068365+00	01a2abbd-aba2-7512-8a3a-8cded758ca39	admin	endpoint.create	01a2abbd-ac44-7508-ba91-bac81d36a112	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abbd-adbc-7698-8d5f-c85659cb9b81	2026-12-25 05:47:44.437029+00	\N	admin	tenant.delete	01a2abbd-ad9d-76cb-aecf-dba7f9e79fa1	{"apiKey": "emptied"}	\N	\N	\N
01a2abbd-b5d7-76b7-a00c-6b6e4e05bf8b	2026-12-25 05:47:46.517089+00	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	admin	tenant.create	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	{"apiKey": "busy"}	\N	\N	\N
01a2abbd-b5e2-7772-9feb-8996e7265ea7	2026-12-25 05:47:46.525564+00	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	tenant:busy	schedule.set	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	{"schedule": "1d,1d"}	\N	\N	\N
01a2abbd-b5ef-7450-b657-9fd8fda3f13c	2026-12-25 05:47:46.53939+00	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	admin	endpoint.create	01a2abbd-b5ea-7644-985d-17ed655e3c66	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abbd-b5f7-728f-84fe-1aae92c26441	2026-12-25 05:47:46.54824+00	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	tenant:busy	endpoint.secret.rotate	01a2abbd-b5ea-7644-985d-17ed655e3c66	{"overlap": "1d"}	\N	\N	\N
01a2abbd-b658-7018-aa3c-1f0a339b8605	2026-12-25 05:47:46.639129+00	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	admin	endpoint.create	01a2abbd-b64e-7616-89b4-d8a8e42c5e9d	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abbd-b6a0-77d7-8627-8f953b39b4c2	2026-12-25 05:47:46.716849+00	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	admin	endpoint.create	01a2abbd-b69c-761e-9542-aa9c852cc113	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abbd-b70e-71f2-b5e0-eef98cb36b17	2026-12-25 05:47:46.829336+00	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	admin	endpoint.create	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abbd-b7c6-720f-aa5e-0d99fe7d5910	2026-12-25 05:47:47.012+00	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	admin	endpoint.update	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	{"state": "active", "origin": "http://127.0.0.1:9", "members": ["state"]}	\N	\N	\N
01a2abbd-b7d3-74f9-8843-331286f60756	2026-12-25 05:47:47.026184+00	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	admin	endpoint.recover	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	{"count": 40, "since": "2020-01-01T00:00:00Z", "until": null}	\N	\N	\N
01a2abbd-b816-772b-8165-647483df4364	2026-12-25 05:47:47.092576+00	\N	admin	tenant.delete	01a2abbd-b803-72c3-bb0e-f54e7d4888e9	{"apiKey": "deleted"}	\N	\N	\N
\.
COPY public.backlog (endpoint_id, tenant_id, pending) FROM stdin;
01a2abbd-ac44-7508-ba91-bac81d36a112	01a2abbd-aba2-7512-8a3a-8cded758ca39	1
\.
COPY public.catalog_version (tenant_id, effective_at, id, enforce, document) FROM stdin;
01a2abbd-aba2-7512-8a3a-8cded758ca39	2020-01-01 00:00:00+00	01a2abbd-abee-7589-853a-106a067ec580	t	{"effectiveDate":"2020-01-01T00:00:00Z","enforce":true,"plans":["basic"],"eventTypes":[{"name":"invoice.paid","schema":{"type":"object"}}]}
\.
COPY public.console_pass (digest, kind, holder, proof, expires_at) FROM stdin;
\\x26225d8f0d8a9442b47ed297100e636892e1dbce8f07eb7acc26136f0f513e48	session	{"kind":"admin"}	\\xe6140b796beeea914c64ec3337fd2ed7e94025233cf5baded8744da1997036ea	2026-12-25 17:47:43.865+00
\.
COPY public.console_sign_in (slot, attempts, ends_at) FROM stdin;
35945	1	2026-12-25 05:52:43.862406+00
\.
COPY public.endpoint (id, tenant_id, killbill, state, disabled_reason, down_since, down_reason, sealed, created_at) FROM stdin;
01a2abbd-ab3e-7601-ae54-bf452ce9010a	e9672590-21b5-4623-ab7c-22fd13889c67	t	active	\N	\N	\N	\\x01f28fe6510f9f89b0d0a5755630ebd140b30947d9d867d08faed3096fb79a8316ff068196d9b886d213490c97f7434d99c2bb0aef4253b8c237379dbb0e3a93b7feec440f037cc98200584ca5ed9d4816424ff60677dfc946b641847b4efeb072891e7470b9c3b826ef0a5eb6ed7fdfdb2e00ad72abd204e8550345bf2f8af16fd20dae9d7221f8353dbaa4ef0d2494d2d730e9a4ac71b3268348cea149958d22ef99c94fb829f35732692aa17ba4d8313d1b15b4893453d1042ea8e4219a2660aedad6a5d40426e8a6b936f5eb45acd8e25e8b1de251f7c39233375430972ed29caaa050634fafe3f0ac8c49d27d6aca69cf1aa4f2fbdc37ea79	2026-12-25 05:47:43.806201+00
01a2abbd-abfe-7619-9011-8fe59d8a7008	01a2abbd-aba2-7512-8a3a-8cded758ca39	f	active	\N	\N	\N	\\x01f28fe6510f9f89b01e0aff3a3b49aa4c954874685c66147ac87152b820bcc9f53d373cde7af8313dc54317959f9fa6d3827f716819c3cea99ef0dc1750619d06b3c8713f81d579c876707de88e009daf3712534972648c6984b7c3be39921549c6a90fe4762b840d335b445fc945c7ccb252a049a7d3351468e805d03eb912f21f1aaa72b85a645018eee5b4041e7ef5d0d5e2d025853a2c2e28a12f12126f97644be2c3e2549a1b410d8cc09ec10455ead457afcc7819e6637493d00528042f6e36beff5d6d3e77cdb5aeac91b45f88f75048e57d93a20c0ac54258d1e06b6955dd5e1a961ad75ce81296bae53c4c4043c4dcec9fdc23b965f9408afa06ef4d443ecabc2541e12fcedc71d2e3e9457192b12cf47a8a73f88ba7eba16a7722f4ff81d87fdad7a34706be59e05b8c509432d8ef0faffb4d4c48fabf1004ba675b599957a3c3c33a855e9215c627f0bd7cb62766b96ed32b52dc4cca1b98fa1494976ab680b717322e41476a07b4b83dd22715a6325d287ca0d578bb93e5eb6ad2f41b3d1c1e1d249d38a3afcaacff6bd0f72c9357949c1fb3dbae9b	2026-12-25 05:47:43.998501+00
01a2abbd-ac21-77d9-b4fd-89856efbd175	01a2abbd-aba2-7512-8a3a-8cded758ca39	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0a4aab12df2f90aac131dbb23e82fc786888aa22d837b54488d21bb240d7eebe926f466d8a2177106da830d98e122c8b24b03742a1f40bb84ebbc028ffddf8588b9b659aac54befa84791ffd08f94f10e0770a075e0b3550b6e4b2f7cb868a5c6eff5089c364372065efdf67de48164b04fcd9bc6c5851404d6d545787b2b2157a89b544e9904e491bb57cd262d52f0274d211752424d55a11c37fe0e21678ea1243f216d3d22b6314e882d81c92d66d8fc9cf2fc1747a8b6eca89a9b91a2afb817743f9c72f147c6561c3060f53e4fd9a01e5296129c576d5bbc4d7be5ea7c2314b3a14720a67b044563d8a85e1e079acaedc2723cd80370211e3e033d1279c30f833a31a105f613505c16250fa28a7ba27676c29405f3c3e08787abaeb3e6969057908925aa177a9ecfeb8ca208cbe8ce4f67f5faa35ff3781b9baf2f7c4ccd6873f5d2bade49b8a9fc7232bc72d99295cd8ce338820ce1578ed8f6900a242a7cc916eb821b5d9898b49dd171b8257ccb67549094c5752a88c1	2026-12-25 05:47:44.033109+00
01a2abbd-ac33-76e4-bee0-a2d40dfc5908	01a2abbd-aba2-7512-8a3a-8cded758ca39	f	disabled	disabled on request	\N	\N	\\x01f28fe6510f9f89b0161a5d14197acd79d9794628b0f7b212e180b56aab4b5510f2b44c739301d045584e4d4250d0a40751435e51a3508e6af8351cd2d49432a94b01502cd26609641ea1395d73d93911cb591799889049987e7b5da983f21cbb7b3a74a38eadc2eb2b603896668846440a131f1ebc3c2b5211a44ebf1a590844d6abe3e9c063ad74b23ba228af1298dcd81eea069fdcfc413c7d3b58e636d32ddb34ec572956132b2c4c2d7b0fb7096a3c4d781db2b1cc9a8c9572e88f076ef3fa450e4f472d1b737ec903da2d5a123fdc0d7177be2799ae620455518411ff4f110a35ccef1a6fe35b977ab9093fa7ceb30f496521d4afd3e76b06cfd8234296992ec38ee5166269a9e0d8fd3bdfc356c7c9f01aad7ea5a3b3bf2f299df4cb1512e37a0ffb0e1b90a9d8e5e34ec2223540682b359a9ff6a7a52b29dc68a6b8fc066ce76fbf6d703264dc73a552f7806c638c47e2cfc5cf050ddba3789c78151d9f486a685b98681e31c2f1c2ab6ae95fe8bbf3377e335a77fab6d139cbfcb0623d4f24252a7d12e87acd8df0c40862e55f932bcc1624a3fc19d2c2e292c56a0385acaaecfaced4b55225f9736c10dfdcbf3935b9e651634b8b147a7509dcd7898c6beff4e398c7b431326b	2026-12-25 05:47:44.051285+00
01a2abbd-ac44-7508-ba91-bac81d36a112	01a2abbd-aba2-7512-8a3a-8cded758ca39	f	paused	\N	\N	\N	\\x01f28fe6510f9f89b0e8eb2be503ca7685ee9b3d1f4f354b56cf0a4f51118d291530b31d18525fa4015a079c87942ef227857133981e339e9aca8a8b29a3bdbadc1c080c7f527cae74f9fe461d1b663b350976da8824302cd9100a27b778a2424482bebc87b61759bb592a65bf2e6b00e48e91a4edb1d5fb2a469f1b701dc6ab5364af2ba979327988e47d7dac694cb3917ee47353ba24b6c6e3eff896627367ec2dd0a103437ec9ba3e999e836740fc704c1e35a28a103c0c5b5765342a0473afef1939b8f2011f1280e5207490976bc5bdfc397e9a396637bff8c83d7412e098c478381075ada5529adcd001	2026-12-25 05:47:44.067884+00
01a2abbd-b5ea-7644-985d-17ed655e3c66	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0306360d08f84333f422910a9fe779c6522e8e85158d26b54dabe87ca698b1f40a1a0e7d3c583518cbafee5b80e1b653c159dc0a44646c201e9b63ad956f4581f1b7c83f69fa6e15eaf3d0098c7abc918b5fe756e1dba87b999a5d5eec308b50041853f26b935bd097ea55421c6536c369dd3b25b4d38272f1ee25524ef2be6675255ae656b8e1d49201eeae3a9c4c18ebc535bc5f73c71fe4a2ee94f5f8eea5f9c58fe6dc5cc9b411406a124d99c21c1786cba0e16dae4d97f559dc71491875d5222e1d8b78de71b9c5b88bd0892c4b9ce67fbb5c50bd13d266dd77993dfb4d3e2298e366192f0adbef8e8bcf36a1d2cb1008d8fdbbff7ca78eab5d30e87a5c5748a044f36d6d7862e6560f3c39ed6a27143f993d840f293c9e952de45c619c1562897cf54ad05777cf58a42a3dba65174e9c69117103d13e26f297c9e7bf55cc6f74d0577306c4000f890d6ab69c46e73f8fbe88d7a430e51c9cb87738c646735c905ba38cba0a79d478213ee3bc7f2c990d153c9c1d2336687fff163f53707be05d769221507640762bb5d8b8575e76359ce5252ce593973ccfc442743f5d3c2daa685b14e2f501569f6bf627e151b1534b38c	2026-12-25 05:47:46.538309+00
01a2abbd-b64e-7616-89b4-d8a8e42c5e9d	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0a7c2c072558317f0e3bd56b46febfc671a13254e283e43dc7a6253787a197435b299fd2ccb6b0b51e3e1bbec1d563b073b29b862ac2e250b4803f4bc24616ff8dc5e7918a8f2470ee403a829caf80f82c8e719a7616cd47836da8639d3fb1d77c66e2a0fde9b8278b741911a47b6c8b5a4457e943dfa43ec21021b4b68da1e2b70cf7555a5345e410dc82260c2a3504f50c6a6f8322c0dd36c4bf72bdb9e5a6264eec2c662f91e792558f832f63bd3115db9302c587a518c823bff2f0952c08772731e21c82b2ae66f53ea43d576abe5c1dc3c447006a6c135eaa078048ba3e73bd7f55444e8cbd8688317b9ce0c84a7d3890ce9d296d36a627bfd3e	2026-12-25 05:47:46.638375+00
01a2abbd-b69c-761e-9542-aa9c852cc113	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0ca698d2a84e3481f8a0dc552cd181d788fdc1021749ea8346288702d4422c5ae35cee742b91e26ec44299843ef2de66623b5ac02d8fb78334f9c9fe8a747118dce8992e0a748cf15af99325f94de56cfa99884a507e2c8d3c9ceaf9736124d747c013e24fa12c28ea903481862df7103c888cb65f4ec9087da91411016be0a4c933be1128dddbaac61d21e4c7b0d708895df5e62c0cf79f9071a7e52bb91d075f7c6ce7f35c591042788c78132232de8c14e329c85d01608a9465b6519ca6ea4c4e4f6351b01343d445a49b66bd5575aa0c0432f41258e8f80234be76ffb7a6b4f26ea87196eeabd41a14ee79fc144360f26395fa4f8f0d1afc88b6f9b6810e2c8e48ab2413bd29e7da92b62c949d821de67440a17a942da7dede2cb	2026-12-25 05:47:46.715956+00
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	f	active	\N	\N	\N	\\x01f28fe6510f9f89b09026a141a575c905a49c13263eb25042986244bd19dc81ac2e902087f38fdc5ec4c42ac4d5a5a7915fcf711d65a1c0e574a844e7fe6622343bde359b427cae3a27b4c1ba7289299dcffd8160b9ed7093bfdcfbb0d73349811ec213a5c925c5526d9f1af8b80423af9aaf32b435efa619824476c1130dd811fbf5d45efed8870a245b314ad7d3571b7c515bab16977bb3e6a1347b76cc7a304471b591ce8ebcdcdf1ccf09373a5cb4fe8583fb11a4df84ab0a8861c15cde5a20eb2f4ee6f7e73557ff6424690b9d648514229f5b39d5e0a861e59016e37849404a29ea0c5bf080261a9fc30ec0669f7b267fead4ec73ab5bc6acb31a327a5eceff735fc5499c2fe5c4cfb101862daf413967b14d8be0	2026-12-25 05:47:46.828624+00
\.
COPY public.event_1798177662379_1805953662379 (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key, killbill_form, traceparent, body) FROM stdin;
01a2abbd-abd0-70fe-9778-8ddb0d04350e	01a2abbd-aba2-7512-8a3a-8cded758ca39	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2abbd-abcd-712c-a07f-08146b543b57	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132616262642d616263642d373132632d613037662d303831343662353433623537222c226d65746144617461223a227b5c226b65795c223a5c225045525f54454e414e545f434f4e4649475c227d227d
01a2abbd-abf4-72ca-a0c4-6f0448aee43a	01a2abbd-aba2-7512-8a3a-8cded758ca39	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2abbd-abee-7589-853a-106a067ec580	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132616262642d616265652d373538392d383533612d313036613036376563353830222c226d65746144617461223a227b5c226b65795c223a5c22434154414c4f475c227d227d
01a2abbd-ac6d-7715-9dbc-a1ee7f0ff60c	01a2abbd-aba2-7512-8a3a-8cded758ca39	invoice.paid	7	\N	\N	\N	f	\N	\\x7b2022616d6f756e74223a2034392e3930303030303030302c20226964223a20393030373139393235343734303939332c20226e616d65223a20225a6fc3ab205c7530303030203c623e22207d
01a2abbd-b5e3-704e-9337-3a26ac5e8bf0	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2abbd-b5e1-725e-b830-d77c77653a67	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132616262642d623565312d373235652d623833302d643737633737363533613637222c226d65746144617461223a227b5c226b65795c223a5c225045525f54454e414e545f434f4e4649475c227d227d
01a2abbd-b5fd-7075-8a64-2e635444863e	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	retried	\N	\N	\N	\N	f	\N	\\x31
01a2abbd-b662-76ec-b22e-8ae05b2df4d8	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	ordered	\N	\N	\N	\N	f	\N	\\x30
01a2abbd-b66e-73df-9122-477cc3e0b9fa	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	ordered	\N	\N	\N	\N	f	\N	\\x31
01a2abbd-b677-7747-aa38-9d03aec4d2cd	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	ordered	\N	\N	\N	\N	f	\N	\\x32
01a2abbd-b67d-76f1-9847-ecc0623950e1	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	ordered	\N	\N	\N	\N	f	\N	\\x33
01a2abbd-b6aa-753d-a33d-69fcce3b1559	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	controlled	\N	\N	\N	\N	f	\N	\\x7b7d
01a2abbd-b716-7022-9f30-962b33bfab03	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x30
01a2abbd-b71f-7721-a439-ae6b379c8b94	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x31
01a2abbd-b723-73cc-bb8e-71522733175c	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x32
01a2abbd-b727-7296-95b2-359a9e221e08	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x33
01a2abbd-b72b-76d3-be96-8ca57d747450	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x34
01a2abbd-b731-7285-9046-81fce0c09a3d	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x35
01a2abbd-b738-7121-9d9b-2891d3d57738	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x36
01a2abbd-b741-7192-b23c-4f92b7e78d7c	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x37
01a2abbd-b744-7455-a8b9-c1fc837468b0	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x38
01a2abbd-b748-76bf-a04d-666e5f33b4e3	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x39
01a2abbd-b74b-7338-b15a-bcd812920883	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3130
01a2abbd-b74f-74e1-bc49-7ecfbe870743	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3131
01a2abbd-b752-7075-9815-cbe8e978e84b	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3132
01a2abbd-b756-709a-8ba1-ec31581d7ec0	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3133
01a2abbd-b759-740e-94fc-2258c0446230	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3134
01a2abbd-b75d-77bf-b572-b388920f04c3	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3135
01a2abbd-b760-70c8-bec4-eb906bb9d1ec	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3136
01a2abbd-b766-775d-a69b-fa40101371b6	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3137
01a2abbd-b76a-75b2-be36-c5ba2327f668	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3138
01a2abbd-b76d-7392-a18c-a74cf65da13e	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3139
01a2abbd-b76f-764d-bf6a-e3f27fbf98c3	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3230
01a2abbd-b772-74d2-b1ed-6c99df4e14e0	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3231
01a2abbd-b775-7552-8274-e7152b84ff2d	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3232
01a2abbd-b778-7593-9b60-18192c452dde	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3233
01a2abbd-b77b-733f-9729-aaae2418bb32	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3234
01a2abbd-b77e-7167-b1d1-a5886d5dadce	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3235
01a2abbd-b784-7367-a97c-6db86d0cee2f	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3236
01a2abbd-b787-761b-a814-42f6c2a519eb	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3237
01a2abbd-b78a-72dd-aebd-30047d909322	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3238
01a2abbd-b795-75ab-b88a-df9441627303	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3239
01a2abbd-b79c-775e-8867-14776c8d9778	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3330
01a2abbd-b79f-7635-8839-ccbef1f6275d	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3331
01a2abbd-b7a2-74bf-b34e-cc071b865f85	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3332
01a2abbd-b7a5-73be-987c-6b767d0a4e80	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3333
01a2abbd-b7a8-7573-9af0-bb245ddc3447	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3334
01a2abbd-b7ab-757b-a268-195687fc9b3d	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3335
01a2abbd-b7ae-758a-a3b8-b256f49f8bf8	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3336
01a2abbd-b7b5-74cf-8660-8558349825fe	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3337
01a2abbd-b7b9-7601-a43f-5acfa5a3cb50	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3338
01a2abbd-b7bb-7561-b4a2-283df36735db	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	recovered	\N	\N	\N	\N	f	\N	\\x3339
01a2abbd-b80d-7650-91d2-8dcb1bf112ee	01a2abbd-b803-72c3-bb0e-f54e7d4888e9	invoice.paid	\N	\N	\N	\N	f	\N	\\x7b7d
\.
COPY public.event_1805953662379_1813729662379 (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key, killbill_form, traceparent, body) FROM stdin;
\.
COPY public.event_rest (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key, killbill_form, traceparent, body) FROM stdin;
\.
COPY public.history_1798177662379_1805953662379 (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error, response, plugin_log, plugin_state) FROM stdin;
01a2abbd-ac6d-7715-9dbc-a1ee7f0ff60c	01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-ac33-76e4-bee0-a2d40dfc5908	2026-12-25 05:47:44.121445+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-ac6d-7715-9dbc-a1ee7f0ff60c	01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-abfe-7619-9011-8fe59d8a7008	2026-12-25 05:47:44.133933+00	1	6	delivered	200	\N	\\x6e6f	\N	\N
01a2abbd-ac6d-7715-9dbc-a1ee7f0ff60c	01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-ac21-77d9-b4fd-89856efbd175	2026-12-25 05:47:44.134155+00	1	6	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2abbd-ac6d-7715-9dbc-a1ee7f0ff60c	01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-ac21-77d9-b4fd-89856efbd175	2026-12-25 05:47:44.187586+00	2	1	failed	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2abbd-b5fd-7075-8a64-2e635444863e	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b5ea-7644-985d-17ed655e3c66	2026-12-25 05:47:46.558959+00	1	2	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2abbd-b662-76ec-b22e-8ae05b2df4d8	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b64e-7616-89b4-d8a8e42c5e9d	2026-12-25 05:47:46.669627+00	1	1	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2abbd-b6aa-753d-a33d-69fcce3b1559	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b69c-761e-9542-aa9c852cc113	2026-12-25 05:47:46.732294+00	1	7	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	{"calls":[{"plugin":"fee","call":"priorCall","replaced":["payload"]}],"sent":{"endpointId":"01a2abbd-b69c-761e-9542-aa9c852cc113","body":"{\\"fee\\":\\"2.50\\"}"}}	\N
01a2abbd-b7a2-74bf-b34e-cc071b865f85	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.979149+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b7a5-73be-987c-6b767d0a4e80	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.982137+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b7a8-7573-9af0-bb245ddc3447	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.985023+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b7ab-757b-a268-195687fc9b3d	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.98773+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b7ae-758a-a3b8-b256f49f8bf8	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.990615+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b7b5-74cf-8660-8558349825fe	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.997842+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b7b9-7601-a43f-5acfa5a3cb50	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:47.001158+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b7bb-7561-b4a2-283df36735db	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:47.003819+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b716-7022-9f30-962b33bfab03	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.83864+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b71f-7721-a439-ae6b379c8b94	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.847929+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b723-73cc-bb8e-71522733175c	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.852194+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b727-7296-95b2-359a9e221e08	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.856092+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b72b-76d3-be96-8ca57d747450	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.859754+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b731-7285-9046-81fce0c09a3d	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.869157+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b738-7121-9d9b-2891d3d57738	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.876956+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b741-7192-b23c-4f92b7e78d7c	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.88177+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b744-7455-a8b9-c1fc837468b0	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.885267+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b748-76bf-a04d-666e5f33b4e3	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.888994+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b74b-7338-b15a-bcd812920883	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.892249+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b74f-74e1-bc49-7ecfbe870743	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.89592+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b752-7075-9815-cbe8e978e84b	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.899113+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b756-709a-8ba1-ec31581d7ec0	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.902755+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b759-740e-94fc-2258c0446230	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.906044+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b75d-77bf-b572-b388920f04c3	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.909815+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b760-70c8-bec4-eb906bb9d1ec	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.913122+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b766-775d-a69b-fa40101371b6	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.918743+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b76a-75b2-be36-c5ba2327f668	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.922359+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b76d-7392-a18c-a74cf65da13e	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.92522+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b76f-764d-bf6a-e3f27fbf98c3	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.928057+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b772-74d2-b1ed-6c99df4e14e0	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.930882+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b775-7552-8274-e7152b84ff2d	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.933855+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b778-7593-9b60-18192c452dde	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.936777+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b77b-733f-9729-aaae2418bb32	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.939709+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b77e-7167-b1d1-a5886d5dadce	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.945084+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b784-7367-a97c-6db86d0cee2f	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.948711+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b787-761b-a814-42f6c2a519eb	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.951603+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b78a-72dd-aebd-30047d909322	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.954568+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b795-75ab-b88a-df9441627303	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.966194+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b79c-775e-8867-14776c8d9778	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.972501+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b79f-7635-8839-ccbef1f6275d	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:46.975906+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abbd-b716-7022-9f30-962b33bfab03	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	2026-12-25 05:47:47.040679+00	1	5	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
\.
COPY public.history_1805953662379_1813729662379 (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error, response, plugin_log, plugin_state) FROM stdin;
\.
COPY public.history_rest (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error, response, plugin_log, plugin_state) FROM stdin;
\.
COPY public.idempotency (tenant_id, key, content, event_id, expires_at) FROM stdin;
01a2abbd-aba2-7512-8a3a-8cded758ca39	\\x42d9f8b63022a2b1a4f0869d68680ebb7ac39693aec2a83099c51f96289cccfe	\\x9fcf5c523e2175f142cc1651516ddecdc3f9d74c94be65662087c6a521356d4a	01a2abbd-ac6d-7715-9dbc-a1ee7f0ff60c	2026-12-26 06:47:44.121445+00
\.
COPY public.imported_row (tenant_id, digest) FROM stdin;
e9672590-21b5-4623-ab7c-22fd13889c67	\\x732594ad7bd1d7003818d0531647a169aee7bbf8af9d13b5bfc9291848936a5e
e9672590-21b5-4623-ab7c-22fd13889c67	\\xd88038ab4af0cf364d7afe9c29ee8faef9aa794c3166ebd60ae16cf128558c89
\.
COPY public.key_check (label, first_used_at) FROM stdin;
\\x01f28fe6510f9f89b0	2026-12-25 05:47:43.302199+00
\.
COPY public.node (id, name, version, started_at, seen_at) FROM stdin;
01a2abbd-a94c-730b-a280-b2cd67e9dfe8	vm:14006	0.1.0	2026-12-25 05:47:43.435208+00	2026-12-25 05:47:46.464699+00
\.
COPY public.plugin (id, name, revision, sealed, updated_at) FROM stdin;
01a2abbd-aa5a-75ec-ad3c-2b21058f57e4	fee	719b5328-0953-44a5-9e18-162e5392f4ea	\\x01f28fe6510f9f89b0656be7e0dacd46f19b163a0db1b9dc657474fb586e41c3664160aba377db901a8f1dd8b2e95a2667b67965c27dfc35d2006841399f7627a785b74934911cca1b1008c3d381e4d2853ca9563a8bd10e2c2cd67b6e88b6ffc9b68b7686c22f56887b969ec841553ebe1292c8405d6c256a114cb5ef14a4eb7a9f1cf4b0a0d0154fefa69f52f6e7f0ec0c9d014c991d89e216a46c56feace450638414d5d6795c686b82cc74b382fdd6a7b9f8c0a7579c281550e05dc5e0d58841a25f630d38b2d3cb909e	2026-12-25 05:47:43.576637+00
01a2abbd-aa66-7296-a9ba-980d00303532	service	06aa056b-0394-45e0-ad41-edf565c0e749	\\x01f28fe6510f9f89b0e30a20052b49d14ecd2cd9782511a124f53448150722cbc13de308f3fa4872c7395a5afc04f5509f4120e3285181dda98a471d4067a54980db7889d3044924ad8b336638dd1d9c13a2643ce18a78ec4f427b14b40c91ecf2e6901058b3fbaf2fdcd0a8bfe32cd7020a6679220b9005ada17f5b5160cb96207acdac15b50d41595efed69e1d2d9b4ee17a6c3c0fbb9ca67215ac25c2097d49752acd9a43dcd1114512c09adb5cb18ba44aa1ade923a4bacfa47b1ef3a451f3	2026-12-25 05:47:43.586314+00
\.
COPY public.queue (endpoint_id, event_id, tenant_id, due_at, started_at, lease_token, lease_until, attempt_count, steps_used, extra, resume_at, resume_outcome, ordering_key, "position", plugin_state) FROM stdin;
01a2abbd-ac44-7508-ba91-bac81d36a112	01a2abbd-ac6d-7715-9dbc-a1ee7f0ff60c	01a2abbd-aba2-7512-8a3a-8cded758ca39	2026-12-25 05:47:44.121445+00	2026-12-25 05:47:44.121496+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b716-7022-9f30-962b33bfab03	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.159436+00	2026-12-25 05:47:47.027525+00	\N	\N	1	1	f	\N	\N	\N	\N	\N
01a2abbd-b64e-7616-89b4-d8a8e42c5e9d	01a2abbd-b66e-73df-9122-477cc3e0b9fa	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	\N	2026-12-25 05:47:46.67104+00	\N	\N	0	0	f	\N	\N		2	\N
01a2abbd-b64e-7616-89b4-d8a8e42c5e9d	01a2abbd-b677-7747-aa38-9d03aec4d2cd	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	\N	2026-12-25 05:47:46.679902+00	\N	\N	0	0	f	\N	\N		3	\N
01a2abbd-b64e-7616-89b4-d8a8e42c5e9d	01a2abbd-b67d-76f1-9847-ecc0623950e1	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	\N	2026-12-25 05:47:46.686423+00	\N	\N	0	0	f	\N	\N		4	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b71f-7721-a439-ae6b379c8b94	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b723-73cc-bb8e-71522733175c	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b727-7296-95b2-359a9e221e08	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b72b-76d3-be96-8ca57d747450	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b731-7285-9046-81fce0c09a3d	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b738-7121-9d9b-2891d3d57738	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b741-7192-b23c-4f92b7e78d7c	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b744-7455-a8b9-c1fc837468b0	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b748-76bf-a04d-666e5f33b4e3	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b74b-7338-b15a-bcd812920883	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b74f-74e1-bc49-7ecfbe870743	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b752-7075-9815-cbe8e978e84b	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b756-709a-8ba1-ec31581d7ec0	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b759-740e-94fc-2258c0446230	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b75d-77bf-b572-b388920f04c3	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b760-70c8-bec4-eb906bb9d1ec	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b766-775d-a69b-fa40101371b6	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b76a-75b2-be36-c5ba2327f668	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b76d-7392-a18c-a74cf65da13e	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b76f-764d-bf6a-e3f27fbf98c3	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b772-74d2-b1ed-6c99df4e14e0	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b775-7552-8274-e7152b84ff2d	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b778-7593-9b60-18192c452dde	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b77b-733f-9729-aaae2418bb32	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b77e-7167-b1d1-a5886d5dadce	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b784-7367-a97c-6db86d0cee2f	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b787-761b-a814-42f6c2a519eb	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b78a-72dd-aebd-30047d909322	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b795-75ab-b88a-df9441627303	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b5ea-7644-985d-17ed655e3c66	01a2abbd-b5fd-7075-8a64-2e635444863e	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.159436+00	2026-12-25 05:47:46.558198+00	\N	\N	1	1	f	\N	\N	\N	\N	\N
01a2abbd-b64e-7616-89b4-d8a8e42c5e9d	01a2abbd-b662-76ec-b22e-8ae05b2df4d8	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.159436+00	2026-12-25 05:47:46.658771+00	\N	\N	1	1	f	\N	\N		1	\N
01a2abbd-b69c-761e-9542-aa9c852cc113	01a2abbd-b6aa-753d-a33d-69fcce3b1559	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.159436+00	2026-12-25 05:47:46.731546+00	\N	\N	1	1	f	\N	\N	\N	\N	\\x01f28fe6510f9f89b0b3ba8a1ffdd1bf20855c9ad2a8f28f903940c593fa8e8159e9b34b1cd948d4f2d1d719be16eabb957036e2668be80ff91275a19936374e2d6667b28fd7b44853b6fc40ba7f588dfd5ef3ebb973594823070bd3eff637737f39986ad43864abbc74
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b79c-775e-8867-14776c8d9778	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b79f-7635-8839-ccbef1f6275d	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	2026-12-25 05:47:47.027525+00	2026-12-25 05:47:47.027525+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
\.
COPY public.recovery (id, tenant_id, endpoint_id, next_event, end_event, failed_by, fed_at, batch) FROM stdin;
01a2abbd-b7d3-74f9-8843-33135e07cb8f	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	01a2abbd-b70c-7414-aea6-6d07ac7fdbfd	01a2abbd-b79f-7635-8839-ccbef1f6275e	01a2abc2-4bb0-0000-0000-000000000000	2026-12-25 05:47:48.02412+00	2026-12-25 05:47:47.027525+00	32
\.
COPY public.source (name, kind, url, lease_token, lease_until, reader, bookmark, reported_at, error, lag, accepted, rejected, last_message_at) FROM stdin;
shop	outbox	postgres://127.0.0.1:18725/test_9c65e133e3ff4189aeba38954f97d68b	8689b596-c5a6-441a-8c81-33f37e607630	2026-12-25 05:47:51.506253+00	vm:14006	\N	2026-12-25 05:47:46.600176+00	\N	0	0	1	2026-12-25 05:47:43.726345+00
\.
COPY public.source_reject (id, source, "position", fingerprint, code, cause, size, sealed, rejected_at) FROM stdin;
01a2abbd-aaec-75d2-9989-677ac270dd24	shop	1	\\x40fb6d77c8e84ca75924efd089efefbde8723a95939a3ceffaaf0b2e7ebf16bd	invalid_request	body: not valid JSON: expected ident at line 1 column 2	8	\\x01f28fe6510f9f89b0d372629f37e77a3fe7569da354f2f795ec8a705a40e02d105b89606b73384f06548d24b653950596170eda1240d47d66	2026-12-25 05:47:43.726345+00
\.
COPY public.stats (tenant_id, endpoint_id, starts_at, seconds, longest_ms, total_ms, attempts, failed_attempts, delivered, failed, cancelled, aborted, backlog, histogram) FROM stdin;
01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-abfe-7619-9011-8fe59d8a7008	2026-12-25 05:47:00+00	60	6	6	1	0	1	0	0	0	0	{0,1,0,0,0,0,0,0,0,0,0,0}
01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-ac21-77d9-b4fd-89856efbd175	2026-12-25 05:47:00+00	60	6	7	2	2	0	1	0	0	0	{1,1,0,0,0,0,0,0,0,0,0,0}
01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-ac33-76e4-bee0-a2d40dfc5908	2026-12-25 05:47:00+00	60	0	0	0	0	0	1	0	0	0	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-abfe-7619-9011-8fe59d8a7008	2026-12-25 05:00:00+00	3600	6	6	1	0	1	0	0	0	0	{0,1,0,0,0,0,0,0,0,0,0,0}
01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-ac21-77d9-b4fd-89856efbd175	2026-12-25 05:00:00+00	3600	6	7	2	2	0	1	0	0	0	{1,1,0,0,0,0,0,0,0,0,0,0}
01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-ac33-76e4-bee0-a2d40dfc5908	2026-12-25 05:00:00+00	3600	0	0	0	0	0	1	0	0	0	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-abfe-7619-9011-8fe59d8a7008	2026-12-25 00:00:00+00	86400	6	6	1	0	1	0	0	0	0	{0,1,0,0,0,0,0,0,0,0,0,0}
01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-ac21-77d9-b4fd-89856efbd175	2026-12-25 00:00:00+00	86400	6	7	2	2	0	1	0	0	0	{1,1,0,0,0,0,0,0,0,0,0,0}
01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-ac33-76e4-bee0-a2d40dfc5908	2026-12-25 00:00:00+00	86400	0	0	0	0	0	1	0	0	0	{0,0,0,0,0,0,0,0,0,0,0,0}
00000000-0000-0000-0000-000000000000	00000000-0000-0000-0000-000000000000	2026-12-25 05:47:00+00	60	6	13	3	2	1	2	0	0	1	{1,2,0,0,0,0,0,0,0,0,0,0}
00000000-0000-0000-0000-000000000000	00000000-0000-0000-0000-000000000000	2026-12-25 05:00:00+00	3600	6	13	3	2	1	2	0	0	1	{1,2,0,0,0,0,0,0,0,0,0,0}
00000000-0000-0000-0000-000000000000	00000000-0000-0000-0000-000000000000	2026-12-25 00:00:00+00	86400	6	13	3	2	1	2	0	0	1	{1,2,0,0,0,0,0,0,0,0,0,0}
01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-ac44-7508-ba91-bac81d36a112	2026-12-25 05:47:00+00	60	0	0	0	0	0	0	0	0	1	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-ac44-7508-ba91-bac81d36a112	2026-12-25 05:00:00+00	3600	0	0	0	0	0	0	0	0	1	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2abbd-aba2-7512-8a3a-8cded758ca39	01a2abbd-ac44-7508-ba91-bac81d36a112	2026-12-25 00:00:00+00	86400	0	0	0	0	0	0	0	0	1	{0,0,0,0,0,0,0,0,0,0,0,0}
\.
COPY public.tenant (id, api_key, secret_hash, external_key, retry_schedule, version, created_at, api_key_as_id) FROM stdin;
e9672590-21b5-4623-ab7c-22fd13889c67	imported	$killbill$10$AAECAwQFBgcICQoLDA0ODw==$UN7B7XALvOX43q1yU2rkRzwU9OC/misBlM9wR7M2yiHExNvHtspfAaD5QZCuYDB0W5Gt5n49ZNEN/b0ia67yhA==	Moved	1h,2h	1798177663797334	2026-12-25 05:47:43.797334+00	\N
01a2abbd-aba2-7512-8a3a-8cded758ca39	settled	$argon2id$v=19$m=7168,t=5,p=1$T1GS1oETF5hUAiPpldIcAQ$wby5g86CjK/3zd/D4OXK8EocLcdfLNTa1spiH44Z2Qk	\N	1ms	1798177663907383	2026-12-25 05:47:43.907373+00	\N
01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	busy	$argon2id$v=19$m=7168,t=5,p=1$e4bPQ4DXsPCsRwn7tFE9pQ$T3QnvB1HFPfun5T/3hXt6FIp1aZNyXfuv/jUba65JWw	\N	1d,1d	1798177666517096	2026-12-25 05:47:46.517089+00	\N
\.
COPY public.tenant_emptied (tenant_id, deleted_at, emptied_at) FROM stdin;
01a2abbd-ad9d-76cb-aecf-dba7f9e79fa1	2026-12-25 05:47:44.437029+00	2026-12-25 05:47:45.499356+00
\.
COPY public.tenant_purge (tenant_id, deleted_at) FROM stdin;
01a2abbd-b803-72c3-bb0e-f54e7d4888e9	2026-12-25 05:47:47.092576+00
\.
COPY public.tenant_value (id, tenant_id, key, "position", sealed) FROM stdin;
01a2abbd-ab47-7523-8610-e8a9909bd0f2	e9672590-21b5-4623-ab7c-22fd13889c67	PER_TENANT_CONFIG	1	\\x01f28fe6510f9f89b02e511982770e71d98f098cf149e7e68b8316a0b13d7ab2266cd7e92c37a944f13c167f193c569aeb69f294aa4e002c8f308c3e1d56939fa2f283f3c73ee0c6d3d4664cea7068be260bcb67e88d165f7c8b5384d9327f3d3c8efb970b1b119c1554af8aa127
01a2abbd-abcd-712c-a07f-08146b543b57	01a2abbd-aba2-7512-8a3a-8cded758ca39	PER_TENANT_CONFIG	2	\\x01f28fe6510f9f89b070ab136d09b370ed5f306a77bce946e7e0c98a085e8d3166d01fbd43f4193a65eb2f04b00177514ccc67f5afc768faef7ba564206d3ccf05a86b977a72f63180196edec806ccdec010d0e115432557465fd9f6a6862acba6e30ab879000395fc05485d
01a2abbd-b5e1-725e-b830-d77c77653a67	01a2abbd-b5d4-7088-8b5f-4f8badf2ec5b	PER_TENANT_CONFIG	3	\\x01f28fe6510f9f89b083397ec3f6ba68dc3cb1fbfbca39775927b773ce6eb880cb4294555435d38ba8c4ffae71e53090f158cd9213ff45375696bcd3a31726b00666719a7ac60706dc423abe20e59e820ceae2b90702b9dd6170c062cc2387d83af3c46e1bb625c9c83af0533886
\.
COPY public.token (id, tenant_id, digest, scope, description, created_at, expires_at) FROM stdin;
01a2abbd-abbe-7721-bc82-d9daea2cc9e0	01a2abbd-aba2-7512-8a3a-8cded758ca39	\\x7409b13dec1f04260fe675bc6741226baf990a0f84f34cd6908c5a87210a280b	read	Reports	2026-12-25 05:47:43.93407+00	\N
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
ALTER TABLE ONLY public.event_1798177662379_1805953662379
    ADD CONSTRAINT event_1798177662379_1805953662379_pkey PRIMARY KEY (tenant_id, id);
ALTER TABLE ONLY public.event_1805953662379_1813729662379
    ADD CONSTRAINT event_1805953662379_1813729662379_pkey PRIMARY KEY (tenant_id, id);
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
CREATE INDEX event_1798177662379_1805953662379_tenant_id_account_id_id_idx ON public.event_1798177662379_1805953662379 USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_by_type ON ONLY public.event USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_1798177662379_1805953662379_tenant_id_event_type_id_idx ON public.event_1798177662379_1805953662379 USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_by_object ON ONLY public.event USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX event_1798177662379_1805953662379_tenant_id_object_id_id_idx ON public.event_1798177662379_1805953662379 USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX event_1805953662379_1813729662379_tenant_id_account_id_id_idx ON public.event_1805953662379_1813729662379 USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_1805953662379_1813729662379_tenant_id_event_type_id_idx ON public.event_1805953662379_1813729662379 USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_1805953662379_1813729662379_tenant_id_object_id_id_idx ON public.event_1805953662379_1813729662379 USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX event_rest_tenant_id_account_id_id_idx ON public.event_rest USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_rest_tenant_id_event_type_id_idx ON public.event_rest USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_rest_tenant_id_object_id_id_idx ON public.event_rest USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX history_by_endpoint ON ONLY public.history USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_1798177662379_1805953662379_endpoint_id_event_id_idx ON public.history_1798177662379_1805953662379 USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_undelivered_by_endpoint ON ONLY public.history USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1798177662379_18059536_endpoint_id_outcome_event_id_idx ON public.history_1798177662379_1805953662379 USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_delivered ON ONLY public.history USING btree (tenant_id, event_id, endpoint_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_1798177662379_1805953_tenant_id_event_id_endpoint__idx1 ON public.history_1798177662379_1805953662379 USING btree (tenant_id, event_id, endpoint_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_by_delivery ON ONLY public.history USING btree (tenant_id, event_id, endpoint_id);
CREATE INDEX history_1798177662379_1805953_tenant_id_event_id_endpoint_i_idx ON public.history_1798177662379_1805953662379 USING btree (tenant_id, event_id, endpoint_id);
CREATE INDEX history_undelivered ON ONLY public.history USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1798177662379_1805953_tenant_id_outcome_event_id_en_idx ON public.history_1798177662379_1805953662379 USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1805953662379_1813729662379_endpoint_id_event_id_idx ON public.history_1805953662379_1813729662379 USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_1805953662379_18137296_endpoint_id_outcome_event_id_idx ON public.history_1805953662379_1813729662379 USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1805953662379_1813729_tenant_id_event_id_endpoint__idx1 ON public.history_1805953662379_1813729662379 USING btree (tenant_id, event_id, endpoint_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_1805953662379_1813729_tenant_id_event_id_endpoint_i_idx ON public.history_1805953662379_1813729662379 USING btree (tenant_id, event_id, endpoint_id);
CREATE INDEX history_1805953662379_1813729_tenant_id_outcome_event_id_en_idx ON public.history_1805953662379_1813729662379 USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_rest_endpoint_id_event_id_idx ON public.history_rest USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_rest_endpoint_id_outcome_event_id_idx ON public.history_rest USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_rest_tenant_id_event_id_endpoint_id_idx ON public.history_rest USING btree (tenant_id, event_id, endpoint_id);
CREATE INDEX history_rest_tenant_id_event_id_endpoint_id_idx1 ON public.history_rest USING btree (tenant_id, event_id, endpoint_id) WHERE (outcome = 'delivered'::public.outcome);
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
ALTER INDEX public.event_pkey ATTACH PARTITION public.event_1798177662379_1805953662379_pkey;
ALTER INDEX public.event_by_account ATTACH PARTITION public.event_1798177662379_1805953662379_tenant_id_account_id_id_idx;
ALTER INDEX public.event_by_type ATTACH PARTITION public.event_1798177662379_1805953662379_tenant_id_event_type_id_idx;
ALTER INDEX public.event_by_object ATTACH PARTITION public.event_1798177662379_1805953662379_tenant_id_object_id_id_idx;
ALTER INDEX public.event_pkey ATTACH PARTITION public.event_1805953662379_1813729662379_pkey;
ALTER INDEX public.event_by_account ATTACH PARTITION public.event_1805953662379_1813729662379_tenant_id_account_id_id_idx;
ALTER INDEX public.event_by_type ATTACH PARTITION public.event_1805953662379_1813729662379_tenant_id_event_type_id_idx;
ALTER INDEX public.event_by_object ATTACH PARTITION public.event_1805953662379_1813729662379_tenant_id_object_id_id_idx;
ALTER INDEX public.event_pkey ATTACH PARTITION public.event_rest_pkey;
ALTER INDEX public.event_by_account ATTACH PARTITION public.event_rest_tenant_id_account_id_id_idx;
ALTER INDEX public.event_by_type ATTACH PARTITION public.event_rest_tenant_id_event_type_id_idx;
ALTER INDEX public.event_by_object ATTACH PARTITION public.event_rest_tenant_id_object_id_id_idx;
ALTER INDEX public.history_by_endpoint ATTACH PARTITION public.history_1798177662379_1805953662379_endpoint_id_event_id_idx;
ALTER INDEX public.history_undelivered_by_endpoint ATTACH PARTITION public.history_1798177662379_18059536_endpoint_id_outcome_event_id_idx;
ALTER INDEX public.history_delivered ATTACH PARTITION public.history_1798177662379_1805953_tenant_id_event_id_endpoint__idx1;
ALTER INDEX public.history_by_delivery ATTACH PARTITION public.history_1798177662379_1805953_tenant_id_event_id_endpoint_i_idx;
ALTER INDEX public.history_undelivered ATTACH PARTITION public.history_1798177662379_1805953_tenant_id_outcome_event_id_en_idx;
ALTER INDEX public.history_by_endpoint ATTACH PARTITION public.history_1805953662379_1813729662379_endpoint_id_event_id_idx;
ALTER INDEX public.history_undelivered_by_endpoint ATTACH PARTITION public.history_1805953662379_18137296_endpoint_id_outcome_event_id_idx;
ALTER INDEX public.history_delivered ATTACH PARTITION public.history_1805953662379_1813729_tenant_id_event_id_endpoint__idx1;
ALTER INDEX public.history_by_delivery ATTACH PARTITION public.history_1805953662379_1813729_tenant_id_event_id_endpoint_i_idx;
ALTER INDEX public.history_undelivered ATTACH PARTITION public.history_1805953662379_1813729_tenant_id_outcome_event_id_en_idx;
ALTER INDEX public.history_by_endpoint ATTACH PARTITION public.history_rest_endpoint_id_event_id_idx;
ALTER INDEX public.history_undelivered_by_endpoint ATTACH PARTITION public.history_rest_endpoint_id_outcome_event_id_idx;
ALTER INDEX public.history_by_delivery ATTACH PARTITION public.history_rest_tenant_id_event_id_endpoint_id_idx;
ALTER INDEX public.history_delivered ATTACH PARTITION public.history_rest_tenant_id_event_id_endpoint_id_idx1;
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
