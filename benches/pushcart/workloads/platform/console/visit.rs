//! Follows the console's links, and times one page of each kind.

use std::{
    collections::{HashSet, VecDeque},
    time::Instant,
};

use anyhow::{Result, ensure};
use reqwest::{Method, Url};

use crate::{
    Bench,
    report::{Figure, Target},
    server::Tenant,
    support::Client,
    workloads::lists::PAGE_MILLISECONDS,
};

const LOADS_PER_RUN: u32 = 3;
/// More would mean that `kind` takes some id for a word.
const MOST_PAGES: usize = 300;
const LONGEST_WORD: usize = 20;
const NOT_PAGES: [&str; 2] = ["/console/assets/", "/console/sign-in"];

#[derive(Default)]
pub struct Findings {
    /// The milliseconds of each load of each page.
    pub times: Vec<Vec<f64>>,
    /// A page that fails should not cost the figures of the others.
    pub failures: Vec<String>,
}

pub struct Visitor<'a> {
    pub name: &'static str,
    pub client: &'a Client,
    pub cookie: String,
    /// No link to another tenant's pages is followed.
    pub tenant: &'a Tenant,
}

impl Visitor<'_> {
    pub async fn time_all(&self, bench: &Bench, first_pages: Vec<String>, findings: &mut Findings) -> Result<()> {
        let base = Url::parse(&self.client.base)?;
        let mut waiting = first_pages.iter().map(|page| base.join(page)).collect::<Result<VecDeque<_>, _>>()?;
        let mut kinds: HashSet<_> = waiting.iter().map(|url| self.kind(url)).collect();
        while let Some(url) = waiting.pop_front() {
            let loaded = self.load(&url, bench.options.runs * LOADS_PER_RUN).await;
            let Ok((page, times)) = loaded.map_err(|error| findings.failures.push(format!("{error:#}"))) else {
                continue;
            };
            let name = format!("{}: {}", self.name, self.kind(&url));
            bench.report.record_all(&Figure::new(name, "ms", Target::AlwaysAtMost(PAGE_MILLISECONDS)), &times, None);
            findings.times.push(times);
            // The links of a filtered page lead to every combination of filters.
            if url.query().is_none() {
                waiting.extend(links(&url, &page).filter(|link| self.follows(link) && kinds.insert(self.kind(link))));
            }
            ensure!(kinds.len() <= MOST_PAGES, "over {MOST_PAGES} kinds of pages, after following {url}");
        }
        ensure!(kinds.len() > first_pages.len(), "found no link to follow");
        Ok(())
    }

    async fn load(&self, url: &Url, count: u32) -> Result<(String, Vec<f64>)> {
        let path = &url.as_str()[self.client.base.len()..];
        let (mut page, mut times) = (String::new(), Vec::new());
        for _ in 0..count {
            let (request, began) =
                (self.client.request(Method::GET, path).header("cookie", &self.cookie), Instant::now());
            let response = request.send().await?;
            ensure!(response.status() == 200, "{}: {path} got {}", self.name, response.status());
            page = response.text().await?;
            times.push(began.elapsed().as_secs_f64() * 1000.0);
        }
        Ok((page, times))
    }

    fn follows(&self, link: &Url) -> bool {
        let path = link.path();
        let tenant = path.strip_prefix("/console/tenants/").and_then(|rest| rest.split('/').next());
        link.as_str().starts_with(&format!("{}/console", self.client.base))
            // Staff begin there, and a customer is redirected.
            && (path != "/console" || link.query().is_some())
            && !NOT_PAGES.iter().any(|start| path.starts_with(start))
            && tenant.is_none_or(|id| id == self.tenant.id || is_word(id))
    }

    /// The path and the query, with `…` for each id, time or name.
    fn kind(&self, url: &Url) -> String {
        let mask = |text: &str| match text {
            _ if text == self.tenant.id => "{t}".into(),
            _ if text == self.tenant.endpoints[0] => "{first}".into(),
            _ if is_word(text) => text.to_owned(),
            _ => "…".into(),
        };
        let path: Vec<_> = url.path().split('/').map(mask).collect();
        let query: Vec<_> = url.query_pairs().map(|(name, value)| format!("{name}={}", mask(&value))).collect();
        format!("{}{}{}", path.join("/"), if query.is_empty() { "" } else { "?" }, query.join("&"))
    }
}

fn is_word(text: &str) -> bool {
    text.len() <= LONGEST_WORD && text.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b','))
}

/// Templates write every attribute in quotation marks, and escape those in text.
fn links(url: &Url, page: &str) -> impl Iterator<Item = Url> {
    page.split(" href=\"").skip(1).filter_map(|rest| {
        let mut link = url.join(&rest.split_once('"')?.0.replace("&#38;", "&").replace("&amp;", "&")).ok()?;
        link.set_fragment(None);
        Some(link)
    })
}
