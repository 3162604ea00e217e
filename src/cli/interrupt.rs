//! SIGINT, SIGTERM and SIGHUP as a request to wrap up. Another one ends the process at once.

#![expect(clippy::disallowed_methods, reason = "signals come by the wall clock")]

use std::io;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use super::Exit;
use super::output::aside;

/// `timeout` sends one signal twice: to the process, and to its group.
const ECHO: Duration = Duration::from_millis(500);

type Listener = Box<dyn FnMut(&mut Context<'_>) -> Poll<Option<()>> + Send>;

/// If it cannot listen, a signal simply ends the process as usual.
pub(super) fn listen() {
    let Ok(runtime) = tokio::runtime::Builder::new_current_thread().enable_io().build() else {
        return;
    };
    let Ok(mut listeners) = runtime.block_on(async { listeners() }) else { return };
    let mut next = move || {
        let any = |context: &mut Context<'_>| {
            if listeners.iter_mut().any(|listener| listener(context).is_ready()) {
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        };
        runtime.block_on(std::future::poll_fn(any));
    };
    std::thread::spawn(move || {
        next();
        let first = Instant::now();
        crate::stop::request();
        aside("Stopping. Another Ctrl-C ends it at once.");
        while first.elapsed() < ECHO {
            next();
        }
        std::process::exit(Exit::Interrupted as i32);
    });
}

#[cfg(unix)]
fn listeners() -> io::Result<Vec<Listener>> {
    use tokio::signal::unix::{SignalKind, signal};
    let hangup = (!is_under_nohup()).then(SignalKind::hangup);
    let listener = |kind| {
        signal(kind).map(|mut it| {
            Box::new(move |context: &mut Context<'_>| it.poll_recv(context)) as Listener
        })
    };
    [SignalKind::interrupt(), SignalKind::terminate()]
        .into_iter()
        .chain(hangup)
        .map(listener)
        .collect()
}

/// Whether SIGHUP, the lowest bit, was set to be ignored. Only Linux tells.
#[cfg(unix)]
fn is_under_nohup() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|mask| mask & 1 == 1)
}

#[cfg(windows)]
fn listeners() -> io::Result<Vec<Listener>> {
    let mut signal = tokio::signal::windows::ctrl_c()?;
    Ok(vec![Box::new(move |context| signal.poll_recv(context))])
}
