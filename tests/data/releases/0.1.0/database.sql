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
CREATE TABLE public.event_1798177318763_1805953318763 (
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
CREATE TABLE public.event_1805953318763_1813729318763 (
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
CREATE TABLE public.history_1798177318763_1805953318763 (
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
CREATE TABLE public.history_1805953318763_1813729318763 (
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
ALTER TABLE ONLY public.event ATTACH PARTITION public.event_1798177318763_1805953318763 FOR VALUES FROM ('01a2abb8-676b-0000-0000-000000000000') TO ('01a47b34-bf6b-0000-0000-000000000000');
ALTER TABLE ONLY public.event ATTACH PARTITION public.event_1805953318763_1813729318763 FOR VALUES FROM ('01a47b34-bf6b-0000-0000-000000000000') TO ('01a64ab1-176b-0000-0000-000000000000');
ALTER TABLE ONLY public.event ATTACH PARTITION public.event_rest DEFAULT;
ALTER TABLE ONLY public.history ATTACH PARTITION public.history_1798177318763_1805953318763 FOR VALUES FROM ('01a2abb8-676b-0000-0000-000000000000') TO ('01a47b34-bf6b-0000-0000-000000000000');
ALTER TABLE ONLY public.history ATTACH PARTITION public.history_1805953318763_1813729318763 FOR VALUES FROM ('01a47b34-bf6b-0000-0000-000000000000') TO ('01a64ab1-176b-0000-0000-000000000000');
ALTER TABLE ONLY public.history ATTACH PARTITION public.history_rest DEFAULT;
COPY public._sqlx_migrations (version, description, installed_on, success, checksum, execution_time) FROM stdin;
1	tenants	2026-12-25 05:41:59.594249+00	t	\\x466e2bd36754f69fa209d9269ffb822358592cc87d1a4d93f6cdf3381d10695ed68b4be90ca40e0094c1256e77f8cd77	12159709
2	deliveries	2026-12-25 05:41:59.607167+00	t	\\x7b81fa5987c03f5de3de0b19b581325be7f83943e191e302a2ac273d183bf5c2aecfabd76f60cbceab5ba920efd37433	30913500
3	accounts	2026-12-25 05:41:59.638742+00	t	\\x136973fe751e59f726390e89f9fccc69caa98075a4e41fe444eda15219e82fd7c132ab85f05ced69af23254e88139c44	9404752
4	upkeep	2026-12-25 05:41:59.657331+00	t	\\xeec95aa46f36cf79c854f15619e5718be8828cd08fc1912b7d6a47d3e99efef0198caecbdfbe58c8b21c394e55b5d9f9	6079765
5	sources	2026-12-25 05:41:59.663721+00	t	\\x35b4b425f873ae05189c20a0bcaedfaf4ebadc37ad2da83bae4f619534efbb35b8c8b0b5766796c8e3be550efdbaa458	14035890
6	plugins	2026-12-25 05:41:59.678379+00	t	\\xcd49ab2424549f8c80c9745cad62f9a14f2c753241f08607afa023b571d6dca7cfea22452bc7b1addbf42a483cf82a8b	8835865
7	console	2026-12-25 05:41:59.687632+00	t	\\xfc6027f1ad1b6ab5489546546a750c72bb0914074fc80e8deef3ff5bbf25253a5dafb0cfc3c7eebcf65ff493b2642f6a	3892272
\.
COPY public.audit (id, at, tenant_id, actor, action, object, details, created_by, reason, comment) FROM stdin;
01a2abb8-6c18-7535-b1b1-be66cb0fb3f0	2026-12-25 05:41:59.955895+00	\N	admin	plugin.put	fee	{"kind": "control"}	\N	\N	\N
01a2abb8-6c2c-731d-be3b-d602f8ad3d4c	2026-12-25 05:41:59.976961+00	\N	admin	plugin.put	service	{"kind": "control"}	\N	\N	\N
01a2abb8-6d36-7635-96e9-43ce61f2437c	2026-12-25 05:42:00.216315+00	e9672590-21b5-4623-ab7c-22fd13889c67	admin	tenant.import	e9672590-21b5-4623-ab7c-22fd13889c67	{"keys": 2, "apiKey": "imported"}	\N	\N	\N
01a2abb8-6d93-7730-b9a5-4d80ac93aabe	2026-12-25 05:42:00.335498+00	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	admin	tenant.create	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	{"apiKey": "settled"}	\N	\N	\N
01a2abb8-6d9f-75bd-8e49-91b45c9548a3	2026-12-25 05:42:00.345705+00	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	tenant:settled	token.create	01a2abb8-6d98-7718-8c65-5ea1d3db21bb	{"scope": "read", "expiresAt": null}	\N	\N	\N
01a2abb8-6dac-72d3-b451-50c0e93a7e65	2026-12-25 05:42:00.358387+00	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	tenant:settled	schedule.set	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	{"schedule": "1ms"}	\N	\N	\N
01a2abb8-6dcc-77b0-bfcf-170a95833de9	2026-12-25 05:42:00.393203+00	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	tenant:settled	catalog.upload	01a2abb8-6dc8-7331-91ec-b65173f1d87c	{"enforce": true, "effectiveDate": "2020-01-01T00:00:00Z"}	\N	\N	\N
01a2abb8-6de8-730e-bc0f-6dd688657e5e	2026-12-25 05:42:00.410489+00	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	admin	endpoint.create	01a2abb8-6dd9-719f-bdff-03e8094b593d	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abb8-6e14-75e7-b372-98ab2f16367e	2026-12-25 05:42:00.438364+00	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	tenant:settled	endpoint.secret.rotate	01a2abb8-6dd9-719f-bdff-03e8094b593d	{"overlap": "1d"}	\N	\N	\N
01a2abb8-6e30-702b-a9b5-b8794fdc5f2e	2026-12-25 05:42:00.480527+00	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	admin	endpoint.create	01a2abb8-6e1f-70ea-afd7-cea21a30bde1	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abb8-6e47-75a5-abd5-dccbc46556da	2026-12-25 05:42:00.506411+00	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	tenant:settled	endpoint.secret.rotate	01a2abb8-6e1f-70ea-afd7-cea21a30bde1	{"overlap": "1d"}	\N	\N	\N
01a2abb8-6e5c-76fe-9f68-25d7392f2de7	2026-12-25 05:42:00.528659+00	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	admin	endpoint.create	01a2abb8-6e4f-73fc-a4e9-23e08ed26690	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abb8-6e6e-752d-aa73-969093d28d6b	2026-12-25 05:42:00.550007+00	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	tenant:settled	endpoint.secret.rotate	01a2abb8-6e4f-73fc-a4e9-23e08ed26690	{"overlap": "1d"}	\N	\N	\N
01a2abb8-6e79-734e-81a7-dbc8ad7a5dc8	2026-12-25 05:42:00.566324+00	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	admin	endpoint.create	01a2abb8-6e75-7725-a7db-11875584614d	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abb8-7000-755b-85ed-63951b09a8ab	2026-12-25 05:42:00.957709+00	\N	admin	tenant.delete	01a2abb8-6fe6-749a-be78-de3174d24d9c	{"apiKey": "emptied"}	\N	\N	\N
01a2abb8-777a-77d7-808d-530fe1d1c86f	2026-12-25 05:42:02.87323+00	01a2abb8-7778-729f-8964-b2a7818d9ae2	admin	tenant.create	01a2abb8-7778-729f-8964-b2a7818d9ae2	{"apiKey": "busy"}	\N	\N	\N
01a2abb8-7784-7469-9354-cfb1636592c8	2026-12-25 05:42:02.880425+00	01a2abb8-7778-729f-8964-b2a7818d9ae2	tenant:busy	schedule.set	01a2abb8-7778-729f-8964-b2a7818d9ae2	{"schedule": "1d,1d"}	\N	\N	\N
01a2abb8-7793-77a3-9532-c38783ba279c	2026-12-25 05:42:02.895182+00	01a2abb8-7778-729f-8964-b2a7818d9ae2	admin	endpoint.create	01a2abb8-778e-760b-872e-eee67af36fad	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abb8-779d-7191-b9c9-c42f5ecbb05d	2026-12-25 05:42:02.906968+00	01a2abb8-7778-729f-8964-b2a7818d9ae2	tenant:busy	endpoint.secret.rotate	01a2abb8-778e-760b-872e-eee67af36fad	{"overlap": "1d"}	\N	\N	\N
01a2abb8-780a-771b-81b8-f6bd65f5a863	2026-12-25 05:42:03.015997+00	01a2abb8-7778-729f-8964-b2a7818d9ae2	admin	endpoint.create	01a2abb8-7807-757d-9c8a-6a8954467e7a	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abb8-784a-77f7-95b8-829f72555be7	2026-12-25 05:42:03.07997+00	01a2abb8-7778-729f-8964-b2a7818d9ae2	admin	endpoint.create	01a2abb8-7847-773b-b9ee-8f042b287122	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abb8-789a-772f-8cdc-d74282b57eb3	2026-12-25 05:42:03.160785+00	01a2abb8-7778-729f-8964-b2a7818d9ae2	admin	endpoint.create	01a2abb8-7898-752a-ae86-cf944f41dca7	{"origin": "http://127.0.0.1:9"}	\N	\N	\N
01a2abb8-7975-71b4-8c30-2f8ccef21e77	2026-12-25 05:42:03.378381+00	01a2abb8-7778-729f-8964-b2a7818d9ae2	admin	endpoint.update	01a2abb8-7898-752a-ae86-cf944f41dca7	{"state": "active", "origin": "http://127.0.0.1:9", "members": ["state"]}	\N	\N	\N
01a2abb8-797f-763a-b563-4a2be1fc44c4	2026-12-25 05:42:03.390219+00	01a2abb8-7778-729f-8964-b2a7818d9ae2	admin	endpoint.recover	01a2abb8-7898-752a-ae86-cf944f41dca7	{"count": 40, "since": "2020-01-01T00:00:00Z", "until": null}	\N	\N	\N
01a2abb8-79c2-727d-8d95-bb8eb5f93551	2026-12-25 05:42:03.45335+00	\N	admin	tenant.delete	01a2abb8-79b0-70a9-9180-fe79f3b61470	{"apiKey": "deleted"}	\N	\N	\N
\.
COPY public.backlog (endpoint_id, tenant_id, pending) FROM stdin;
01a2abb8-6e75-7725-a7db-11875584614d	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	1
\.
COPY public.catalog_version (tenant_id, effective_at, id, enforce, document) FROM stdin;
01a2abb8-6d8f-72c5-a23f-0938b62e41d1	2020-01-01 00:00:00+00	01a2abb8-6dc8-7331-91ec-b65173f1d87c	t	{"effectiveDate":"2020-01-01T00:00:00Z","enforce":true,"plans":["basic"],"eventTypes":[{"name":"invoice.paid","schema":{"type":"object"}}]}
\.
COPY public.console_pass (digest, kind, holder, proof, expires_at) FROM stdin;
\\x61ac98927330d4b34610b931ba6f93adf8d918bfbb2c843b530a8bb8203fbf0e	session	{"kind":"admin"}	\\x64f34654ecc27af26a2c66c5af27462d4bfe542555d8c5622b19434cf10780c4	2026-12-25 17:42:00.29+00
\.
COPY public.console_sign_in (slot, attempts, ends_at) FROM stdin;
35945	1	2026-12-25 05:47:00.277285+00
\.
COPY public.endpoint (id, tenant_id, killbill, state, disabled_reason, down_since, down_reason, sealed, created_at) FROM stdin;
01a2abb8-6d23-7232-a4d2-0033f875841f	e9672590-21b5-4623-ab7c-22fd13889c67	t	active	\N	\N	\N	\\x01f28fe6510f9f89b0e673b8ba981ea885e2f2f329306870d78381e69222f1718e735dde9bd7c6fe89c5dab9d57399462df91834da49a9572bda56487c4d4809abeeb552fcfe483804df77d49ddf8c56b2f6049410749750189722a382b59292e18e7a801d06601544327fda14ec6e6b238a164b1171374c556f308f85f7d28e8efacc62dbb6fb023566ceed846974d4299e57c7747d0bae0a41dd6f807dab99782fc6e48ed2f683294bab583cb4b3aa92c4c84e710fccc605b25825744feac3ab077cff70d5c23268eb33ad8cacb1271d99a5532ddfe5e28f1c1912b431099495857ecdb0ea15a3e510c57c19cb7e835498682465d60e1568e0b2	2026-12-25 05:42:00.227236+00
01a2abb8-6dd9-719f-bdff-03e8094b593d	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0f3941fe8c7c1dee707350873b9275c0254b207b09e518595bdc0bc18d603b02b833d374aba7cc7063c8eaf552cde39253a2e7292f652cb23d2d22f878199c5da3ab4f59ac50577ec96aa18ee53d7d4b1f9a8992a9c2e73bb583a661e8c641a575e9e48c9737a627593966ebf808bd2a4e0cd0160141d09e63560da64c834e8b4266dcbcb96c7c01b1d943a8a18ef61a4ac29f2e3506978a9360a7478c9497468e228da739acbec0c78f74e3daed61c1142ed33820334d49d6008babbaed8d39266e75b19799928844545d5f8fd96693dafcd21b515424461ced3d652a19b7d22e942dba60107bb5a9d53aaa2975a6923f92846a75c4dba5a2e9ca11ec84b851e2b835b13b0f461f8927b3e0c3641dde4c007719cd4c76f07c9be50b906b83bb2ffa72659a95a414422740398f29e19f472bcfddf7d285e3b73ba2e73f18cc9af556457f775953774ad8e6f0982d06efb7c481ab7508e678ef47c299a823379eedf231b55f7df7c63ee86ca9b74c5f55da843ce82083496ea365be6ddb73b1eeb7ab9a0965ce99a66131ce20da2bd62b6f0b704	2026-12-25 05:42:00.409056+00
01a2abb8-6e1f-70ea-afd7-cea21a30bde1	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	f	active	\N	\N	\N	\\x01f28fe6510f9f89b037aec7596ec7578e655b9507da0ff77a470600b4afd97b5900cd08051cd658185380859a0acafcca2b318c94991d8921470bfe89c615d04720331d549d9ba36b83f1bb57432c6a54fd6e3ac369142f27e75f4bacbcd9e9775238c9ff0b8c963b195e75edc4528bcaf5198c47d3514864dbbabab521aa9e845bfdd42802e17009a9029b2fb88a623f7202de95028a9a0ca711ba15d4ca8a5a2b6116f0348dcee4d9c649d9baa5b944c69fdbbd311006cbe6903d3414a560a25deeba3a91a505f9a7479a0396681fd30b677c2a64794ca1ac399e468967ce2cb10def6336b4b798a2d63b3269e97731d3fd20e4aee4781cc43decbfd19de7600d349d75f3f852233b9df04a21af4622c1f0a82c5f5b87d52c2704a7faece6d508bab0c9c6a4b89f17978501a0e87996e9fdc76a4f24d80d383641bba840cb241673736ce0c0649ec8ab69d8fe2dd4a9dc816d2aa259f22d8411e47c4bd55daac8e845fbedfa2f10a1a539f1c40a842dfe867ba07ef54002ebad36a6ea417ce9a03e	2026-12-25 05:42:00.479526+00
01a2abb8-6e4f-73fc-a4e9-23e08ed26690	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	f	disabled	disabled on request	\N	\N	\\x01f28fe6510f9f89b04e6a7c6ed95bcc4b0bdfd834c2f413d4581e0f493be0c6c76a87d27322bf24808b1fad1b5ff6dc19eabce3050628f125e98c083c14edc659831cbbcab64b1e4d0e4cea836c073650a8c441b09cb931e56c0246db5e692877eddada50054330f89de179490ab27672bf02c210f2cef4d2bba0044f72b9b26dc9b52f673a4d9cc8a5d16ffacd3d5098d035b3a16d705318ae3b6a421f2e434ed8c10c7fd77b98a9d08f656b09e2351e7c6e9a5b4fda14b8073a012ffd79b55914c2a6234d4f48cf706a2838b8a4b81fbd9ab5993306e0c5455dd555c4aa1e585043e5b211bc1421a71b37cd65b54cbb4ab22a3b13819c06432ab278ce1797f2b8d5cec2d9776ee1b771ef2ebb421aafe3aba85ace90b86ce2e9d855a9db9ddd79b27c6c57432f9e900d4cc91ea6a1c1ead89a7487e9186dd21570a9957f543447ea7a0da018cb9df8c17714129048353a944a084eea109285f099bc9326dfb18962a48e7638167cfd67c5a66f2daf648efe0c03735bd573aca2ce9471e232dd020e845b450f9abb881272ae18b8eb675a79b9866952c44c9631662d6f313106c41b508b7c30607f2aaa347b402f78a65a3e0febdc4167a6261fa9e9cec18d13fc3e9f62531202e1119488	2026-12-25 05:42:00.527684+00
01a2abb8-6e75-7725-a7db-11875584614d	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	f	paused	\N	\N	\N	\\x01f28fe6510f9f89b05169982d9365f9027cf8c3bbd76f5e20f709d84a2a185cd0ef4235a29c4638a50c12e7b347d718570c47e5f002d0885f7248cded9b69ed47dedf5ed2b623a9e419d4156cdefdb4fafee1cf18f76edd4b9cb3dc72b9483d8054e232d889a88d296bd181d5b1a3e2b5a2008b80f170c241635848f99029a603ffcc76a79ff1cd475eb0fafb234fe977c89dd6e507e6592059ddd2c8fc81ed452dac75e639f2a2198d43673e8681492a3aaddd8cf25f654426c7de9e85bf2483864fd49830a55037a9bfe569cef15397ef1d01d95d8a00235e4db5ae6c1030511716eed128022a8735af7cc2	2026-12-25 05:42:00.565356+00
01a2abb8-778e-760b-872e-eee67af36fad	01a2abb8-7778-729f-8964-b2a7818d9ae2	f	active	\N	\N	\N	\\x01f28fe6510f9f89b01881a1e095dbe3ce37ee87440dc2b3778050225e11f24199a64e01cc7b651ad49e8b267f0d99be903908895e64a90b1eebd03de65cf9d10583fa1d4fbb5ee90e949fd170f6d58caab89f5c4c53ccb1fdfd1c93e6429a1b8c8c600a0a068a14ffbb4b19284ace6bdd29b01feb582f21ba401f4f292a050be61d6fc03d9f641ffcbbb41a2d7f875801c8566245cac0613c5fecc55307d6f3dc08f0373046ce0b264d8440a4881f779e4a1e7ae89ca5d8b3da2872ab05f04e276e9077db2299e8cb28cf305b1736e4059725f35f6d325727afd791eaff2200cbff0baad3202455f449bf49bed778269589e6f3b29b960be5d890b3806bee57ab46503c210d792901c2b3f4cbf227fafa8d12000893d36d02a037732c347e118a8f11e538cf4d6f4eec4720c88cf5a298b39d6bea2ceea37a2a3ba78305d1376df2d40d9b8e92d95dc1d234098b6c5a32c0d70a0368c70085c932c8ff99a669fd59df38af9f2042b8e1fc0ad3fc1ff05308a378c6e9b89978dc55380e24333c4a50bbc509549ce521057863ed7e15b358f405933a90a8301c17043c99c861e7ce6d641879a5072da3341f2b6eaf11b47f6e6dc5006188883b82bf864d	2026-12-25 05:42:02.894411+00
01a2abb8-7807-757d-9c8a-6a8954467e7a	01a2abb8-7778-729f-8964-b2a7818d9ae2	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0cbde9b67229879fe15cc82586404ec16b3239295f4a1f8a654ebaa3624ee60e38393c97f5b918360c70ad7ef15dc799439f24640f658ec528f9727d4cbbdd8ab6714a44b1bdc6ec159ba861add57ac815986e6158be137e37b4e125343fb714d2f323d73f0d80b87043bc9a8b7a04656506d69baa706b9c248538eb744adc6966c30b1cd319a824c369e2483bf7f101464e5aeaf51ab78504b4a7455fde5618877beacfed9ada5afef60dd7fa36da2106015725d9823854a85b1d6566eef604d38c98122cda41641a7c1725d57e9869f2353f7d92df0477c7b1fe2d99d3d2ac88a8dec9af2b4d6ec227634591c80555aa2872b68ae8196b5046ffdbc	2026-12-25 05:42:03.015013+00
01a2abb8-7847-773b-b9ee-8f042b287122	01a2abb8-7778-729f-8964-b2a7818d9ae2	f	active	\N	\N	\N	\\x01f28fe6510f9f89b062e03de32b127555f773bd21a2a664015ff2072bfcf48deb149dd67d87ed77bb682e5afd31284dc066aa7bd4246a21f15c1a18f5ec34402d9ce66cbe1cfb139f8d1ad676af4ef0afcc7de0e3b33b69f3e3dba258b4b6ffc8eb28a883b83397cfc901bd14cd577cce31af01e69d73f587e1830702763d9fc33fa31954c40eab79c0afb3c2361322656505384b714ce4dd57a6b5a2ace1574cdf89be8b65e04da9c39fbd8774941e346ab205f2924ad39ad2ab457ae02a05f9f7ea25fefda3ba2b640feed3421de593fa9f7c79624c8184f63565d41e77f0796d9680d9bca2b89b0d235e997479af8b5ab0cf522f7f9ec50918c1619f748a1a6d20e5d171cc04d46d7d79a7a6d94214ffdfe2d160841f10374e683cbe9e36c919b74e3f	2026-12-25 05:42:03.079286+00
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-7778-729f-8964-b2a7818d9ae2	f	active	\N	\N	\N	\\x01f28fe6510f9f89b0d14eda64e1b7bf4b8c14cf6c36a8b9058a857a9bf592d995b79eea4750e79d4273cef1b6b26fe4af429e6b80285e328657752807d1280c6b2c147844f88fe71721a5fd3efa5939765ba840cbd7d71cb517ac0f89bc27ba78bae901c58de2f9ae55cbc68438fc53f07e23def5b435819d245f28b9610066f9babacc05d3baf26c2f7cdbcc0418b16896691ae1e88c5adb94230574fc75463a7a23f85a337880bdee91cd073aa1ebda31db9f9b17404e1cedc0489724cf326ff9747c2cc66c9f8317b4c7fa4d8efb73a791ff16980d8671c1582e8ed113af97bc5fc15f851431c7a885887cbe1dab5df6aa0202f2fdf1d2787c0381d483987dcc00706677a635962d34d5c340c51264360d357fda6fa8	2026-12-25 05:42:03.159884+00
\.
COPY public.event_1798177318763_1805953318763 (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key, killbill_form, traceparent, body) FROM stdin;
01a2abb8-6daf-712a-b0ad-eb9157413b09	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2abb8-6dab-7580-8c4b-892cf4bdda54	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132616262382d366461622d373538302d386334622d383932636634626464613534222c226d65746144617461223a227b5c226b65795c223a5c225045525f54454e414e545f434f4e4649475c227d227d
01a2abb8-6dce-75ff-9b21-eff21eb938e2	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2abb8-6dc8-7331-91ec-b65173f1d87c	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132616262382d366463382d373333312d393165632d623635313733663164383763222c226d65746144617461223a227b5c226b65795c223a5c22434154414c4f475c227d227d
01a2abb8-6e9b-757e-9198-a68419a2149f	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	invoice.paid	7	\N	\N	\N	f	\N	\\x7b2022616d6f756e74223a2034392e3930303030303030302c20226964223a20393030373139393235343734303939332c20226e616d65223a20225a6fc3ab205c7530303030203c623e22207d
01a2abb8-7785-74bf-a2d2-12ebba88bb24	01a2abb8-7778-729f-8964-b2a7818d9ae2	TENANT_CONFIG_CHANGE	\N	TENANT_KVS	01a2abb8-7783-7607-b94b-38fd3fdb2967	\N	t	\N	\\x7b226576656e7454797065223a2254454e414e545f434f4e4649475f4348414e4745222c226163636f756e744964223a6e756c6c2c226f626a65637454797065223a2254454e414e545f4b5653222c226f626a6563744964223a2230316132616262382d373738332d373630372d623934622d333866643366646232393637222c226d65746144617461223a227b5c226b65795c223a5c225045525f54454e414e545f434f4e4649475c227d227d
01a2abb8-77a5-7718-9d4e-5e37cf2354d6	01a2abb8-7778-729f-8964-b2a7818d9ae2	retried	\N	\N	\N	\N	f	\N	\\x31
01a2abb8-7811-772a-8b4f-ae4b43dd760e	01a2abb8-7778-729f-8964-b2a7818d9ae2	ordered	\N	\N	\N	\N	f	\N	\\x30
01a2abb8-7817-77c1-a745-656b79c38b64	01a2abb8-7778-729f-8964-b2a7818d9ae2	ordered	\N	\N	\N	\N	f	\N	\\x31
01a2abb8-7821-735f-83a8-a8f1f1fa2289	01a2abb8-7778-729f-8964-b2a7818d9ae2	ordered	\N	\N	\N	\N	f	\N	\\x32
01a2abb8-7826-7315-936d-8ac337db0999	01a2abb8-7778-729f-8964-b2a7818d9ae2	ordered	\N	\N	\N	\N	f	\N	\\x33
01a2abb8-7857-70e6-87f8-04376981ea32	01a2abb8-7778-729f-8964-b2a7818d9ae2	controlled	\N	\N	\N	\N	f	\N	\\x7b7d
01a2abb8-78a3-739f-baa0-381dddf1b860	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x30
01a2abb8-78ab-70aa-aa7f-c36b17304c33	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x31
01a2abb8-78b0-708f-9a95-040ee4683807	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x32
01a2abb8-78ba-7322-a45f-d1f92e1fb6d1	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x33
01a2abb8-78be-73f9-bfcf-fc1df7aab2b8	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x34
01a2abb8-78c2-700c-a484-182ab53fbbd2	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x35
01a2abb8-78c6-77a2-946a-8249a23b2593	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x36
01a2abb8-78c9-7225-9fc4-403fc1a52a96	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x37
01a2abb8-78cc-74ae-b58b-ae9a5c5795d8	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x38
01a2abb8-78d0-715f-a1cd-f955e6289db9	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x39
01a2abb8-78d3-7322-9bf3-f075e7037522	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3130
01a2abb8-78da-71fd-9859-bcfc0a8f8890	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3131
01a2abb8-78df-7796-9cef-8501d994172a	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3132
01a2abb8-78e3-75f7-a448-0ac34b093072	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3133
01a2abb8-78ea-72d1-9094-d5d1edf98167	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3134
01a2abb8-78ee-704f-a3d8-3f38c1f56522	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3135
01a2abb8-78f1-7278-81ec-c6cc222f6b85	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3136
01a2abb8-78f5-7439-8a39-6ce695ea62aa	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3137
01a2abb8-78fe-7708-a3d3-912aa3ae03b0	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3138
01a2abb8-7903-72f2-89c7-50fda541441f	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3139
01a2abb8-7906-71c8-8b1c-b88c115a638f	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3230
01a2abb8-7909-75fb-ac7f-d5de89004f93	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3231
01a2abb8-790c-772d-8061-04c4aae27f36	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3232
01a2abb8-7910-717f-9f3a-e1105158e69c	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3233
01a2abb8-7913-76bc-85a1-a53e618c7310	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3234
01a2abb8-7916-71f3-ac2b-5d9f07609b08	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3235
01a2abb8-7919-75c6-a1cc-3ec45ca201d3	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3236
01a2abb8-791e-7013-a4d4-1702886e2179	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3237
01a2abb8-7921-76a3-beff-414901b536fe	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3238
01a2abb8-7924-7153-88ad-6dd294d5a2a0	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3239
01a2abb8-7927-72eb-a1d8-2434283d5e94	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3330
01a2abb8-792e-70a6-aa1d-41d4b23f031e	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3331
01a2abb8-7933-71c1-9c34-d95c40b95d34	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3332
01a2abb8-793a-7221-846e-ea86ffe5afb6	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3333
01a2abb8-7940-73df-b4c8-57726d90d755	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3334
01a2abb8-7948-7768-a37c-cfbe768ec0dc	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3335
01a2abb8-794e-769f-820c-be83ff8967d7	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3336
01a2abb8-795b-77dc-8150-863311568bab	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3337
01a2abb8-7960-717b-82c2-70c5dc54fcc5	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3338
01a2abb8-7968-7377-8c81-35e98dd62b80	01a2abb8-7778-729f-8964-b2a7818d9ae2	recovered	\N	\N	\N	\N	f	\N	\\x3339
01a2abb8-79b9-7545-bb48-69170f690266	01a2abb8-79b0-70a9-9180-fe79f3b61470	invoice.paid	\N	\N	\N	\N	f	\N	\\x7b7d
\.
COPY public.event_1805953318763_1813729318763 (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key, killbill_form, traceparent, body) FROM stdin;
\.
COPY public.event_rest (id, tenant_id, event_type, account_id, object_type, object_id, ordering_key, killbill_form, traceparent, body) FROM stdin;
\.
COPY public.history_1798177318763_1805953318763 (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error, response, plugin_log, plugin_state) FROM stdin;
01a2abb8-6e9b-757e-9198-a68419a2149f	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6e4f-73fc-a4e9-23e08ed26690	2026-12-25 05:42:00.620035+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-6e9b-757e-9198-a68419a2149f	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6dd9-719f-bdff-03e8094b593d	2026-12-25 05:42:00.636129+00	1	9	delivered	200	\N	\\x6e6f	\N	\N
01a2abb8-6e9b-757e-9198-a68419a2149f	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6e1f-70ea-afd7-cea21a30bde1	2026-12-25 05:42:00.636387+00	1	9	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2abb8-6e9b-757e-9198-a68419a2149f	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6e1f-70ea-afd7-cea21a30bde1	2026-12-25 05:42:00.682719+00	2	1	failed	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2abb8-77a5-7718-9d4e-5e37cf2354d6	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-778e-760b-872e-eee67af36fad	2026-12-25 05:42:02.918881+00	1	2	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2abb8-7811-772a-8b4f-ae4b43dd760e	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7807-757d-9c8a-6a8954467e7a	2026-12-25 05:42:03.031435+00	1	4	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
01a2abb8-7857-70e6-87f8-04376981ea32	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7847-773b-b9ee-8f042b287122	2026-12-25 05:42:03.097435+00	1	7	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	{"calls":[{"plugin":"fee","call":"priorCall","replaced":["payload"]}],"sent":{"endpointId":"01a2abb8-7847-773b-b9ee-8f042b287122","body":"{\\"fee\\":\\"2.50\\"}"}}	\N
01a2abb8-7933-71c1-9c34-d95c40b95d34	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.315317+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-793a-7221-846e-ea86ffe5afb6	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.323179+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-7940-73df-b4c8-57726d90d755	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.33301+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-7948-7768-a37c-cfbe768ec0dc	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.336719+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-794e-769f-820c-be83ff8967d7	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.342874+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-795b-77dc-8150-863311568bab	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.356926+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-7960-717b-82c2-70c5dc54fcc5	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.360185+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-7968-7377-8c81-35e98dd62b80	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.369003+00	0	\N	failed	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78a3-739f-baa0-381dddf1b860	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.171893+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78ab-70aa-aa7f-c36b17304c33	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.179457+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78b0-708f-9a95-040ee4683807	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.18856+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78ba-7322-a45f-d1f92e1fb6d1	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.19485+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78be-73f9-bfcf-fc1df7aab2b8	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.198338+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78c2-700c-a484-182ab53fbbd2	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.202688+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78c6-77a2-946a-8249a23b2593	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.206251+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78c9-7225-9fc4-403fc1a52a96	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.209715+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78cc-74ae-b58b-ae9a5c5795d8	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.21296+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78d0-715f-a1cd-f955e6289db9	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.216309+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78d3-7322-9bf3-f075e7037522	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.219686+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78da-71fd-9859-bcfc0a8f8890	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.227053+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78df-7796-9cef-8501d994172a	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.231972+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78e3-75f7-a448-0ac34b093072	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.236043+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78ea-72d1-9094-d5d1edf98167	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.243131+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78ee-704f-a3d8-3f38c1f56522	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.246879+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78f1-7278-81ec-c6cc222f6b85	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.250268+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78f5-7439-8a39-6ce695ea62aa	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.254121+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78fe-7708-a3d3-912aa3ae03b0	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.263136+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-7903-72f2-89c7-50fda541441f	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.267432+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-7906-71c8-8b1c-b88c115a638f	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.270697+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-7909-75fb-ac7f-d5de89004f93	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.274132+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-790c-772d-8061-04c4aae27f36	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.277137+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-7910-717f-9f3a-e1105158e69c	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.280555+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-7913-76bc-85a1-a53e618c7310	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.283535+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-7916-71f3-ac2b-5d9f07609b08	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.286506+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-7919-75c6-a1cc-3ec45ca201d3	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.289282+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-791e-7013-a4d4-1702886e2179	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.294611+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-7921-76a3-beff-414901b536fe	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.297877+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-7924-7153-88ad-6dd294d5a2a0	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.30057+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-7927-72eb-a1d8-2434283d5e94	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.303524+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-792e-70a6-aa1d-41d4b23f031e	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.31134+00	0	\N	\N	\N	the endpoint is disabled	\N	\N	\N
01a2abb8-78a3-739f-baa0-381dddf1b860	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	2026-12-25 05:42:03.408373+00	1	1	\N	500	the receiver answered 500 Internal Server Error	\\x6e6f	\N	\N
\.
COPY public.history_1805953318763_1813729318763 (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error, response, plugin_log, plugin_state) FROM stdin;
\.
COPY public.history_rest (event_id, tenant_id, endpoint_id, at, attempt_count, duration_ms, outcome, status, error, response, plugin_log, plugin_state) FROM stdin;
\.
COPY public.idempotency (tenant_id, key, content, event_id, expires_at) FROM stdin;
01a2abb8-6d8f-72c5-a23f-0938b62e41d1	\\x42d9f8b63022a2b1a4f0869d68680ebb7ac39693aec2a83099c51f96289cccfe	\\x9fcf5c523e2175f142cc1651516ddecdc3f9d74c94be65662087c6a521356d4a	01a2abb8-6e9b-757e-9198-a68419a2149f	2026-12-26 06:42:00.620035+00
\.
COPY public.imported_row (tenant_id, digest) FROM stdin;
e9672590-21b5-4623-ab7c-22fd13889c67	\\x732594ad7bd1d7003818d0531647a169aee7bbf8af9d13b5bfc9291848936a5e
e9672590-21b5-4623-ab7c-22fd13889c67	\\xd88038ab4af0cf364d7afe9c29ee8faef9aa794c3166ebd60ae16cf128558c89
\.
COPY public.key_check (label, first_used_at) FROM stdin;
\\x01f28fe6510f9f89b0	2026-12-25 05:41:59.702212+00
\.
COPY public.node (id, name, version, started_at, seen_at) FROM stdin;
01a2abb8-6b1d-702f-b000-334002d3d628	vm:8780	0.1.0	2026-12-25 05:41:59.814179+00	2026-12-25 05:42:02.853486+00
\.
COPY public.plugin (id, name, revision, sealed, updated_at) FROM stdin;
01a2abb8-6c17-7042-9bfc-0bc1f86f5cd1	fee	fdde2f3a-d60b-4db3-aa5c-74fad18e1251	\\x01f28fe6510f9f89b0dfab759ce95e5075da7c5560a3dcc2129547560a9fb8259d09c605756e09e0e90e93ad6ddcd061feded929695969c1f03efc5d90268624ed4f5c090ee25997b7c260f91f55c8e64a28aa844976c44d1f76053c388800068a9e08b22bb62d09d15219e03cf3fb7bb7c4776a3a4a2d7b0dc691144a22710d43e4fee0be50cacdb089ed053ccb52139c3a97b33e87a7d1edfb98928c742d2c1f1214869d2b626cf332b878a4839ca75c2d8635e8516938cf6f8de4bfc6a8335ce4b533af84af39925aee8e	2026-12-25 05:41:59.955895+00
01a2abb8-6c2b-72bd-aa96-67b0b81e76ab	service	5445b523-fe11-4cdf-8f7b-e097b5e54d16	\\x01f28fe6510f9f89b0260cb2350a583acd807fbc9d65a73b5595b5cb90d8b7718d0fde44411035e3b36fdaabf1fb1bbd412d159c0be7c5170898dc4a48c55e67ce5ad34490958441f4613d4c991d50988ebd0601286b8acd3270831717e831f6b30e6740d85ecade66fd15641d666e68fc02db557432cafe6f631030dbe03e10893c4ad792e605aeba714597d820ec0d4c8d469edcce03dfd032c687145e940e2463be561556130368e5777b882ac99eb35c503e85ff59088ce1a7003d426c909e	2026-12-25 05:41:59.976961+00
\.
COPY public.queue (endpoint_id, event_id, tenant_id, due_at, started_at, lease_token, lease_until, attempt_count, steps_used, extra, resume_at, resume_outcome, ordering_key, "position", plugin_state) FROM stdin;
01a2abb8-6e75-7725-a7db-11875584614d	01a2abb8-6e9b-757e-9198-a68419a2149f	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	2026-12-25 05:42:00.620035+00	2026-12-25 05:42:00.619996+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78a3-739f-baa0-381dddf1b860	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.510656+00	2026-12-25 05:42:03.391951+00	\N	\N	1	1	f	\N	\N	\N	\N	\N
01a2abb8-7807-757d-9c8a-6a8954467e7a	01a2abb8-7817-77c1-a745-656b79c38b64	01a2abb8-7778-729f-8964-b2a7818d9ae2	\N	2026-12-25 05:42:03.031962+00	\N	\N	0	0	f	\N	\N		2	\N
01a2abb8-7807-757d-9c8a-6a8954467e7a	01a2abb8-7821-735f-83a8-a8f1f1fa2289	01a2abb8-7778-729f-8964-b2a7818d9ae2	\N	2026-12-25 05:42:03.042092+00	\N	\N	0	0	f	\N	\N		3	\N
01a2abb8-7807-757d-9c8a-6a8954467e7a	01a2abb8-7826-7315-936d-8ac337db0999	01a2abb8-7778-729f-8964-b2a7818d9ae2	\N	2026-12-25 05:42:03.04653+00	\N	\N	0	0	f	\N	\N		4	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78ab-70aa-aa7f-c36b17304c33	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78b0-708f-9a95-040ee4683807	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78ba-7322-a45f-d1f92e1fb6d1	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78be-73f9-bfcf-fc1df7aab2b8	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78c2-700c-a484-182ab53fbbd2	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78c6-77a2-946a-8249a23b2593	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78c9-7225-9fc4-403fc1a52a96	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78cc-74ae-b58b-ae9a5c5795d8	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78d0-715f-a1cd-f955e6289db9	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78d3-7322-9bf3-f075e7037522	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78da-71fd-9859-bcfc0a8f8890	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78df-7796-9cef-8501d994172a	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78e3-75f7-a448-0ac34b093072	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78ea-72d1-9094-d5d1edf98167	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78ee-704f-a3d8-3f38c1f56522	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78f1-7278-81ec-c6cc222f6b85	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78f5-7439-8a39-6ce695ea62aa	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-78fe-7708-a3d3-912aa3ae03b0	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-7903-72f2-89c7-50fda541441f	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-7906-71c8-8b1c-b88c115a638f	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-7909-75fb-ac7f-d5de89004f93	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-790c-772d-8061-04c4aae27f36	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-7910-717f-9f3a-e1105158e69c	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-7913-76bc-85a1-a53e618c7310	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-7916-71f3-ac2b-5d9f07609b08	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-7919-75c6-a1cc-3ec45ca201d3	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-791e-7013-a4d4-1702886e2179	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-7921-76a3-beff-414901b536fe	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-7924-7153-88ad-6dd294d5a2a0	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-778e-760b-872e-eee67af36fad	01a2abb8-77a5-7718-9d4e-5e37cf2354d6	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.510656+00	2026-12-25 05:42:02.918115+00	\N	\N	1	1	f	\N	\N	\N	\N	\N
01a2abb8-7807-757d-9c8a-6a8954467e7a	01a2abb8-7811-772a-8b4f-ae4b43dd760e	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.510656+00	2026-12-25 05:42:03.025364+00	\N	\N	1	1	f	\N	\N		1	\N
01a2abb8-7847-773b-b9ee-8f042b287122	01a2abb8-7857-70e6-87f8-04376981ea32	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.510656+00	2026-12-25 05:42:03.096586+00	\N	\N	1	1	f	\N	\N	\N	\N	\\x01f28fe6510f9f89b08fc11c682937f5fee947133136e881532eb92dce0ace3736111120105af58b397f4dbb88ce960a409bd472b086afdb02aa21954464183abdbdfd7680d265111522e0b825a8f1f8ed56dfd7184fc698e9e4c5f70411f0a072f93831f59a9b3a9255
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-7927-72eb-a1d8-2434283d5e94	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-792e-70a6-aa1d-41d4b23f031e	01a2abb8-7778-729f-8964-b2a7818d9ae2	2026-12-25 05:42:03.391951+00	2026-12-25 05:42:03.391951+00	\N	\N	0	0	f	\N	\N	\N	\N	\N
\.
COPY public.recovery (id, tenant_id, endpoint_id, next_event, end_event, failed_by, fed_at, batch) FROM stdin;
01a2abb8-7980-7128-9e93-72aaf3840e78	01a2abb8-7778-729f-8964-b2a7818d9ae2	01a2abb8-7898-752a-ae86-cf944f41dca7	01a2abb8-792e-70a6-aa1d-41d4b23f031f	01a2abbd-0d5c-0000-0000-000000000000	2026-12-25 05:42:04.388004+00	2026-12-25 05:42:03.391951+00	32
\.
COPY public.source (name, kind, url, lease_token, lease_until, reader, bookmark, reported_at, error, lag, accepted, rejected, last_message_at) FROM stdin;
shop	outbox	postgres://127.0.0.1:23943/test_74253246f8f24a6090cdc25f87b290ed	c4192746-9062-48ad-8507-dfdaec08329f	2026-12-25 05:42:07.9022+00	vm:8780	\N	2026-12-25 05:42:02.982854+00	\N	0	0	1	2026-12-25 05:42:00.134045+00
\.
COPY public.source_reject (id, source, "position", fingerprint, code, cause, size, sealed, rejected_at) FROM stdin;
01a2abb8-6cc5-7610-a810-a2a620ab1895	shop	1	\\x40fb6d77c8e84ca75924efd089efefbde8723a95939a3ceffaaf0b2e7ebf16bd	invalid_request	body: not valid JSON: expected ident at line 1 column 2	8	\\x01f28fe6510f9f89b05adc02951188e0b51dae2fc5f21ca2d6a6ac08c9bfea54deb7f32b4bbe6a717607cfd88ab965a40892663916f7fd9c4e	2026-12-25 05:42:00.134045+00
\.
COPY public.stats (tenant_id, endpoint_id, starts_at, seconds, longest_ms, total_ms, attempts, failed_attempts, delivered, failed, cancelled, aborted, backlog, histogram) FROM stdin;
01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6dd9-719f-bdff-03e8094b593d	2026-12-25 05:42:00+00	60	9	9	1	0	1	0	0	0	0	{0,1,0,0,0,0,0,0,0,0,0,0}
01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6e1f-70ea-afd7-cea21a30bde1	2026-12-25 05:42:00+00	60	9	10	2	2	0	1	0	0	0	{1,1,0,0,0,0,0,0,0,0,0,0}
01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6e4f-73fc-a4e9-23e08ed26690	2026-12-25 05:42:00+00	60	0	0	0	0	0	1	0	0	0	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6dd9-719f-bdff-03e8094b593d	2026-12-25 05:00:00+00	3600	9	9	1	0	1	0	0	0	0	{0,1,0,0,0,0,0,0,0,0,0,0}
01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6e1f-70ea-afd7-cea21a30bde1	2026-12-25 05:00:00+00	3600	9	10	2	2	0	1	0	0	0	{1,1,0,0,0,0,0,0,0,0,0,0}
01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6e4f-73fc-a4e9-23e08ed26690	2026-12-25 05:00:00+00	3600	0	0	0	0	0	1	0	0	0	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6dd9-719f-bdff-03e8094b593d	2026-12-25 00:00:00+00	86400	9	9	1	0	1	0	0	0	0	{0,1,0,0,0,0,0,0,0,0,0,0}
01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6e1f-70ea-afd7-cea21a30bde1	2026-12-25 00:00:00+00	86400	9	10	2	2	0	1	0	0	0	{1,1,0,0,0,0,0,0,0,0,0,0}
01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6e4f-73fc-a4e9-23e08ed26690	2026-12-25 00:00:00+00	86400	0	0	0	0	0	1	0	0	0	{0,0,0,0,0,0,0,0,0,0,0,0}
00000000-0000-0000-0000-000000000000	00000000-0000-0000-0000-000000000000	2026-12-25 05:42:00+00	60	9	19	3	2	1	2	0	0	1	{1,2,0,0,0,0,0,0,0,0,0,0}
00000000-0000-0000-0000-000000000000	00000000-0000-0000-0000-000000000000	2026-12-25 05:00:00+00	3600	9	19	3	2	1	2	0	0	1	{1,2,0,0,0,0,0,0,0,0,0,0}
00000000-0000-0000-0000-000000000000	00000000-0000-0000-0000-000000000000	2026-12-25 00:00:00+00	86400	9	19	3	2	1	2	0	0	1	{1,2,0,0,0,0,0,0,0,0,0,0}
01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6e75-7725-a7db-11875584614d	2026-12-25 05:42:00+00	60	0	0	0	0	0	0	0	0	1	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6e75-7725-a7db-11875584614d	2026-12-25 05:00:00+00	3600	0	0	0	0	0	0	0	0	1	{0,0,0,0,0,0,0,0,0,0,0,0}
01a2abb8-6d8f-72c5-a23f-0938b62e41d1	01a2abb8-6e75-7725-a7db-11875584614d	2026-12-25 00:00:00+00	86400	0	0	0	0	0	0	0	0	1	{0,0,0,0,0,0,0,0,0,0,0,0}
\.
COPY public.tenant (id, api_key, secret_hash, external_key, retry_schedule, version, created_at, api_key_as_id) FROM stdin;
e9672590-21b5-4623-ab7c-22fd13889c67	imported	$killbill$10$AAECAwQFBgcICQoLDA0ODw==$UN7B7XALvOX43q1yU2rkRzwU9OC/misBlM9wR7M2yiHExNvHtspfAaD5QZCuYDB0W5Gt5n49ZNEN/b0ia67yhA==	Moved	1h,2h	1798177320216315	2026-12-25 05:42:00.216315+00	\N
01a2abb8-6d8f-72c5-a23f-0938b62e41d1	settled	$argon2id$v=19$m=7168,t=5,p=1$dL45QEwhDUXXhufn3FhqUQ$y8KF0OH5W+xTDPE2YBuDO133af3QG/nU5xE4Wtw+gAY	\N	1ms	1798177320335508	2026-12-25 05:42:00.335498+00	\N
01a2abb8-7778-729f-8964-b2a7818d9ae2	busy	$argon2id$v=19$m=7168,t=5,p=1$K4ujOFbOih/K2+XBl8h7HQ$Tbfkp2a5Xbav/9CmCREeXZNkh5TD3spcNvMJS2PZvYI	\N	1d,1d	1798177322873237	2026-12-25 05:42:02.87323+00	\N
\.
COPY public.tenant_emptied (tenant_id, deleted_at, emptied_at) FROM stdin;
01a2abb8-6fe6-749a-be78-de3174d24d9c	2026-12-25 05:42:00.957709+00	2026-12-25 05:42:01.881561+00
\.
COPY public.tenant_purge (tenant_id, deleted_at) FROM stdin;
01a2abb8-79b0-70a9-9180-fe79f3b61470	2026-12-25 05:42:03.45335+00
\.
COPY public.tenant_value (id, tenant_id, key, "position", sealed) FROM stdin;
01a2abb8-6d35-76c4-b552-c35d3962c8c3	e9672590-21b5-4623-ab7c-22fd13889c67	PER_TENANT_CONFIG	1	\\x01f28fe6510f9f89b0563a9797d34c945e47e7c8745f6f0f10dee23a194a568fdcade5017644305e6f7374d8a08f032ea6cfd3a13b2e3ea281a3fa55da82ba9cd1df23721584e03e8a0dd967934c723985f562c1411bb10b501a6808f815e972a912f7cae7a9dd9c9c78b53edc97
01a2abb8-6dab-7580-8c4b-892cf4bdda54	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	PER_TENANT_CONFIG	2	\\x01f28fe6510f9f89b08cca1957e7dfec5964ceaf3c46e04fe02acd883c1e1c81f25e3a731aa4124416caa3365a26ee676bdfdf4b267f2a330f8ec1cab6f07ee2daef5d2eb61353e0bf9e53cda4b1cf013c645aee7c2a2d75fbe3bdcf035973bccf4d2f2b8854fc3b252dbf35
01a2abb8-7783-7607-b94b-38fd3fdb2967	01a2abb8-7778-729f-8964-b2a7818d9ae2	PER_TENANT_CONFIG	3	\\x01f28fe6510f9f89b0bca194e0cb09f71fefeda0ba21f37295bc2781c9a78700ec80a331a5c689ee03d86a4b30bdfb8fc6bc05d4b28a1bc9a77f4301b73c7d34ff27fad647148e6e1269868b9076bbb94d0c9f40f6199fa5c3b35a023354e13fe0bac610fab53e9926730c4bdd35
\.
COPY public.token (id, tenant_id, digest, scope, description, created_at, expires_at) FROM stdin;
01a2abb8-6d98-7718-8c65-5ea1d3db21bb	01a2abb8-6d8f-72c5-a23f-0938b62e41d1	\\xc65022705bb1784b94d9384333633b0bf05ba51936472627ddc8c37d699ec0a8	read	Reports	2026-12-25 05:42:00.344687+00	\N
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
ALTER TABLE ONLY public.event_1798177318763_1805953318763
    ADD CONSTRAINT event_1798177318763_1805953318763_pkey PRIMARY KEY (tenant_id, id);
ALTER TABLE ONLY public.event_1805953318763_1813729318763
    ADD CONSTRAINT event_1805953318763_1813729318763_pkey PRIMARY KEY (tenant_id, id);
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
CREATE INDEX event_1798177318763_1805953318763_tenant_id_account_id_id_idx ON public.event_1798177318763_1805953318763 USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_by_type ON ONLY public.event USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_1798177318763_1805953318763_tenant_id_event_type_id_idx ON public.event_1798177318763_1805953318763 USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_by_object ON ONLY public.event USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX event_1798177318763_1805953318763_tenant_id_object_id_id_idx ON public.event_1798177318763_1805953318763 USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX event_1805953318763_1813729318763_tenant_id_account_id_id_idx ON public.event_1805953318763_1813729318763 USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_1805953318763_1813729318763_tenant_id_event_type_id_idx ON public.event_1805953318763_1813729318763 USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_1805953318763_1813729318763_tenant_id_object_id_id_idx ON public.event_1805953318763_1813729318763 USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX event_rest_tenant_id_account_id_id_idx ON public.event_rest USING btree (tenant_id, account_id, id) WHERE (account_id IS NOT NULL);
CREATE INDEX event_rest_tenant_id_event_type_id_idx ON public.event_rest USING btree (tenant_id, event_type, id) WHERE (event_type IS NOT NULL);
CREATE INDEX event_rest_tenant_id_object_id_id_idx ON public.event_rest USING btree (tenant_id, object_id, id) WHERE (object_id IS NOT NULL);
CREATE INDEX history_by_endpoint ON ONLY public.history USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_1798177318763_1805953318763_endpoint_id_event_id_idx ON public.history_1798177318763_1805953318763 USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_undelivered_by_endpoint ON ONLY public.history USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1798177318763_18059533_endpoint_id_outcome_event_id_idx ON public.history_1798177318763_1805953318763 USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_delivered ON ONLY public.history USING btree (tenant_id, event_id, endpoint_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_1798177318763_1805953_tenant_id_event_id_endpoint__idx1 ON public.history_1798177318763_1805953318763 USING btree (tenant_id, event_id, endpoint_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_by_delivery ON ONLY public.history USING btree (tenant_id, event_id, endpoint_id);
CREATE INDEX history_1798177318763_1805953_tenant_id_event_id_endpoint_i_idx ON public.history_1798177318763_1805953318763 USING btree (tenant_id, event_id, endpoint_id);
CREATE INDEX history_undelivered ON ONLY public.history USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1798177318763_1805953_tenant_id_outcome_event_id_en_idx ON public.history_1798177318763_1805953318763 USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1805953318763_1813729318763_endpoint_id_event_id_idx ON public.history_1805953318763_1813729318763 USING btree (endpoint_id, event_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_1805953318763_18137293_endpoint_id_outcome_event_id_idx ON public.history_1805953318763_1813729318763 USING btree (endpoint_id, outcome, event_id) WHERE (outcome <> 'delivered'::public.outcome);
CREATE INDEX history_1805953318763_1813729_tenant_id_event_id_endpoint__idx1 ON public.history_1805953318763_1813729318763 USING btree (tenant_id, event_id, endpoint_id) WHERE (outcome = 'delivered'::public.outcome);
CREATE INDEX history_1805953318763_1813729_tenant_id_event_id_endpoint_i_idx ON public.history_1805953318763_1813729318763 USING btree (tenant_id, event_id, endpoint_id);
CREATE INDEX history_1805953318763_1813729_tenant_id_outcome_event_id_en_idx ON public.history_1805953318763_1813729318763 USING btree (tenant_id, outcome, event_id, endpoint_id) WHERE (outcome <> 'delivered'::public.outcome);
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
ALTER INDEX public.event_pkey ATTACH PARTITION public.event_1798177318763_1805953318763_pkey;
ALTER INDEX public.event_by_account ATTACH PARTITION public.event_1798177318763_1805953318763_tenant_id_account_id_id_idx;
ALTER INDEX public.event_by_type ATTACH PARTITION public.event_1798177318763_1805953318763_tenant_id_event_type_id_idx;
ALTER INDEX public.event_by_object ATTACH PARTITION public.event_1798177318763_1805953318763_tenant_id_object_id_id_idx;
ALTER INDEX public.event_pkey ATTACH PARTITION public.event_1805953318763_1813729318763_pkey;
ALTER INDEX public.event_by_account ATTACH PARTITION public.event_1805953318763_1813729318763_tenant_id_account_id_id_idx;
ALTER INDEX public.event_by_type ATTACH PARTITION public.event_1805953318763_1813729318763_tenant_id_event_type_id_idx;
ALTER INDEX public.event_by_object ATTACH PARTITION public.event_1805953318763_1813729318763_tenant_id_object_id_id_idx;
ALTER INDEX public.event_pkey ATTACH PARTITION public.event_rest_pkey;
ALTER INDEX public.event_by_account ATTACH PARTITION public.event_rest_tenant_id_account_id_id_idx;
ALTER INDEX public.event_by_type ATTACH PARTITION public.event_rest_tenant_id_event_type_id_idx;
ALTER INDEX public.event_by_object ATTACH PARTITION public.event_rest_tenant_id_object_id_id_idx;
ALTER INDEX public.history_by_endpoint ATTACH PARTITION public.history_1798177318763_1805953318763_endpoint_id_event_id_idx;
ALTER INDEX public.history_undelivered_by_endpoint ATTACH PARTITION public.history_1798177318763_18059533_endpoint_id_outcome_event_id_idx;
ALTER INDEX public.history_delivered ATTACH PARTITION public.history_1798177318763_1805953_tenant_id_event_id_endpoint__idx1;
ALTER INDEX public.history_by_delivery ATTACH PARTITION public.history_1798177318763_1805953_tenant_id_event_id_endpoint_i_idx;
ALTER INDEX public.history_undelivered ATTACH PARTITION public.history_1798177318763_1805953_tenant_id_outcome_event_id_en_idx;
ALTER INDEX public.history_by_endpoint ATTACH PARTITION public.history_1805953318763_1813729318763_endpoint_id_event_id_idx;
ALTER INDEX public.history_undelivered_by_endpoint ATTACH PARTITION public.history_1805953318763_18137293_endpoint_id_outcome_event_id_idx;
ALTER INDEX public.history_delivered ATTACH PARTITION public.history_1805953318763_1813729_tenant_id_event_id_endpoint__idx1;
ALTER INDEX public.history_by_delivery ATTACH PARTITION public.history_1805953318763_1813729_tenant_id_event_id_endpoint_i_idx;
ALTER INDEX public.history_undelivered ATTACH PARTITION public.history_1805953318763_1813729_tenant_id_outcome_event_id_en_idx;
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
