//! Carries a node's connections: what it does to them, and what it is told of them.

use std::net::SocketAddr;

use bytes::Bytes;

use super::Kernel;
use crate::node::{Control, Failure, Input, LinkId};
use crate::sim::meter::Load;
use crate::sim::net::{Arrival, Chunk, EndId, InFlight, Parting};
use crate::sim::{Closing, Happening, HostId, Packet};

impl Kernel {
    pub(super) fn hand_over(&mut self, host: HostId, arrival: Arrival) {
        match arrival {
            Arrival::Connected(end) => self.tell(host, end, Input::Connected),
            Arrival::Accepted(end, address) => {
                let Some(process) = &mut self.machines[host.0].process else { return };
                let link = process.outputs.new_link();
                if self.tcp.adopt(end, link) {
                    process.links.insert(link, end);
                    self.feed(host, Input::Accepted(link, address));
                }
            }
            Arrival::Readable(end, written) => self.read(host, end, written),
            Arrival::Drained(end, bytes) => self.tell(host, end, |it| Input::Drained(it, bytes)),
            Arrival::Broken(end, why) => self.tell_failed(host, end, why),
        }
    }

    fn tell(&mut self, host: HostId, end: EndId, input: impl FnOnce(LinkId) -> Input<'static>) {
        if let Some(link) = self.tcp.link(end) {
            self.feed(host, input(link));
        }
    }

    fn read(&mut self, host: HostId, end: EndId, written: Chunk) {
        let read = self.tcp.read(self.now, &mut self.paths, &mut *self.wire, end, written);
        let Some((read, link)) = read.zip(self.tcp.link(end)) else { return };
        if read.is_empty() {
            return self.tell_ended(host, end, link);
        }
        while let Some(frame) = self.tcp.next_read_frame(end) {
            self.record_at(end, Happening::Receive(self.packet(end.other(), &frame)));
            self.meter.prompt();
        }
        self.feed(host, Input::Received(link, &read));
    }

    fn tell_ended(&mut self, host: HostId, end: EndId, link: LinkId) {
        if self.tcp.is_watched(end) {
            self.record_close(host, end, Closing::Ended);
            return self.feed(host, Input::Ended(link));
        }
        self.close(host, link, Parting::Linger);
        self.feed(host, Input::Closed(link));
    }

    fn tell_failed(&mut self, host: HostId, end: EndId, why: Failure) {
        let Some(link) = self.tcp.link(end) else { return };
        let how = match why {
            Failure::Reset if self.tcp.buffers().is_some() => Closing::WasReset,
            Failure::TimedOut => Closing::TimedOut,
            Failure::Reset | Failure::Refused => Closing::Closed,
        };
        self.forget(host, link, how, why != Failure::TimedOut);
        self.tcp.disown(end);
        let is_watched = self.tcp.is_watched(end);
        self.feed(host, if is_watched { Input::Failed(link, why) } else { Input::Closed(link) });
    }

    pub(super) fn close(&mut self, host: HostId, link: LinkId, parting: Parting) {
        let Some(end) = self.end_of(host, link) else { return };
        let how = if self.tcp.resets(end, parting) { Closing::Resets } else { Closing::Closed };
        self.forget(host, link, how, false);
        self.tcp.close(self.now, &mut self.paths, end, parting);
    }

    pub(super) fn control(&mut self, host: HostId, link: LinkId, control: Control) {
        let Some(end) = self.end_of(host, link) else { return };
        match control {
            Control::Release => self.close(host, link, Parting::Release),
            Control::Abandon => self.close(host, link, Parting::Abandon),
            Control::Reset => self.close(host, link, Parting::Reset),
            _ if self.tcp.buffers().is_none() => {}
            Control::Watch => self.tcp.watch(end),
            Control::Hold | Control::Resume => self.tcp.hold(end, control == Control::Hold),
            Control::Shut if self.tcp.is_open(end) => {
                self.record_close(host, end, Closing::Shut);
                self.tcp.shut(self.now, &mut self.paths, end);
            }
            Control::Shut => {}
        }
    }

    /// Takes the link from the node. If it is a dial, `refused` says whether the other end ended it.
    fn forget(&mut self, host: HostId, link: LinkId, how: Closing, refused: bool) {
        let Some(end) = self.process(host).and_then(|it| it.links.remove(link)) else { return };
        if self.tcp.is_dialling(end) {
            let (connection, to) = (end.connection(), self.tcp.peer(end));
            let failure = Happening::DialFailed { connection, from: host, to, refused };
            self.recorder.record(self.now, failure);
        }
        while let Some(frame) = self.tcp.next_unread_frame(end) {
            self.recorder.record(self.now, Happening::Lost(self.packet(end.other(), &frame)));
        }
        self.record_close(host, end, how);
    }

    fn record_close(&mut self, host: HostId, end: EndId, how: Closing) {
        let (connection, peer) = (end.connection(), self.tcp.peer(end));
        self.record_at(end, Happening::Close { connection, host, peer, how });
        self.tcp.mark_as_closing(end);
    }

    /// To the judges, an end is gone from its first step of closing, as with simple TCP.
    #[inline]
    fn record_at(&mut self, end: EndId, what: Happening<'_>) {
        if self.tcp.is_closing(end) {
            self.recorder.record_unjudged(self.now, what);
        } else {
            self.recorder.record(self.now, what);
        }
    }

    pub(super) fn dial(&mut self, host: HostId, link: LinkId, address: SocketAddr) {
        let peer = HostId::at(address.ip(), self.machines.len()).filter(|peer| *peer != host);
        let Some(process) = &mut self.machines[host.0].process else { return };
        match peer {
            Some(peer) => {
                let end =
                    self.tcp.dial(self.now, &mut self.paths, (host, link), (peer, address.port()));
                process.links.insert(link, end);
                let (connection, port) = (end.connection(), address.port());
                self.recorder
                    .record(self.now, Happening::Dial { connection, from: host, to: peer, port });
            }
            None => process.pending.push_back(Input::Closed(link)),
        }
        self.weigh(host, Load::DIAL);
    }

    pub(super) fn send(&mut self, host: HostId, link: LinkId, bytes: Bytes) {
        let end = self.end_of(host, link);
        let Some(end) = end.filter(|end| self.tcp.is_open(*end) && !bytes.is_empty()) else {
            return;
        };
        let (id, label) = self.number_and_label(host, self.tcp.peer(end), &bytes);
        let frame = InFlight { id, message: label.message, bytes };
        let packet = self.packet(end, &frame);
        self.recorder.count_send(self.now, packet, label.content);
        self.record_at(end, Happening::Send(packet));
        if !self.tcp.is_heard(end) {
            self.record_at(end, Happening::Lost(packet));
        }
        let tear = self.recorder.schedule.tear();
        let gap = self.tcp.send(self.now, &mut self.paths, end, frame, tear);
        if tear.is_some() {
            self.recorder.schedule.tear_at(gap);
        }
    }

    #[inline]
    fn end_of(&mut self, host: HostId, link: LinkId) -> Option<EndId> {
        self.process(host)?.links.get(link).copied()
    }

    #[inline]
    fn packet<'a>(&self, sender: EndId, frame: &'a InFlight) -> Packet<'a> {
        Packet {
            id: frame.id,
            reading: None,
            connection: sender.connection(),
            ports: None,
            from: self.tcp.peer(sender.other()),
            to: self.tcp.peer(sender),
            message: frame.message,
            bytes: &frame.bytes,
        }
    }
}
