//! Stamps log lines with the simulated time and host.

use std::cell::RefCell;
use std::rc::Rc;

use super::{Event, Happening};
use crate::time::Time;

thread_local! {
    static STAMP: RefCell<Option<(Time, Rc<str>)>> = const { RefCell::new(None) };
}

/// The simulated time and host that this thread is at, if it is in a run.
pub(crate) fn stamp() -> Option<(Time, Rc<str>)> {
    STAMP.with_borrow(Clone::clone)
}

pub(super) fn set_stamp(stamp: Option<(Time, Rc<str>)>) {
    STAMP.set(stamp);
}

#[inline]
pub(super) fn is_on() -> bool {
    tracing::level_filters::LevelFilter::current().into_level().is_some()
}

#[inline]
pub(super) fn event(event: &Event<'_>, hosts: &[String]) {
    if is_on() {
        write(event, hosts);
    }
}

fn write(event: &Event<'_>, hosts: &[String]) {
    use tracing::{debug, error, info, trace, warn};
    let text = event.what.describe(hosts);
    match event.what {
        Happening::Violation(_) => error!("{text}"),
        Happening::Halt(_) | Happening::FaultStart(..) => warn!("{text}"),
        Happening::Dial { .. }
        | Happening::DialFailed { .. }
        | Happening::Lost(_)
        | Happening::Open { .. }
        | Happening::Close { .. }
        | Happening::Send(_) => debug!("{text}"),
        Happening::Receive(_) => trace!("{text}"),
        Happening::Note(_, note) if note.is_routine() => trace!("{text}"),
        Happening::Boot(_) | Happening::Note(..) | Happening::FaultEnd(..) => info!("{text}"),
    }
}
