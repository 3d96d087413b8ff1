//! Reading a list to its end.

use serde_json::Value;

use super::Client;

impl Client {
    /// The items of each page. `path` holds a query.
    pub async fn pages(&self, path: &str) -> Vec<Vec<Value>> {
        let (mut pages, mut cursor) = (Vec::new(), String::new());
        loop {
            let page = self.get(&format!("{path}&cursor={cursor}")).await.expect(200);
            pages.push(page["data"].as_array().unwrap().clone());
            let Some(next) = page["nextCursor"].as_str() else { return pages };
            assert_ne!(next, cursor, "{path} does not advance");
            cursor = next.into();
        }
    }

    /// One member of every item of the list.
    pub async fn each(&self, path: &str, member: &str) -> Vec<String> {
        self.pages(path).await.concat().iter().map(|item| item[member].as_str().unwrap().to_owned()).collect()
    }
}
