//! Requests whose failure is a figure, and no reason to stop.

use std::{cell::RefCell, collections::BTreeMap, net::SocketAddr};

use crate::{support::PATIENCE, wire::Wire};

/// How often each status came. `None` stands for a request that got no answer.
#[derive(Default)]
pub struct Statuses(RefCell<BTreeMap<Option<u16>, usize>>);

impl Statuses {
    /// Connects if need be, and keeps the connection only after a success.
    pub async fn exchange(&self, address: SocketAddr, kept: &mut Option<Wire>, request: &[u8]) -> Option<u16> {
        let exchange = async {
            let mut wire = match kept.take() {
                Some(wire) => wire,
                None => Wire::connect(address).await.ok()?,
            };
            let status = wire.exchange(request).await.ok()?.subject.parse().ok()?;
            *kept = (status < 300).then_some(wire);
            Some(status)
        };
        let status = tokio::time::timeout(PATIENCE, exchange).await.unwrap_or_default();
        self.count(status);
        status
    }

    pub fn count(&self, status: Option<u16>) {
        *self.0.borrow_mut().entry(status).or_default() += 1;
    }

    /// How many were not `wanted`, and which they were, as in ` (429: 7, no answer: 1)`.
    pub fn other_than(&self, wanted: u16) -> (usize, String) {
        let mut counts = self.0.borrow().clone();
        counts.remove(&Some(wanted));
        let describe = |(status, count): (&Option<u16>, &usize)| match status {
            Some(status) => format!("{status}: {count}"),
            None => format!("no answer: {count}"),
        };
        let list = counts.iter().map(describe).collect::<Vec<_>>().join(", ");
        (counts.values().sum(), if list.is_empty() { list } else { format!(" ({list})") })
    }
}
