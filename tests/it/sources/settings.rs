use pushcart::Config;

#[test]
fn a_bad_source_is_refused_by_its_key() {
    const OUTBOX: &str = "name = 'a'\nkind = 'outbox'\nurl = 'postgres://127.0.0.1/app'\n";
    const RABBIT: &str = "name = 'a'\nkind = 'rabbitmq'\nurl = 'amqp://127.0.0.1'\n";
    assert!(Config::from_toml(&format!("[[sources]]\n{OUTBOX}")).is_ok());
    for (source, refusal) in [
        ("name = 'a'\nkind = 'outbx'".into(), "sources[0].kind: \"outbx\" is unknown; did you mean outbox?"),
        ("name = 'a'\nknid = 'outbox'".into(), "sources[0].knid: unknown key for this kind; did you mean kind?"),
        (format!("{OUTBOX}tabel = 'x'"), "sources[0].tabel: unknown key for this kind; did you mean table?"),
        (format!("{OUTBOX}queue = 'x'"), "sources[0].queue: unknown key"),
        (format!("{OUTBOX}table = 'x\"; DROP TABLE y'"), "sources[0].table: must be"),
        (format!("{OUTBOX}tenant = 1"), "sources[0].tenant: must be a string"),
        (format!("{OUTBOX}id_from = '/id'"), "sources[0].event_type_from: is required"),
        (format!("{OUTBOX}event_type_from = 'type'"), "sources[0].event_type_from: a JSON pointer"),
        (format!("{OUTBOX}event_type_from = '/type'"), "either tenant or tenant_from"),
        (format!("{OUTBOX}[[sources]]\n{OUTBOX}"), "sources[1].name: another source"),
        (OUTBOX.replace("'a'", "'a/b'"), "sources[0].name: must be"),
        (OUTBOX.replace("postgres", "mysql"), "sources[0].url: must start with postgres://"),
        (OUTBOX.replace("outbox", "killbill") + "from = 'start'", "sources[0].from: must be"),
        (RABBIT.into(), "sources[0].queue: is required"),
        (format!("{RABBIT}queue = 'q'\nprefetch = 0"), "sources[0].prefetch: expected a whole number from 1 to 65535"),
        (format!("{RABBIT}queue = 'q'\nca_file = 'absent.pem'"), "sources[0].ca_file: cannot read"),
        (
            "name = 'a'\nkind = 'kafka'\nurl = 'kafka://127.0.0.1'\noptions.'enable.auto.commit' = true".into(),
            if cfg!(feature = "kafka") { "enable.auto.commit: cannot be changed" } else { "--features kafka" },
        ),
        (
            "name = 'a'\nkind = 'sqs'\nurl = 'http://127.0.0.1/1/q'".into(),
            if cfg!(feature = "sqs") { "sources[0].region: is required" } else { "--features sqs" },
        ),
        (
            "name = 'a'\nkind = 'sqs'\nurl = 'http://127.0.0.1/1/q'\nregion = 'r'\naccess_key_id = 'k'".into(),
            if cfg!(feature = "sqs") { "sources[0].secret_access_key: is required" } else { "--features sqs" },
        ),
    ] {
        let error = Config::from_toml(&format!("[[sources]]\n{source}")).expect_err(refusal).to_string();
        assert!(error.contains(refusal), "{error}");
    }
}
