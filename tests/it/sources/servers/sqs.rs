use std::process::Command;

use serde_json::{Value, json};

use super::{Bus, PASSWORD, process::Process};
use crate::support::{Answer, Client, Link, free_port};

const TOOL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tools/moto");
const ACCOUNT: &str = "123456789012";
/// moto's default, in which the tests' own requests land.
const REGION: &str = "us-east-1";

/// moto, which checks signatures. It keeps messages in memory alone, so a crash is a cut of the link to it.
pub struct Sqs {
    link: Link,
    pub queue: String,
    owner: Client,
    _process: Process,
    _folder: tempfile::TempDir,
}

impl Sqs {
    pub const KEY_ID: &str = "AKIAPUSHCARTTESTONLY";

    pub async fn with_queue(queue: &str) -> Self {
        let (folder, port) = (tempfile::tempdir().unwrap(), free_port());
        let mut python = Command::new(format!("{TOOL}/.venv/bin/python"));
        python.args([&format!("{TOOL}/server.py"), &port.to_string(), Self::KEY_ID, PASSWORD]);
        let _process = Process::start(python.env("AWS_EC2_METADATA_DISABLED", "true"), folder.path(), port).await;
        let owner = Client::new(&format!("http://127.0.0.1:{port}"));
        let sqs = Self { link: Link::to(port).await, queue: queue.into(), owner, _process, _folder: folder };
        sqs.create(queue).await;
        sqs
    }

    pub async fn create(&self, queue: &str) {
        let attributes = if queue.ends_with(".fifo") { json!({"FifoQueue": "true"}) } else { json!({}) };
        self.call("CreateQueue", json!({"QueueName": queue, "Attributes": attributes})).await;
    }

    async fn call(&self, action: &str, input: Value) -> Value {
        let request = (self.owner.request(reqwest::Method::POST, "/"))
            .header("X-Owner", "yes")
            .header("X-Amz-Target", format!("AmazonSQS.{action}"))
            .header("Content-Type", "application/x-amz-json-1.0");
        Answer::of(request.body(input.to_string())).await.expect(200)
    }

    pub fn url(&self, queue: &str) -> String {
        format!("http://127.0.0.1:{}/{ACCOUNT}/{queue}", self.link.port)
    }

    /// An endpoint's settings.
    pub fn endpoint(&self, queue: &str) -> Value {
        let auth = json!({"type": "aws", "region": REGION, "accessKeyId": Self::KEY_ID, "secretAccessKey": PASSWORD});
        json!({"url": format!("sqs+{}", self.url(queue)), "auth": auth})
    }

    /// All that the queue holds, which stays there.
    pub async fn peek(&self, queue: &str) -> Vec<Value> {
        serde_json::from_value(self.owner.get(&format!("/peek/{queue}")).await.expect(200)).unwrap()
    }

    pub fn source_without_keys(&self) -> String {
        format!("kind = 'sqs'\nurl = '{}'\nregion = '{REGION}'\nvisibility_timeout = '2s'\n", self.url(&self.queue))
    }
}

impl Bus for Sqs {
    fn source(&self) -> String {
        format!("{}access_key_id = '{}'\nsecret_access_key = '{PASSWORD}'\n", self.source_without_keys(), Self::KEY_ID)
    }

    async fn send(&mut self, messages: &[String]) {
        let entry = |body| {
            let id = uuid::Uuid::new_v4();
            match self.queue.ends_with(".fifo") {
                true => json!({"Id": id, "MessageBody": body, "MessageGroupId": "all", "MessageDeduplicationId": id}),
                false => json!({"Id": id, "MessageBody": body}),
            }
        };
        for part in messages.chunks(10) {
            let input = json!({"QueueUrl": self.url(&self.queue), "Entries": Vec::from_iter(part.iter().map(entry))});
            assert_eq!(self.call("SendMessageBatch", input).await["Successful"].as_array().unwrap().len(), part.len());
        }
    }

    async fn crash(&mut self) {
        self.link.cut();
    }

    async fn resume(&mut self) {
        self.link.mend();
    }
}
