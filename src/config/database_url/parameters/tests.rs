use proptest::{prelude::*, test_runner::RngSeed};
use url::form_urlencoded;

use super::{Mode::*, *};

fn read(engine: Engine, query: &str, variables: &[(&str, &str)]) -> Result<Parameters> {
    let variable = |wanted: &str| variables.iter().find(|(name, _)| *name == wanted).map(|it| it.1.to_owned());
    Parameters::read(engine, form_urlencoded::parse(query.as_bytes()).into_owned(), variable)
}

const DEMANDS: [(&str, Mode); 15] = [
    ("sslmode=require", Require),
    ("sslMode=verify-full", VerifyFull),
    ("SSL_MODE=VERIFY_CA", VerifyCa),
    ("ssl-mode=verify_identity", VerifyFull),
    ("sslMode=trust", Require),
    ("ssl=true", Require),
    ("ssl", Require),
    ("requiressl=1", Require),
    ("useSSL=true&requireSSL=true", Require),
    ("useSSL=true&verifyServerCertificate=true", VerifyCa),
    ("tls=skip-verify", Require),
    ("sslaccept=strict", VerifyFull),
    ("sslrootcert=system", VerifyFull),
    ("channel_binding=require", VerifyFull),
    ("sslfactory=org.postgresql.ssl.DefaultJavaSSLFactory", VerifyCa),
];
const NO_DEMANDS: [&str; 18] = [
    "gsslib=gssapi",
    "sslcrl=",
    "sslfactory=org.postgresql.ssl.LibPQFactory",
    "sslfactory=org.postgresql.ssl.NonValidatingFactory",
    "useSSL=false",
    "sslMode=DISABLED",
    "sslmode=prefer",
    "gssencmode=disable",
    "channel_binding=prefer",
    "sslcompression=1",
    "sslpassword=hush",
    "ssl_min_protocol_version=TLSv1.2",
    "enabledTLSProtocols=TLSv1.2",
    "trustServerCertificate=true",
    "allowPublicKeyRetrieval=true",
    "currentSchema=hush",
    "connect_timeout=10",
    "password=a&hush",
];

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn the_strictest_demand_holds_whatever_stands_beside_it(
        engine in prop::sample::select(&[Engine::Postgres, Engine::MySql]),
        parts in prop::collection::vec(prop_oneof![
            prop::sample::select(&DEMANDS),
            prop::sample::select(&NO_DEMANDS).prop_map(|part| (part, Prefer)),
        ], 0..5),
    ) {
        let query: Vec<_> = parts.iter().map(|part| part.0).collect();
        let found = read(engine, &query.join("&"), &[]).unwrap();
        prop_assert_eq!(found.tls.mode, parts.iter().map(|part| part.1).max().unwrap_or(Prefer));
        prop_assert!(!found.warnings.concat().contains("hush"));
    }
}

#[test]
fn a_demand_that_cannot_be_met_is_refused() {
    for query in [
        "sslmode=hush",
        "sslmod=require",
        "slmode=require",
        "mode=verify-full",
        "sslcrl=hush",
        "sslmode=disable&ssl=true&sslcrl=hush",
        "sslmode=disable&gssencmode=require",
        "sslmode=disable&sslmod=require",
        "forceSSL",
        "sslfactory=hush.SingleCertValidatingFactory",
        "gssencmode=require",
        "ssl_min_protocol_version=TLSv1.3",
        "trustCertificateKeyStoreUrl=hush",
        "ssl=%7B%22ca%22:%22hush%22%7D",
        "a=b&amp;sslmode=require",
        "application_name=hush;sslmode=require",
        "a=hush?useSSL=true",
    ] {
        let refusal = read(Engine::Postgres, query, &[]).err().expect(query).to_string();
        assert!(!refusal.contains("hush"), "{refusal}");
    }
}

#[test]
fn a_switch_that_some_drivers_verify_by_says_what_it_does_here() {
    let tls_by = |query| read(Engine::MySql, query, &[]).unwrap();
    assert!(tls_by("useSSL=true").warnings.concat().contains("`useSSL` is read as sslmode=require"));
    assert_eq!(tls_by("useSSL=true&trustServerCertificate=false").tls.mode, VerifyFull);
    assert_eq!(tls_by("trustServerCertificate=false").tls.mode, Prefer);
}

#[test]
fn the_url_overrides_libpqs_variables_and_mysql_has_none() {
    let mode = |engine, query, variables| read(engine, query, variables).unwrap().tls.mode;
    assert_eq!(mode(Engine::Postgres, "", &[("PGSSLMODE", "verify_full")]), VerifyFull);
    assert_eq!(mode(Engine::Postgres, "useSSL=false", &[("PGREQUIRESSL", "1")]), Require);
    assert_eq!(mode(Engine::Postgres, "sslMode=disable", &[("PGSSLMODE", "require")]), Require);
    assert_eq!(mode(Engine::Postgres, "sslmode=disable", &[("PGSSLMODE", "require")]), Disable);
    assert_eq!(mode(Engine::MySql, "", &[("PGSSLMODE", "require")]), Prefer);
}

#[test]
fn only_the_exact_spellings_weaken_pgsslmode() {
    let mode = |query| read(Engine::Postgres, query, &[("PGSSLMODE", "verify-full")]).unwrap().tls.mode;
    for query in ["sslMode=require", "ssl_mode=require", "SSLMODE=verify-ca", "sslMode=true", "ssl=true"] {
        assert_eq!(mode(query), VerifyFull, "{query}");
    }
    for query in ["sslmode=require", "ssl-mode=require"] {
        assert_eq!(mode(query), Require, "{query}");
    }
}

#[test]
fn a_root_in_the_url_overrides_pgsslrootcert_by_any_name() {
    let root = |query: &str, variable| {
        let variables = [("PGSSLMODE", "verify-ca"), ("PGSSLROOTCERT", variable)];
        read(Engine::Postgres, query, &variables).unwrap().tls.root.map(|root| root.value)
    };
    for name in ["sslrootcert", "ssl-root-cert", "ssl-ca", "sslca", "serverSslCert"] {
        for variable in ["variable.pem", "system"] {
            assert_eq!(root(&format!("{name}=url.pem"), variable).as_deref(), Some("url.pem"), "{name}");
        }
    }
    assert_eq!(root("ssl-ca=system", "variable.pem"), None);
    assert_eq!(root("serverSslCert=", "variable.pem").as_deref(), Some("variable.pem"));
}

#[test]
fn javas_default_factory_checks_the_issuer_unless_tls_is_off() {
    for (beside, mode) in [("", VerifyCa), ("sslmode=require", VerifyCa), ("sslmode=disable", Disable)] {
        let query = format!("sslfactory=org.postgresql.ssl.DefaultJavaSSLFactory&{beside}");
        let found = read(Engine::Postgres, &query, &[]).unwrap();
        assert_eq!(found.tls.mode, mode, "{beside}");
        assert!(found.warnings.concat().contains("`sslfactory`"), "{beside}");
    }
}

#[test]
fn a_condition_on_tls_is_refused_unless_tls_is_off() {
    for (variable, parameter, value) in [
        ("PGSSLCRL", "sslcrl", "hush"),
        ("PGSSLCRLDIR", "sslcrldir", "hush"),
        ("PGSSLMINPROTOCOLVERSION", "ssl_min_protocol_version", "TLSv1.3"),
    ] {
        let (set, in_url) = ([(variable, value)], format!("{parameter}={value}"));
        for (name, found) in [
            (variable, read(Engine::Postgres, "sslmode=disable", &set)),
            (parameter, read(Engine::Postgres, &in_url, &[("PGSSLMODE", "disable")])),
        ] {
            assert_eq!(found.unwrap().warnings, [format!("`{name}` is ignored, since TLS is off")]);
        }
        for query in ["", "sslmode=require", "sslMode=disable"] {
            assert!(read(Engine::Postgres, query, &set).is_err(), "{variable} {query}");
        }
        assert!(read(Engine::Postgres, &format!("{parameter}="), &set).is_ok(), "{parameter}");
    }
}
