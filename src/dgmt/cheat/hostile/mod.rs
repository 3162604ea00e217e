//! Any host, made to carry out the hostile faults of a scenario.

mod alter;
mod memory;
mod sealer;
mod signer;
mod text;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use bytes::Bytes;

use self::memory::Memory;
pub(crate) use self::sealer::Sealer;
pub(crate) use self::signer::Signer;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::wire::parts::{Kind, forms};
use crate::dgmt::wire::{Link, Revision};
use crate::node::{Glimpse, Input, LinkId, Node, Output, Outputs, Waiting};
use crate::seed::{Seed, Stream};
use crate::sim::{Deed, Fault, FaultKind, HostId, Hostile, Target};
use crate::time::{Time, earliest};

/// A hostile fault that has begun, and is not yet carried out in full.
struct Order {
    what: Hostile,
    /// `None` for whoever the message goes to.
    receivers: Option<Vec<String>>,
    /// The frame that it has struck in this turn. A broadcast counts once.
    struck: Option<Bytes>,
}

impl Order {
    fn is_for(&self, host: HostId) -> bool {
        self.receivers.as_ref().is_none_or(|names| names.contains(&host_name(host)))
    }

    fn random(&self) -> Stream {
        Seed(self.what.variant.into()).stream("variant")
    }
}

/// One host's orders. They outlive its crashes.
#[derive(Clone, Default)]
pub(crate) struct Orders(Rc<RefCell<Vec<Order>>>);

impl Orders {
    pub(crate) fn give(&self, fault: &Fault) {
        let FaultKind::Hostile(what) = fault.kind else { return };
        let receivers =
            if let Target::Between(groups) = &fault.target { groups.last().cloned() } else { None };
        self.0.borrow_mut().push(Order { what, receivers, struck: None });
    }
}

/// The other end of a link.
struct Remote {
    host: HostId,
    is_open: bool,
}

pub(crate) struct Turncoat {
    node: Box<dyn Node>,
    me: HostId,
    hosts: usize,
    revision: Revision,
    orders: Orders,
    signer: Signer,
    memory: Memory,
    remotes: BTreeMap<LinkId, Remote>,
    delayed: Vec<(Time, LinkId, Bytes)>,
}

impl Turncoat {
    pub(crate) fn new(
        node: Box<dyn Node>,
        (me, hosts): (HostId, usize),
        orders: Orders,
        (signer, sealer): (Signer, Sealer),
    ) -> Self {
        let (revision, remotes, delayed) = (signer.revision(), BTreeMap::new(), Vec::new());
        Self {
            node,
            me,
            hosts,
            revision,
            orders,
            signer,
            memory: Memory::new(revision, sealer),
            remotes,
            delayed,
        }
    }

    fn link_to(&self, host: HostId) -> Link {
        if host == SERVER || self.me == SERVER { Link::Server } else { Link::Peer }
    }

    fn follow(&mut self, input: Input<'_>) {
        match input {
            Input::Accepted(link, address) => self.remotes.extend(
                HostId::at(address.ip(), self.hosts)
                    .map(|host| (link, Remote { host, is_open: true })),
            ),
            Input::Connected(link) => {
                self.remotes.get_mut(&link).into_iter().for_each(|remote| remote.is_open = true)
            }
            Input::Received(link, bytes) => {
                if let Some(remote) = self.remotes.get(&link) {
                    self.memory.overhear(link, self.link_to(remote.host), bytes);
                }
            }
            Input::Closed(link) => _ = self.remotes.remove(&link),
            _ => {}
        }
    }

    /// Sends a message of its own making, unless there is no link for it yet.
    fn send_unasked(&mut self, order: &mut Order, out: &mut Outputs) {
        let kinds: Vec<Kind> = forms(self.revision)
            .iter()
            .filter(|form| form.name == order.what.message)
            .map(|form| form.kind)
            .collect();
        let receivers =
            self.remotes.iter().filter(|(_, remote)| remote.is_open && order.is_for(remote.host));
        let sendings: Vec<(LinkId, Kind)> = receivers
            .filter_map(|(&link, remote)| {
                let fitting = kinds.iter().find(|kind| kind.link == self.link_to(remote.host));
                Some((link, *fitting.or(kinds.first().filter(|_| order.receivers.is_some()))?))
            })
            .collect();
        let Some(&(_, first)) = sendings.first() else { return };
        let mut random = order.random();
        for nth in 0..std::mem::take(&mut order.what.times) {
            let mut compose = |kind| {
                let plain = self.memory.compose(kind, &mut random);
                self.signer.sign_again(if nth == 0 {
                    plain
                } else {
                    alter::vary(plain, &self.memory, &mut random)
                })
            };
            let frame = compose(first);
            sendings.iter().for_each(|&(link, kind)| {
                out.send(link, if kind == first { frame.clone() } else { compose(kind) })
            });
        }
    }

    /// Sends one of the program's own frames, as the orders have it.
    fn pass_on(
        &mut self,
        now: Time,
        (link, to): (LinkId, HostId),
        truth: &Bytes,
        orders: &mut [Order],
        out: &mut Outputs,
    ) {
        let (mut frame, mut copies, mut due) = (self.signer.retell(to, truth), 1, now);
        let name = if orders.is_empty() { None } else { Kind::of(truth).name(self.revision) };
        for order in orders.iter_mut().filter(|it| {
            Some(it.what.message) == name && it.what.deed != Deed::Send && it.is_for(to)
        }) {
            if order.struck.as_ref() != Some(truth) {
                let Some(left) = order.what.times.checked_sub(1) else { continue };
                (order.what.times, order.struck) = (left, Some(truth.clone()));
            }
            match order.what.deed {
                Deed::Send => {}
                Deed::Drop => copies = 0,
                Deed::Double => copies *= 2,
                Deed::Delay(extra) => due = due + extra,
                Deed::Replay => self
                    .memory
                    .earlier_frame(Kind::of(truth), &mut order.random())
                    .into_iter()
                    .for_each(|old| out.send(link, old)),
                Deed::Alter(field, tweak) => {
                    match alter::alter(&frame, (field, tweak), &self.memory, &mut order.random()) {
                        Some(altered) if field == "signature" => frame = altered,
                        Some(altered) => frame = self.signer.tell(to, truth, altered),
                        None => {}
                    }
                }
            }
        }
        for frame in std::iter::repeat_n(frame, copies.min(usize::from(u8::MAX))) {
            if due > now { self.delayed.push((due, link, frame)) } else { out.send(link, frame) }
        }
    }
}

impl Node for Turncoat {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        self.follow(input);
        self.node.handle(now, input, out);
        let outputs: Vec<Output> = std::iter::from_fn(|| out.pop()).collect();
        let mut orders = self.orders.0.take();
        orders
            .iter_mut()
            .filter(|order| order.what.deed == Deed::Send)
            .for_each(|order| self.send_unasked(order, out));
        self.delayed
            .extract_if(.., |(due, ..)| *due <= now)
            .for_each(|(_, link, frame)| out.send(link, frame));
        let mut said: Vec<Bytes> = Vec::new();
        for output in outputs {
            match &output {
                Output::Dial(link, address) => self.remotes.extend(
                    HostId::at(address.ip(), self.hosts)
                        .map(|host| (*link, Remote { host, is_open: false })),
                ),
                Output::Close(link) => _ = self.remotes.remove(link),
                Output::Send(link, frame) => {
                    if let Some(to) = self.remotes.get(link).map(|remote| remote.host) {
                        self.pass_on(now, (*link, to), frame, &mut orders, out);
                        said.push(frame.clone());
                        continue;
                    }
                }
                _ => {}
            }
            out.push(output);
        }
        said.dedup();
        said.into_iter().for_each(|frame| self.memory.keep_own(frame));
        orders.retain(|order| order.what.times > 0);
        orders.iter_mut().for_each(|order| order.struck = None);
        self.orders.0.replace(orders);
    }

    fn deadline(&self) -> Option<Time> {
        earliest([self.node.deadline(), self.delayed.iter().map(|(due, ..)| *due).min()])
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        self.node.waiting_for()
    }

    fn glimpse(&self) -> Glimpse {
        self.node.glimpse()
    }
}
