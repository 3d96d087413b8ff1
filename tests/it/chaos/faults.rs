//! What goes wrong. Each fault is mended before the next, but its aftermath, such as leases, overlaps with it.

use std::time::Duration;

use nix::sys::signal::Signal;

use super::fleet::{DELIVERY_TIMEOUT, Fleet, Member};

/// A lease lasts six seconds longer than the timeout, and the others notice its end within two more.
const PAST_A_LEASE: Duration = DELIVERY_TIMEOUT.saturating_add(Duration::from_secs(9));

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    Kill,
    Restart,
    PausePastLease,
    CutLink,
    HangLink,
    CrashDatabase,
}

impl Fault {
    pub const ALL: [Self; 6] =
        [Self::Kill, Self::Restart, Self::PausePastLease, Self::CutLink, Self::HangLink, Self::CrashDatabase];

    pub async fn strike(self, fleet: &mut Fleet, victim: usize) {
        let Member { node, link } = &mut fleet.members[victim];
        match self {
            Self::Kill => {
                node.kill().await;
                *node = node.recipe().start().await;
            }
            Self::Restart => {
                node.stop().await;
                *node = node.recipe().start().await;
            }
            Self::PausePastLease => {
                node.signal(Signal::SIGSTOP);
                tokio::time::sleep(PAST_A_LEASE).await;
                node.signal(Signal::SIGCONT);
            }
            Self::CutLink => {
                link.cut();
                node.wait_until_ready(false).await;
                link.mend();
            }
            Self::HangLink => {
                link.hang();
                node.wait_until_ready(false).await;
                link.mend();
            }
            Self::CrashDatabase => {
                fleet.postgres.crash();
                fleet.postgres.resume();
            }
        }
    }
}
