//! One simulated computer: its program, clock and power.

use std::collections::VecDeque;
use std::rc::Rc;

use super::clock::Clock;
use super::net::EndId;
use crate::dense_map::DenseMap;
use crate::node::{Input, LinkId, Node, Outputs};
use crate::time::Time;

/// A running node and what it has open.
pub(super) struct Process {
    pub(super) node: Box<dyn Node>,
    pub(super) outputs: Outputs,
    pub(super) links: DenseMap<LinkId, EndId>,
    /// Inputs that do not come from the network.
    pub(super) pending: VecDeque<Input<'static>>,
    /// The node's deadline, by its own clock.
    pub(super) deadline: Option<Time>,
    /// How many timers in a row have left that in the past.
    pub(super) futile_timers: u32,
}

impl Process {
    pub(super) fn new(node: Box<dyn Node>, buffers: Option<usize>) -> Self {
        let (outputs, links) = (Outputs::with_buffers(buffers), DenseMap::default());
        Self {
            node,
            outputs,
            links,
            pending: VecDeque::from([Input::Start]),
            deadline: None,
            futile_timers: 0,
        }
    }
}

pub(super) struct Machine {
    pub(super) name: Rc<str>,
    pub(super) process: Option<Process>,
    pub(super) clock: Clock,
    pub(super) has_power: bool,
    pub(super) paused: bool,
    /// When its program or its sockets next have work, as of the last step.
    pub(super) due: Option<Time>,
}

impl Machine {
    pub(super) fn new(name: &str) -> Self {
        let clock = Clock::default();
        Self {
            name: name.into(),
            process: None,
            clock,
            has_power: true,
            paused: false,
            due: Some(Time::ZERO),
        }
    }

    /// When the program next has work, by the simulator's clock.
    pub(super) fn deadline(&self, has_arrivals: bool) -> Option<Time> {
        let process = self.process.as_ref();
        if self.paused {
            None
        } else if has_arrivals || process.is_some_and(|process| !process.pending.is_empty()) {
            Some(Time::ZERO)
        } else {
            process?.deadline.map(|local| self.clock.simulated(local))
        }
    }
}
