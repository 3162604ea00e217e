//! Logs on stderr, chosen by `RUST_LOG` and stamped with simulated time and host.

use std::fmt;

use tracing::{Event, Subscriber};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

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
    // Turmoil tells of every step, which drowns the rest unless it is asked for by name.
    let filter = EnvFilter::builder().parse_lossy(if wanted.contains("turmoil") {
        wanted
    } else {
        format!("{wanted},turmoil=off")
    });
    let logger = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr);
    logger.with_ansi(false).log_internal_errors(false).event_format(Stamped).init();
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
