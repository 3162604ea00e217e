//! One connection: its window, its channels and the devices on them. It knows no addresses.

mod acks;
mod block;
#[cfg(test)]
mod tests;
mod text;
mod window;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use bytes::Bytes;
use strum::VariantArray;

use self::acks::Receipts;
use self::block::{Publisher, Replica};
use self::text::SequentialText;
use self::window::{Arrival, Window};
use super::names::{Branch, Defence, Defences, Reason};
use super::wire::{Acks, Body, Datagram, Device, Hello};
use crate::time::{Time, earliest};

const IDLE: Duration = Duration::from_millis(1024);
const SILENCE: Duration = Duration::from_millis(8192);
const RESEND_MARGIN: Duration = Duration::from_millis(128);
/// The one-way latency that is assumed until it is measured.
const FIRST_LATENCY: Duration = Duration::from_millis(100);
const PING_EVERY: Duration = Duration::from_millis(4096);
/// A report that has waited this long for its own acknowledgement is sent again.
const REPORT_AGE: Duration = Duration::from_millis(2048);
const EOT_COPIES: usize = 3;

/// What a link hands to its peer.
#[derive(Debug, PartialEq)]
pub(super) enum Delivery {
    /// A whole message of sequential text, with its type in front.
    Sequential(String),
    /// The replica took an operation.
    Mirrored,
    /// Chat, connectivity or damage.
    Other(Body),
    /// The other end is gone, for this reason.
    Ended(String),
}

/// The synchronous command that awaits its ACK.
#[derive(Debug)]
struct Outstanding {
    sequence: u16,
    body: Body,
    resend_at: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    /// Our STX or XON is not yet acknowledged.
    Opening,
    Publishing,
    /// The block's last state is confirmed, and its channel closed.
    Published,
}

#[derive(Debug)]
pub(super) struct Link {
    defences: Defences,
    stage: Stage,
    next_sequence: u16,
    window: Window,
    heard_at: Time,
    /// Whether the other end's STX has come. Until then it can open no channel.
    is_greeted: bool,
    /// The channels that the other end has opened.
    channels: BTreeMap<u16, Device>,
    commands: VecDeque<Body>,
    outstanding: Option<Outstanding>,
    syn_at: Time,
    ping_at: Time,
    latency: Duration,
    receipts: Receipts,
    /// What waits for our channels to open, or to be sent again.
    queued: Vec<Body>,
    /// By sequence number, with the time of sending.
    unacknowledged: BTreeMap<u16, (Time, Body)>,
    text: SequentialText,
    publisher: Publisher,
    replica: Replica,
    pub(super) outbox: Vec<Bytes>,
    pub(super) marks: Vec<Branch>,
}

/// The datagrams that end a connection, or refuse one.
pub(super) fn farewell(sequence: u16, reason: Reason) -> Vec<Bytes> {
    let l10n: &str = reason.into();
    let body = Body::Eot { reason: l10n.replace('-', " "), l10n: l10n.to_owned() };
    vec![Datagram::packet(sequence, body).encode(); EOT_COPIES]
}

impl Link {
    /// Both ends begin with an STX, so that each proves itself to the other.
    pub(super) fn new(now: Time, hello: Hello, block_len: usize, defences: Defences) -> Self {
        let open = Device::VARIANTS.iter().map(|&device| (device as u16, device.channel()));
        let mut link = Self {
            defences,
            stage: Stage::Opening,
            next_sequence: 0,
            window: Window::default(),
            heard_at: now,
            is_greeted: false,
            channels: BTreeMap::new(),
            commands: [Body::Stx(hello.into()), Body::Xon { open: open.collect() }].into(),
            outstanding: None,
            syn_at: now + IDLE,
            ping_at: now,
            latency: FIRST_LATENCY,
            receipts: Receipts::new(now),
            queued: Vec::new(),
            unacknowledged: BTreeMap::new(),
            text: SequentialText::default(),
            publisher: Publisher::new(block_len, defences),
            replica: Replica::new(block_len),
            outbox: Vec::new(),
            marks: Vec::new(),
        };
        link.poll_commands(now);
        link
    }

    pub(super) fn is_silent(&self, now: Time) -> bool {
        now >= self.heard_at + SILENCE
    }

    /// Whether the last state of the block, and all text and damage, are known to have arrived.
    pub(super) fn is_settled(&self) -> bool {
        let is_upkeep = |body: &Body| {
            matches!(body.device(), Some(Device::Acknowledgement | Device::Connectivity))
        };
        self.stage == Stage::Published
            && self.outstanding.is_none()
            && self.commands.is_empty()
            && self.unacknowledged.values().map(|(_, body)| body).chain(&self.queued).all(is_upkeep)
    }

    /// The other end's block, once it is initialised.
    pub(super) fn replica(&self) -> Option<&[u8]> {
        (self.replica.applied > 0).then_some(&self.replica.state)
    }

    /// Sends until it is acknowledged.
    pub(super) fn send(&mut self, body: Body) {
        self.queued.push(body);
    }

    pub(super) fn say(&mut self, kind: char, payload: &str) {
        self.queued.extend(self.text.packets(kind, payload));
    }

    pub(super) fn close(&mut self, reason: Reason) {
        self.outbox.extend(farewell(self.next_sequence, reason));
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        let command = self.outstanding.as_ref().map_or(self.syn_at, |it| it.resend_at);
        let devices = (self.stage != Stage::Opening).then(|| self.ping_at.min(self.receipts.due));
        earliest([Some(self.heard_at + SILENCE), Some(command), devices])
    }

    /// Sends what is due. `is_final` says that `block` will not change again.
    pub(super) fn poll(&mut self, now: Time, block: &[u8], is_final: bool) {
        if self.stage == Stage::Publishing {
            let fragments = self.publisher.update(block, &mut self.marks);
            self.queued.extend(fragments.into_iter().map(Body::Fragment));
            if is_final && self.publisher.has_delivered(block) {
                self.commands.push_back(Body::Xof { close: vec![Device::Board.channel()] });
                self.stage = Stage::Published;
            }
        }
        self.poll_commands(now);
        if self.stage == Stage::Opening {
            return;
        }
        if now >= self.ping_at {
            self.ping_at = now + PING_EVERY;
            self.transmit(Body::Ping { payload: now.as_millis().to_le_bytes().to_vec() });
        }
        if now >= self.receipts.due {
            let is_aged = |_: &u16, (sent, body): &mut (Time, Body)| {
                matches!(body, Body::Acks(_)) && now - *sent >= REPORT_AGE
            };
            for (_, (_, report)) in self.unacknowledged.extract_if(.., is_aged) {
                self.marks.push(Branch::AcksAged);
                self.queued.push(report);
            }
            self.queued.push(Body::Acks(self.receipts.report(now)));
        }
        for body in std::mem::take(&mut self.queued) {
            let sequence = self.transmit(body.clone());
            if !matches!(&body, Body::Acks(report) if report.bits.is_empty()) {
                self.unacknowledged.insert(sequence, (now, body));
            }
        }
    }

    fn poll_commands(&mut self, now: Time) {
        let resend_at = now + 2 * self.latency + RESEND_MARGIN;
        if let Some(outstanding) = &mut self.outstanding {
            if now >= outstanding.resend_at {
                outstanding.resend_at = resend_at;
                let packet = Datagram::packet(outstanding.sequence, outstanding.body.clone());
                self.outbox.push(packet.encode());
                self.marks.push(Branch::CommandResent);
            }
        } else if let Some(body) = self.commands.pop_front() {
            let sequence = self.command(now, body.clone());
            self.outstanding = Some(Outstanding { sequence, body, resend_at });
        } else if now >= self.syn_at {
            self.command(now, Body::Syn {});
        }
    }

    fn command(&mut self, now: Time, body: Body) -> u16 {
        self.syn_at = now + IDLE;
        self.transmit(body)
    }

    fn transmit(&mut self, body: Body) -> u16 {
        let sequence = self.next_sequence;
        self.next_sequence = sequence.wrapping_add(1);
        self.outbox.push(Datagram::packet(sequence, body).encode());
        sequence
    }

    /// Takes a datagram. If it is an STX, the caller has checked it.
    pub(super) fn receive(&mut self, now: Time, bytes: &[u8]) -> Vec<Delivery> {
        let packet = Datagram::decode_on(bytes, |channel| self.channels.get(&channel).copied());
        let Ok(Datagram::Packet { sequence, body, .. }) = packet else { return Vec::new() };
        self.is_greeted |= matches!(body, Body::Stx(_));
        if !self.is_greeted && !matches!(body, Body::Ack { .. } | Body::Eot { .. }) {
            return Vec::new();
        }
        let arrival = self.window.admit(sequence);
        let needs_ack = matches!(body, Body::Stx(_) | Body::Xon { .. } | Body::Xof { .. });
        if needs_ack && arrival != Arrival::OutOfRange {
            self.command(now, Body::Ack { acknowledged: sequence });
        }
        let Arrival::New(position) = arrival else {
            self.marks.extend((arrival == Arrival::Duplicate).then_some(Branch::DuplicateDropped));
            return Vec::new();
        };
        self.heard_at = now;
        if body.device().is_some_and(|device| device != Device::Latency) {
            if self.receipts.was_reported_lost(position) && self.defences.has(Defence::HonourNaks) {
                self.marks.push(Branch::LatePacketDropped);
                return Vec::new();
            }
            self.receipts.take(now, position, matches!(body, Body::Acks(_)));
        }
        self.dispatch(now, body)
    }

    fn dispatch(&mut self, now: Time, body: Body) -> Vec<Delivery> {
        match body {
            Body::Stx(_) | Body::Syn {} => {}
            Body::Eot { reason, .. } => return vec![Delivery::Ended(reason)],
            Body::Ack { acknowledged } => {
                let done = self.outstanding.take_if(|it| it.sequence == acknowledged);
                if done.is_some_and(|it| matches!(it.body, Body::Xon { .. })) {
                    self.stage = Stage::Publishing;
                }
            }
            Body::Xon { open } => self.channels.extend(
                open.into_iter().filter_map(|(device, on)| Some((on, Device::from_repr(device)?))),
            ),
            Body::Xof { close } if close.contains(&0) => {
                return vec![Delivery::Ended("channel 0 closed".to_owned())];
            }
            Body::Xof { close } => self.channels.retain(|channel, _| !close.contains(channel)),
            Body::Ping { payload } if self.stage != Stage::Opening => {
                self.transmit(Body::Pong { payload });
            }
            Body::Ping { .. } => {}
            Body::Pong { payload } => {
                if let Ok(sent) = payload.try_into().map(u64::from_le_bytes) {
                    self.latency = (self.latency + (now - Time::from_millis(sent)) / 2) / 2;
                }
            }
            Body::Acks(report) => self.take_report(&report),
            Body::SequentialText { number, text } => {
                self.marks.extend((!self.text.is_next(number)).then_some(Branch::TextHeldBack));
                let messages = self.text.take(number, text, self.defences.has(Defence::OrderText));
                return messages.into_iter().map(Delivery::Sequential).collect();
            }
            Body::Fragment(fragment) => {
                let is_applied = self.replica.take(fragment, &mut self.marks);
                return is_applied.then_some(Delivery::Mirrored).into_iter().collect();
            }
            other => return vec![Delivery::Other(other)],
        }
        Vec::new()
    }

    fn take_report(&mut self, report: &Acks) {
        for (sequence, was_taken) in report.verdicts() {
            let Some((_, body)) = self.unacknowledged.remove(&sequence) else { continue };
            let resend = match (&body, was_taken) {
                (Body::Fragment(fragment), true) => {
                    self.publisher.acknowledged(fragment.operation);
                    None
                }
                (Body::Fragment(fragment), false) => {
                    self.publisher.lost(fragment.operation).then_some(Branch::FragmentResent)
                }
                (_, true) => None,
                (_, false) => Some(Branch::ResentOnNak),
            };
            if let Some(branch) = resend {
                self.marks.push(branch);
                self.queued.push(body);
            }
        }
    }
}
