//! `serve`: the simulated server on a real port.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::RangedU64ValueParser as Ranged;

use crate::cli::{Error, Exit, Output, logging};
use crate::dgmt::server::{Limits, PORT};
use crate::live::service::{Rations, Service};

const PER_ADDRESS: usize = 32;

/// Run the DGMT server on real sockets, until SIGINT, SIGTERM or SIGHUP
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mindtris-sim serve --listen 127.0.0.1:1379 --db mindtris.db")]
pub(in crate::cli) struct Args {
    /// The address and port to listen on; port 0 takes a free one
    #[arg(long, value_name = "ADDR", default_value_t = (Ipv4Addr::LOCALHOST, PORT).into())]
    listen: SocketAddr,
    /// The SQLite file with the key, accounts and results; created if it is missing
    #[arg(long, value_name = "FILE", default_value = "mindtris.db")]
    db: PathBuf,
    /// The most connections
    #[arg(long, value_name = "N", default_value_t = Limits::default().connections, value_parser = count())]
    max_connections: usize,
    /// The most connections from one address [default: 32; on loopback, --max-connections]
    #[arg(long, value_name = "N", value_parser = count())]
    max_per_address: Option<usize>,
    /// The most failed passwords from one address in a minute
    #[arg(long, value_name = "N", default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..=60_000))]
    max_failures: u32,
    /// The most new accounts from one address in an hour
    #[arg(long, value_name = "N", default_value_t = 256, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    max_registrations: u32,
    /// How long a new connection has to say hello
    #[arg(long, value_name = "SECONDS", default_value_t = 10, value_parser = Ranged::<u64>::new().range(1..=3600))]
    hello_timeout: u64,
    /// How much may wait to be sent to one client
    #[arg(long, value_name = "KIB", default_value_t = 256, value_parser = Ranged::<usize>::new().range(64..=65_536))]
    send_queue: usize,
}

fn count() -> Ranged<usize> {
    Ranged::new().range(1..=1_000_000)
}

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    logging::show_warnings();
    // All clients on loopback share one address.
    let usual = if args.listen.ip().is_loopback() { args.max_connections } else { PER_ADDRESS };
    let limits = Limits {
        connections: args.max_connections,
        connections_per_address: args.max_per_address.unwrap_or(usual),
        time_to_hello: Duration::from_secs(args.hello_timeout),
        ..Limits::default()
    };
    let service = Service::open(args.listen, &args.db)?;
    let exit = out.conclude(Exit::Success, |out| {
        writeln!(out, "listening on {}", service.address())?;
        out.flush()
    })?;
    service.run(
        limits,
        args.send_queue * 1024,
        Rations {
            failures_a_minute: args.max_failures,
            registrations_an_hour: args.max_registrations,
        },
    )?;
    Ok(exit)
}
