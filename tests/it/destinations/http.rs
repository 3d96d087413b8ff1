//! Plain HTTP passes the suite too, which shows that the brokers promise the same.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};

use super::{Destination, every_kind::passes_the_suite};
use crate::sources::servers::PASSWORD;
use crate::support::{Link, Push, Receiver, Reply};

struct Http {
    receiver: Receiver,
    link: Link,
}

fn status_for(push: &Push) -> u16 {
    if push.header("authorization") != format!("Basic {}", BASE64_STANDARD.encode(format!("writer:{PASSWORD}"))) {
        return 401;
    }
    if push.path == "/hook" { 200 } else { 404 }
}

impl Http {
    fn at(&self, password: &str, path: &str) -> Value {
        json!({"url": format!("http://writer:{password}@127.0.0.1:{}/{path}", self.link.port)})
    }
}

impl Destination for Http {
    fn endpoint(&self) -> Value {
        self.at(PASSWORD, "hook")
    }

    fn with_wrong_credentials(&self) -> (Value, &'static str) {
        (self.at("wrong", "hook"), "401")
    }

    fn with_missing_queue(&self) -> (Value, &'static str) {
        (self.at(PASSWORD, "missing"), "404")
    }

    async fn received(&mut self) -> Vec<Push> {
        self.receiver.pushes().into_iter().filter(|push| status_for(push) == 200).collect()
    }

    async fn crash(&mut self) {
        self.link.cut();
    }

    async fn resume(&mut self) {
        self.link.mend();
    }
}

#[tokio::test]
async fn http_passes_the_suite() {
    let receiver = Receiver::scripted(|push| Reply::status(status_for(push))).await;
    passes_the_suite(&mut Http { link: Link::to(receiver.address.port()).await, receiver }).await;
}
