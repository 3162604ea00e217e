//! Logs on stderr, chosen by `RUST_LOG` and stamped with simulated time and host.

use std::fmt;

use tracing::{Event, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::util::SubscriberInitExt;

pub(super) fn init() {
    wanted().into_iter().for_each(start);
}

/// For a command that runs on after trouble, which its user must hear of even without `RUST_LOG`.
pub(super) fn show_warnings() {
    if wanted().is_none() {
        start("warn".to_owned());
    }
}

fn wanted() -> Option<String> {
    std::env::var("RUST_LOG").ok().filter(|wanted| !wanted.is_empty())
}

fn start(wanted: String) {
    let is_sound = |part: &&str| {
        let parsed = part.parse::<Targets>();
        parsed
            .inspect_err(|error| {
                super::output::aside(format_args!("ignoring `{part}` in RUST_LOG: {error}"))
            })
            .is_ok()
    };
    let mut parts: Vec<&str> =
        wanted.split(',').map(str::trim).filter(|part| !part.is_empty()).filter(is_sound).collect();
    // Turmoil tells of every step, which drowns the rest unless it is asked for by name.
    parts.extend((!wanted.contains("turmoil")).then_some("turmoil=off"));
    let filter: Targets = parts.join(",").parse().unwrap_or_default();
    let logger =
        tracing_subscriber::fmt::layer().with_writer(std::io::stderr).log_internal_errors(false);
    tracing_subscriber::registry().with(filter).with(logger.event_format(Stamped)).init();
}

struct Stamped;

impl<S, N> FormatEvent<S, N> for Stamped
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        if let Some((time, host)) = crate::sim::log::stamp() {
            write!(writer, "{time:>9} {host:6} ")?;
        }
        write!(writer, "{:5} ", event.metadata().level())?;
        context.field_format().format_fields(writer.by_ref(), event)?;
        writeln!(writer)
    }
}
