//! `pushcart publish`.

mod input;
mod sender;

use std::io::{self, IsTerminal, Read};
use std::{path::PathBuf, sync::Arc};

use anyhow::{Result, bail, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

use self::input::{BadLine, Entry, Splitter};
use self::sender::{Sender, Totals};
use super::output::{self, Output};
use super::{arguments::open, client::ClientArgs, exit::Usage};
use crate::model::limits::EVENTS_PER_REQUEST;

/// Read and not yet accepted. It is also the maximum size of a request.
const MAX_BUFFERED_BYTES: usize = 8 << 20;

#[derive(clap::Args)]
pub struct Args {
    /// An event as JSON, or an array of them [default: JSON Lines on standard input]
    #[arg(conflicts_with = "file")]
    event: Option<String>,
    /// A file of JSON Lines, or of one event or array; - is standard input
    #[arg(long, short)]
    file: Option<PathBuf>,
    /// Take the input as bare payloads of this event type
    #[arg(long = "type", value_name = "TYPE")]
    event_type: Option<String>,
    /// Give each event these channels, 5 at most; it must have none of its own
    #[arg(long, visible_alias = "channel", value_name = "NAMES", value_delimiter = ',')]
    channels: Vec<String>,
    /// Makes a repeat of the one event given as an argument harmless
    #[arg(long, value_name = "KEY", requires = "event")]
    idempotency_key: Option<String>,
    /// Skip the lines before this one, to go on after a bad line
    #[arg(long, value_name = "N", default_value_t = 1)]
    from_line: usize,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    client: ClientArgs,
}

/// An event, with its permit for buffer memory.
type Queued = (Entry, OwnedSemaphorePermit);

pub async fn run(args: Args) -> Result<()> {
    let client = args.client.connect()?;
    let (input, progress) = open_input(&args)?;
    let split_arrays = args.event_type.is_none();
    let (queue, mut queued) = mpsc::channel(EVENTS_PER_REQUEST);
    let reader = tokio::task::spawn_blocking(move || read(input, split_arrays, args.from_line, &queue));

    let Args { output, event_type, channels, idempotency_key, .. } = args;
    let mut sender =
        Sender { client, output, progress, event_type, channels, idempotency_key, totals: Totals::default() };
    let outcome = async {
        let mut batch = Vec::new();
        // Whatever is waiting goes at once, so a slow stream is not held back.
        while queued.recv_many(&mut batch, EVENTS_PER_REQUEST).await > 0 {
            let (entries, _memory): (Vec<_>, Vec<_>) = batch.drain(..).unzip();
            sender.send(&entries).await?;
        }
        reader.await?
    }
    .await;
    sender.progress.finish_and_clear();
    report(output, &sender.totals, outcome)
}

fn open_input(args: &Args) -> Result<(Box<dyn Read + Send>, ProgressBar)> {
    if let Some(event) = &args.event {
        if args.idempotency_key.is_some() && args.event_type.is_none() && event.trim_start().starts_with('[') {
            bail!(Usage("--idempotency-key is for one event; in an array, give each its idempotencyKey".into()));
        }
        return Ok((Box::new(io::Cursor::new(event.clone())), ProgressBar::hidden()));
    }
    if args.file.is_none() && io::stdin().is_terminal() {
        bail!(Usage("give an event, --file FILE, or JSON Lines on standard input".into()));
    }
    let path = args.file.clone().unwrap_or_else(|| "-".into());
    let input = open(&path)?;
    let progress = match path.metadata() {
        Ok(file) if file.is_file() => {
            ProgressBar::new(file.len()).with_style(ProgressStyle::with_template("{wide_bar} {percent}% {msg}")?)
        }
        _ => ProgressBar::new_spinner(),
    };
    Ok((Box::new(progress.wrap_read(input)), progress))
}

fn read(input: impl Read, split_arrays: bool, from_line: usize, queue: &mpsc::Sender<Queued>) -> Result<()> {
    let (memory, runtime) = (Arc::new(Semaphore::new(MAX_BUFFERED_BYTES)), tokio::runtime::Handle::current());
    let take = |entry: Entry| {
        let permit = memory.clone().acquire_many_owned(entry.json.len().min(MAX_BUFFERED_BYTES) as u32);
        Ok(queue.blocking_send((entry, runtime.block_on(permit)?))?)
    };
    Splitter { split_arrays, from_line, take }.read(input)
}

fn report(output: Output, totals: &Totals, outcome: Result<()>) -> Result<()> {
    let Totals { accepted, duplicates, last_id, last_line, unsent_line } = totals;
    if let (Err(error), 1..) = (&outcome, accepted) {
        let stopped_at = unsent_line.or(error.downcast_ref::<BadLine>().map(|bad| bad.line));
        output::note(if stopped_at == Some(*last_line) {
            format!("Published the first {accepted}, up to a part of line {last_line}. Remove those to go on.")
        } else {
            format!(
                "Published up to line {last_line}: {accepted}. To go on from there, add --from-line {}.",
                last_line + 1
            )
        });
    }
    outcome?;
    ensure!(*accepted > 0, "the input holds no events");
    match (accepted, duplicates) {
        _ if output.json => Ok(()),
        (1, 0) => output::line(format!("Published {last_id}")),
        (1, _) => output::line(format!("Already published as {last_id}")),
        (_, 0) => output::line(format!("Published {accepted} events.")),
        _ => output::line(format!("Published {} events; {duplicates} were already in.", accepted - duplicates)),
    }
}
