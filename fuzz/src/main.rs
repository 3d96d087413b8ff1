//! Fuzzes the server's own parsers. `scripts/fuzz` runs it.
//!
//! The parsers are private to the server, so their files are compiled into this program too.
#![no_main]

mod checks;

#[allow(dead_code, unused_imports)]
#[path = "../../src"]
mod server {
    pub mod model;
    pub mod destinations {
        pub mod http {
            pub mod retry_after;
        }
    }
    pub mod config {
        pub mod sources {
            pub mod address;
        }
    }
}

use std::sync::LazyLock;

use server::model;

static CHECK: LazyLock<fn(&[u8])> = LazyLock::new(|| match std::env::var("PARSER").as_deref() {
    Ok("schedule") => checks::schedule::check,
    Ok("intake") => checks::intake::check,
    Ok("url") => checks::url::check,
    Ok("filter") => checks::filter::check,
    other => panic!("PARSER must be schedule, intake, url or filter, not {other:?}"),
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| CHECK(input));
