//! `perft`: counts placement sequences.

use crate::cli::output::aside;
use crate::cli::progress::{self, Progress};
use crate::cli::{Error, Exit, Output};
use crate::tetris::cpu::Cpu;
use crate::tetris::perft::Queue;

/// Count the ways to place a queue of pieces, to check and time move generation
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mindtris-sim perft IOLJSZ")]
pub(in crate::cli) struct Args {
    /// The pieces in order, as letters from IJLOSTZ
    queue: Queue,
    /// How many threads to count on
    #[arg(short, long, value_name = "N", default_value_t = 1, value_parser = progress::jobs)]
    jobs: usize,
}

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(args.jobs).build()?;
    let clock = Progress::new(Some(1), "part");
    let nodes = pool.install(|| args.queue.count(&|parts| clock.advance_of(parts as u64)));
    let seconds = clock.elapsed().as_secs_f64();
    drop(clock);
    if crate::stop::is_requested() {
        aside(format_args!("Stopped after {nodes} nodes, which is not the whole count."));
        return Ok(Exit::Interrupted);
    }
    writeln!(out, "{nodes}")?;
    aside(format_args!(
        "{seconds:.3} s, {:.1} million nodes a second ({})",
        nodes as f64 / seconds / 1e6,
        Cpu::chosen().name()
    ));
    Ok(Exit::Success)
}
