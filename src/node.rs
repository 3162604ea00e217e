//! A host as a state machine: it is given the time and an input, and it gives outputs.
//!
//! A node has no socket, clock or global random generator, so whatever drives it decides all that
//! it sees.

use std::any::Any;
use std::collections::VecDeque;
use std::fmt;
use std::net::SocketAddr;

use bytes::Bytes;

use crate::dense_map::Dense;
use crate::time::Time;

/// The program that runs on one host.
pub trait Node {
    /// Reacts to one input. `now` is this host's own clock.
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs);

    /// When the node next wants [`Input::Timer`]. Asked again after every input.
    fn deadline(&self) -> Option<Time>;

    /// What the node is waiting for, in a few words, or `None` once it has nothing left to do.
    /// A run ends when no node is waiting.
    fn waiting_for(&self) -> Option<Waiting<'_>>;

    /// What a replay page shows of the node. It is asked for only when a page is being made.
    fn glimpse(&self) -> Glimpse {
        Glimpse::new(if self.waiting_for().is_some() { "running" } else { "idle" })
    }
}

/// What a node is doing, for a replay page.
#[derive(Clone, Debug)]
pub struct Glimpse {
    pub(crate) phase: &'static str,
    /// How far its game has come, and every board as it sees it.
    pub(crate) round: u32,
    pub(crate) boards: Vec<BoardView>,
}

impl Glimpse {
    /// A node in the phase of this name, such as `lobby` or `playing`.
    pub fn new(phase: &'static str) -> Self {
        Self { phase, round: 0, boards: Vec::new() }
    }

    /// The name of the node's phase.
    pub fn phase(&self) -> &'static str {
        self.phase
    }
}

#[derive(Clone, Debug)]
pub(crate) struct BoardView {
    pub(crate) player: String,
    pub(crate) cells: Cells,
    /// The rows that are yet to rise.
    pub(crate) waiting: u32,
    pub(crate) score: String,
    pub(crate) status: String,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(untagged)]
pub(crate) enum Cells {
    /// Rows of ten from the bottom up, on end: a piece's letter, `G` for a row that rose, `#` for any, or `.`.
    Stack(String),
    /// Rows from the top down. Each square has a side, from 1, and a sign.
    Squares(Vec<Vec<(u8, &'static str)>>),
}

/// What a node is waiting for. It is put into words only when a run is stuck.
pub type Waiting<'a> = &'a dyn fmt::Display;

/// One of a node's connections. An id is never used twice while the node lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LinkId(u64);

impl Dense for LinkId {
    fn index(self) -> usize {
        self.0 as usize
    }
}

/// Something that happened to a node.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Input<'a> {
    /// The program starts. Always the first input.
    Start,
    /// The deadline has passed.
    Timer,
    /// A dial succeeded.
    Connected(LinkId),
    /// Someone connected to the port that the node listens on.
    Accepted(LinkId, SocketAddr),
    /// Bytes arrived. They may be any part of the stream: less than a frame, or several.
    Received(LinkId, &'a [u8]),
    /// A dial failed, or the other end closed or reset the link. Not given after the node's own close.
    Closed(LinkId),
    /// A datagram arrived at one of the node's UDP ports, from this address.
    Datagram(u16, SocketAddr, &'a [u8]),
    /// The node's user does something, named as in the protocol's list of faults.
    Act(&'a str),
    /// The other end of a [watched](Control::Watch) link will send no more. The node may still send.
    Ended(LinkId),
    /// A watched link is gone. It gets this in place of [`Input::Closed`].
    Failed(LinkId, Failure),
    /// This many bytes have left the send buffer of a watched link.
    Drained(LinkId, usize),
}

/// Why a link is gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Failure {
    /// Nobody listens at the port.
    Refused,
    /// The other end or a fault has reset it. What the node had not read is lost.
    Reset,
    /// Nothing has got through for too long.
    TimedOut,
}

/// What a node can do to a link with full TCP. With simple TCP, the three that close are
/// [`Output::Close`] and the others do nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Control {
    /// Asks for [`Input::Ended`], [`Input::Failed`] and [`Input::Drained`]. The node must then close
    /// the link itself, and bound what it sends to a host that does not read.
    Watch,
    /// Sends no more, and goes on reading.
    Shut,
    /// Stops reading.
    Hold,
    /// Goes on reading.
    Resume,
    /// Closes after all that was sent. Bytes that are unread, or that arrive later, bring a reset.
    Release,
    /// The same, but drops what does not fit the send buffer.
    Abandon,
    /// Resets the link.
    Reset,
}

/// Something that a node asks for.
#[derive(Debug)]
#[non_exhaustive]
pub enum Output {
    /// Accept connections on a TCP port.
    Listen(u16),
    /// Open a connection.
    Dial(LinkId, SocketAddr),
    /// Send one whole frame.
    Send(LinkId, Bytes),
    /// Close a link, after all that was sent on it.
    Close(LinkId),
    /// Do more to a link than send and close.
    Control(LinkId, Control),
    /// Send and receive datagrams on a UDP port.
    Bind(u16),
    /// Send a datagram from one of the node's UDP ports.
    SendTo(u16, SocketAddr, Bytes),
    /// Put a fact in the trace.
    Note(Box<dyn Note>),
    /// Count a rare branch as reached.
    Mark(&'static str),
}

/// A fact that a node tells the trace: what it accepted, decided or gave up on.
pub trait Note: Any + fmt::Debug + fmt::Display {
    /// The kind of fact, in kebab-case.
    fn name(&self) -> &'static str;

    /// The fact as a JSON object. It must hold no key, signature or ciphertext bytes.
    fn fields(&self) -> serde_json::Value;

    /// Whether the fact is told so often that only the most detailed log should show it.
    fn is_routine(&self) -> bool {
        false
    }

    /// Feeds the fact's content to the run's digest. Override it for a fact that is told very often.
    fn digest(&self, feed: &mut dyn FnMut(&[u8])) {
        feed(self.fields().to_string().as_bytes());
    }
}

/// What a node panics with, rather than fill the memory before its turn is over.
pub(crate) const ENDLESS_TURN: &str = "gives over 128 MiB of outputs in one turn";
const MOST_IN_A_TURN: usize = 128 << 20;
/// A turn's outputs are weighed from this many on.
const FEW_OUTPUTS: usize = 16;

/// The outputs of one node, in order. It lives as long as the node and hands out its link ids.
#[derive(Debug, Default)]
pub struct Outputs {
    queue: VecDeque<Output>,
    /// The memory that the queue takes up.
    weight: usize,
    links: u64,
    buffers: Option<usize>,
}

impl Outputs {
    pub(crate) fn with_buffers(buffers: Option<usize>) -> Self {
        Self { buffers, ..Self::default() }
    }

    /// With full TCP, the size of each link's send buffer and of its receive buffer.
    pub fn buffers(&self) -> Option<usize> {
        self.buffers
    }

    /// Accepts connections on `port` from now on.
    pub fn listen(&mut self, port: u16) {
        self.push(Output::Listen(port));
    }

    /// Opens a connection. [`Input::Connected`] or [`Input::Closed`] follows, unless the network
    /// stays silent.
    pub fn dial(&mut self, to: SocketAddr) -> LinkId {
        let link = self.new_link();
        self.push(Output::Dial(link, to));
        link
    }

    /// Sends one whole frame. Nothing happens if the link is not open.
    pub fn send(&mut self, link: LinkId, frame: Bytes) {
        self.push(Output::Send(link, frame));
    }

    /// Closes a link, or abandons a dial.
    pub fn close(&mut self, link: LinkId) {
        self.push(Output::Close(link));
    }

    /// Does more to a link than send and close.
    pub fn control(&mut self, link: LinkId, control: Control) {
        self.push(Output::Control(link, control));
    }

    pub(crate) fn shut(&mut self, link: LinkId) {
        self.control(link, Control::Shut);
    }

    pub(crate) fn abort(&mut self, link: LinkId) {
        self.control(link, Control::Reset);
    }

    pub(crate) fn hold(&mut self, link: LinkId, is_held: bool) {
        self.control(link, if is_held { Control::Hold } else { Control::Resume });
    }

    /// Sends and receives datagrams on `port` from now on.
    pub fn bind(&mut self, port: u16) {
        self.push(Output::Bind(port));
    }

    /// Sends a datagram from the bound `port`. To 255.255.255.255, it goes to every other host.
    pub fn send_to(&mut self, port: u16, to: SocketAddr, datagram: Bytes) {
        self.push(Output::SendTo(port, to, datagram));
    }

    /// Puts a fact in the trace.
    pub fn note(&mut self, note: impl Note) {
        self.push(Output::Note(Box::new(note)));
    }

    /// Counts a rare branch as reached, for a search's coverage. It is not part of the trace.
    pub fn mark(&mut self, branch: impl Into<&'static str>) {
        self.push(Output::Mark(branch.into()));
    }

    /// Queues an output as it is, for a node that wraps another and filters what that one says.
    ///
    /// # Panics
    ///
    /// If over 128 MiB of outputs are waiting. The simulator then stops the run as a flood.
    pub fn push(&mut self, output: Output) {
        if self.queue.len() >= FEW_OUTPUTS {
            self.weigh(&output);
        }
        self.queue.push_back(output);
    }

    fn weigh(&mut self, output: &Output) {
        if self.queue.len() == FEW_OUTPUTS {
            self.weight = 0;
        }
        self.weight += size_of::<Output>();
        // A frame that goes to many is held once.
        if let Output::Send(_, bytes) | Output::SendTo(_, _, bytes) = output
            && bytes.is_unique()
        {
            self.weight += bytes.len();
        }
        assert!(self.weight <= MOST_IN_A_TURN, "{ENDLESS_TURN}");
    }

    pub(crate) fn len(&self) -> usize {
        self.queue.len()
    }

    /// Takes the oldest output.
    pub fn pop(&mut self) -> Option<Output> {
        self.queue.pop_front()
    }

    /// A fresh id, for a connection that the driver accepted.
    pub fn new_link(&mut self) -> LinkId {
        self.links += 1;
        LinkId(self.links)
    }
}
