//! Memory and CPU time, from Linux's /proc. Elsewhere they are left blank.

use std::time::Instant;

/// Linux's `USER_HZ`.
const TICKS_PER_SECOND: f64 = 100.0;

#[derive(Clone, Copy)]
pub struct Processes {
    pub server: Option<u32>,
    pub postgres: Option<u32>,
}

#[derive(Clone, Copy)]
pub struct Usage {
    /// The most that the server has held since it started.
    pub peak_megabytes: Option<f64>,
    /// Percent of one core: the server's, PostgreSQL's and the benchmark's.
    pub cpu: [Option<f64>; 3],
}

impl Processes {
    pub async fn watch<T>(self, work: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<(T, Usage)> {
        let (before, began) = (self.ticks(), Instant::now());
        let output = work.await?;
        let (after, seconds) = (self.ticks(), began.elapsed().as_secs_f64());
        let cpu =
            std::array::from_fn(|index| Some((after[index]? - before[index]?) / TICKS_PER_SECOND / seconds * 100.0));
        Ok((output, Usage { peak_megabytes: self.server.and_then(peak_megabytes), cpu }))
    }

    fn ticks(self) -> [Option<f64>; 3] {
        let own = |pid| Some(stat(pid)?.own_ticks);
        [self.server.and_then(own), self.postgres.and_then(family_ticks), own(std::process::id())]
    }
}

struct Stat {
    parent: u32,
    own_ticks: f64,
    ended_children_ticks: f64,
}

fn stat(pid: u32) -> Option<Stat> {
    let text = std::fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let fields: Vec<_> = text.rsplit_once(") ")?.1.split(' ').collect();
    // Numbered as in proc_pid_stat(5).
    let field = |number: usize| fields.get(number - 3)?.parse::<f64>().ok();
    Some(Stat {
        parent: field(4)? as u32,
        own_ticks: field(14)? + field(15)?,
        ended_children_ticks: field(16)? + field(17)?,
    })
}

/// Of a process and its children.
pub fn family_seconds(parent: u32) -> Option<f64> {
    Some(family_ticks(parent)? / TICKS_PER_SECOND)
}

fn family_ticks(parent: u32) -> Option<f64> {
    let pids = std::fs::read_dir("/proc").ok()?.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    let family = pids.filter_map(|pid| stat(pid).filter(|stat| pid == parent || stat.parent == parent));
    Some(family.map(|stat| stat.own_ticks + stat.ended_children_ticks).sum())
}

fn peak_megabytes(pid: u32) -> Option<f64> {
    let text = std::fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim_end_matches("kB").trim().parse::<f64>().ok()? * 1024.0 / 1e6)
}
