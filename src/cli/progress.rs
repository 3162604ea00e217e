//! A progress bar on a terminal, and the time taken. Both go to stderr.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::output::aside;
use crate::text::count;

pub(super) struct Progress {
    bar: ProgressBar,
    unit: &'static str,
}

impl Progress {
    pub(super) fn new(total: Option<u64>, unit: &'static str) -> Self {
        let (bar, template) = match total {
            Some(total) => (
                ProgressBar::new(total),
                format!("{{bar:30}} {{pos}}/{{len}} {unit}s, {{eta}} left  {{msg}}"),
            ),
            None => (
                ProgressBar::no_length(),
                format!("{{spinner}} {{pos}} {unit}s, {{elapsed}}  {{msg}}"),
            ),
        };
        Self {
            bar: bar.with_style(
                ProgressStyle::with_template(&template).expect("the template is sound"),
            ),
            unit,
        }
    }

    pub(super) fn show(&self, done: u64, message: impl FnOnce() -> String) {
        if !self.bar.is_hidden() {
            self.bar.set_position(done);
            self.bar.set_message(message());
        }
    }

    pub(super) fn advance(&self, more: u64) {
        self.bar.inc(more);
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.bar.elapsed()
    }

    pub(super) fn finish(&self, done: u64) {
        self.bar.finish_and_clear();
        let seconds = self.elapsed().as_secs_f64();
        aside(format_args!(
            "{} in {seconds:.1} s, {:.1} a second",
            count(done, self.unit),
            done as f64 / seconds
        ));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// Reads `--jobs`.
pub(super) fn jobs(text: &str) -> Result<usize, &'static str> {
    text.parse()
        .ok()
        .filter(|jobs| (1..=1024).contains(jobs))
        .ok_or("give a number of threads from 1 to 1024")
}
