//! The flags that keep a record of one run.

use std::path::PathBuf;
use std::time::Duration;

use super::progress::Progress;
use super::protocols::Frontend;
use super::{Error, files};
use crate::report::pcap::PcapWriter;
use crate::report::{Film, Inspection, run_page};
use crate::sim::scenario::{Expect, ScenarioFile};
use crate::sim::trace::TraceWriter;
use crate::sim::{Event, Observer, Report, Scenario};
use crate::time::Time;

#[derive(clap::Args)]
#[command(next_help_heading = "Records")]
pub(super) struct Recording {
    /// Write every event, one JSON object a line
    #[arg(long, value_name = "F.jsonl")]
    trace: Option<PathBuf>,
    /// Write a packet capture for Wireshark
    #[arg(long, value_name = "F.pcapng")]
    pcap: Option<PathBuf>,
    /// Write a scenario file that repeats the run and expects what it came to
    #[arg(long, value_name = "F.toml")]
    save: Option<PathBuf>,
    /// Write a page that replays the run, as one file that works offline
    #[arg(long, value_name = "F.html")]
    report: Option<PathBuf>,
}

impl Recording {
    pub(super) fn is_wanted(&self) -> bool {
        self.paths().into_iter().any(Option::is_some)
    }

    /// The page, unless some other record is wanted too.
    pub(super) fn page_alone(&self) -> Option<&Option<PathBuf>> {
        [&self.trace, &self.pcap, &self.save].iter().all(|it| it.is_none()).then_some(&self.report)
    }

    fn paths(&self) -> [&Option<PathBuf>; 4] {
        [&self.trace, &self.pcap, &self.save, &self.report]
    }

    /// Runs the scenario, and writes the records that were asked for.
    pub(super) fn run<P: Frontend>(
        &self,
        file: &ScenarioFile<P>,
        command: &str,
    ) -> Result<Report<P>, Error> {
        let mut scenario: Scenario<P> = file.scenario.expanded()?;
        files::check(self.paths())?;
        let trace = self.trace.as_deref().map(files::stream).transpose()?;
        let trace = trace.map(|out| TraceWriter::new(out, &scenario));
        let pcap = self.pcap.as_deref().map(files::stream).transpose()?;
        let pcap = pcap.map(|out| PcapWriter::new(out, scenario.protocol.hosts()));
        let film = self.report.as_ref().map(|_| film(scenario.protocol.clone()));
        let progress = Progress::waiting("running");
        let clock = Clock { bar: progress.handle(), next: Time::ZERO };
        let (report, ((trace, pcap), (film, _))) =
            scenario.run_observed(((trace, pcap), (film, clock)))?;
        progress.show(0, || "writing".to_owned());
        if let Some(film) = film {
            files::save_page(&self.report, || {
                run_page::render(&report, &scenario.protocol.hosts(), film, command)
            })?;
        }
        if let Some(path) = &self.save {
            scenario.protocol.keep_moves(&report);
            let expect = if report.interrupted { Expect::default() } else { Expect::of(&report) };
            files::save(path, ScenarioFile::repeating(scenario, expect, None).to_toml())?;
        }
        if let (Some(trace), Some(path)) = (trace, &self.trace) {
            trace.finish().map_err(|error| files::cannot_write(path, &error))?;
        }
        if let (Some(pcap), Some(path)) = (pcap, &self.pcap) {
            pcap.finish().map_err(|error| files::cannot_write(path, &error))?;
        }
        Ok(report)
    }
}

/// Shows how far a run has come.
struct Clock {
    bar: indicatif::ProgressBar,
    next: Time,
}

impl Observer for Clock {
    fn observe(&mut self, event: &Event<'_>) {
        if event.at >= self.next {
            self.bar
                .set_message(format!("{:.1} s simulated", event.at.as_millis() as f64 / 1000.0));
            self.next = event.at + Duration::from_millis(100);
        }
    }
}

fn film<P: Frontend>(protocol: P) -> Film {
    Film::new(protocol.hosts().len(), move |frame| {
        let unreadable = |error| serde_json::json!({"error": error, "hex": hex::encode(frame)});
        let fields = protocol.decode(frame).map_or_else(unreadable, |(_, fields)| fields);
        Inspection { fields, carries: protocol.carried(frame) }
    })
}
