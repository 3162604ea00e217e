//! A progress bar on a terminal, and the time taken. Both go to stderr.

use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::output::aside;
use crate::text::count;

/// Quicker work shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

/// The bar that is on the screen, which other text must make way for.
static SHOWN: Mutex<Option<ProgressBar>> = Mutex::new(None);

pub(super) fn make_way(write: impl FnOnce()) {
    let shown = SHOWN.lock().ok().and_then(|shown| shown.clone());
    match shown {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

pub(super) struct Progress {
    bar: ProgressBar,
    unit: &'static str,
    /// Draws the bar until its sender is dropped. There is none off a terminal.
    painter: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    pub(super) fn new(total: Option<u64>, unit: &'static str) -> Self {
        let template = match total {
            Some(_) => format!(
                "{{spinner}} {{bar:30}} {{pos}}/{{len}} {unit}s, {{elapsed}}, {{eta}} left  {{wide_msg}}"
            ),
            None => format!("{{spinner}} {{pos}} {unit}s, {{elapsed}}  {{wide_msg}}"),
        };
        Self::with_template(total, unit, &template)
    }

    /// For work that has nothing to count.
    pub(super) fn waiting(message: &str) -> Self {
        let progress = Self::with_template(None, "", "{spinner} {elapsed}  {wide_msg}");
        progress.show(0, || message.to_owned());
        progress
    }

    fn with_template(total: Option<u64>, unit: &'static str, template: &str) -> Self {
        let style = ProgressStyle::with_template(template).expect("the template is sound");
        let bar =
            ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden()).with_style(style);
        let painter = (!ProgressDrawTarget::stderr().is_hidden()).then(|| {
            let ((working, done), bar) = (mpsc::channel(), bar.clone());
            (working, std::thread::spawn(move || paint(&bar, &done)))
        });
        Self { bar, unit, painter }
    }

    /// For a thread that cannot borrow it.
    pub(super) fn handle(&self) -> ProgressBar {
        self.bar.clone()
    }

    pub(super) fn show(&self, done: u64, message: impl FnOnce() -> String) {
        if self.painter.is_some() {
            self.bar.set_position(done);
            self.bar.set_message(message());
        }
    }

    pub(super) fn advance(&self, more: u64) {
        self.bar.inc(more);
    }

    pub(super) fn advance_of(&self, total: u64) {
        self.bar.set_length(total);
        self.advance(1);
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.bar.elapsed()
    }

    pub(super) fn finish(self, done: u64) {
        let (seconds, unit) = (self.elapsed().as_secs_f64(), self.unit);
        drop(self);
        aside(format_args!(
            "{} in {seconds:.1} s, {:.1} a second",
            count(done, unit),
            done as f64 / seconds
        ));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((working, painter)) = self.painter.take() {
            drop(working);
            let _ = painter.join();
        }
    }
}

fn paint(bar: &ProgressBar, done: &Receiver<()>) {
    let goes_on = |span| done.recv_timeout(span) == Err(RecvTimeoutError::Timeout);
    let show = |bar| drop(SHOWN.lock().map(|mut shown| *shown = bar));
    if goes_on(PATIENCE) {
        bar.set_draw_target(ProgressDrawTarget::stderr());
        show(Some(bar.clone()));
        while goes_on(TICK) {
            bar.tick();
        }
        show(None);
        bar.finish_and_clear();
    }
}

/// Reads `--jobs`.
pub(super) fn jobs(text: &str) -> Result<usize, &'static str> {
    text.parse()
        .ok()
        .filter(|jobs| (1..=1024).contains(jobs))
        .ok_or("give a number of threads from 1 to 1024")
}
