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

pub(super) fn event(event: &Event<'_>, hosts: &[String]) {
    use tracing::{debug, error, info, trace, warn};
    match event.what {
        Happening::Boot(host) => info!("{} starts", hosts[host.0]),
        Happening::Halt(host) => warn!("{} dies", hosts[host.0]),
        Happening::Open { from, port, .. } => debug!("accepts {} on port {port}", hosts[from.0]),
        Happening::Close { peer, .. } => debug!("the link to {} closes", hosts[peer.0]),
        Happening::Send(packet) => debug!("sends {} to {}", packet.message, hosts[packet.to.0]),
        Happening::Receive(packet) => {
            trace!("receives {} from {}", packet.message, hosts[packet.from.0]);
        }
        Happening::Note(_, note) if note.is_routine() => trace!("{note}"),
        Happening::Note(_, note) => info!("{}", note.to_string().escape_debug()),
        Happening::FaultStart(_, fault) => warn!("{}", fault.headline()),
        Happening::FaultEnd(_, fault) => info!("end of {}", fault.headline()),
        Happening::Violation(violation) => error!("{}: {}", violation.invariant, violation.detail),
    }
}
