//! Drives one node on tokio's sockets and the system's clock. It knows no protocol.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::ops::ControlFlow;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::runtime::Runtime;
use tokio::sync::mpsc;
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{Instant, sleep, timeout_at};

use super::LiveError;
use super::link::{Link, QueueFull};
use crate::node::{Input, LinkId, Node, Note, Output, Outputs, Waiting};
use crate::stop;
use crate::text::plain;
use crate::time::{Time, millis};

const BACKLOG: u32 = 1024;
/// When this many events wait for the node, sockets are left unread.
const WAITING_EVENTS: usize = 16;
/// The rest after a failed accept, which would fail again at once while no file is free.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// How long the loop sleeps when the node has no deadline.
const NAP: Duration = Duration::from_secs(3600);

pub(super) enum Event {
    Accepted(TcpStream, SocketAddr),
    Dialled(LinkId, SocketAddr, io::Result<TcpStream>),
    Received(LinkId, Vec<u8>),
    Closed(LinkId),
    Wake,
    Glance,
    Stop,
}

/// What a host tells whoever runs it.
pub(super) enum News<'a> {
    Note(&'a dyn Note),
    DialFailed(SocketAddr, &'a io::Error),
    /// The node's phase and what it waits for, now and then.
    Doing(&'static str, Waiting<'a>),
    /// The node waits for nothing.
    Idle,
}

#[derive(Clone, Copy)]
pub(super) struct SocketLimits {
    /// Bytes that may wait to be written to one link. One more cuts the link.
    pub send_queue: usize,
    /// Accepted links from one address. The node never hears of one more.
    pub per_address: usize,
}

/// A bound port, and all that it takes to run a node behind it.
pub(super) struct Host {
    listener: TcpListener,
    address: SocketAddr,
    events: mpsc::Sender<Event>,
    inbox: mpsc::Receiver<Event>,
    runtime: Runtime,
}

/// Gives the node an [`Input::Timer`], from a thread other than the host's.
#[derive(Clone)]
pub(super) struct Alarm(mpsc::Sender<Event>);

impl Alarm {
    pub fn ring(&self) {
        let _ = self.0.blocking_send(Event::Wake);
    }
}

impl Host {
    /// The node's [`Output::Listen`] opens this address, whatever port it names.
    pub fn bind(wanted: SocketAddr) -> Result<Self, LiveError> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = runtime.block_on(async { listen(wanted) });
        let listener = listener.map_err(|error| LiveError::Listen(wanted, error))?;
        let (events, inbox) = mpsc::channel(WAITING_EVENTS);
        Ok(Self { address: listener.local_addr()?, listener, events, inbox, runtime })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn alarm(&self) -> Alarm {
        Alarm(self.events.clone())
    }

    /// Runs `node` until a signal comes or `watch` breaks, and then closes every link.
    pub fn run(
        self,
        node: impl Node,
        limits: SocketLimits,
        watch: impl FnMut(News<'_>) -> ControlFlow<()>,
    ) {
        let Self { listener, events, inbox, runtime, .. } = self;
        runtime.spawn(await_stop(events.clone()));
        let driver = Driver {
            node,
            watch,
            limits,
            events,
            listener: Some(listener),
            started: Instant::now(),
            out: Outputs::default(),
            dials: BTreeMap::new(),
            links: BTreeMap::new(),
            per_address: BTreeMap::new(),
            closing: JoinSet::new(),
        };
        runtime.block_on(driver.run(inbox));
    }
}

struct Driver<N, W> {
    node: N,
    watch: W,
    limits: SocketLimits,
    events: mpsc::Sender<Event>,
    /// Until the node listens.
    listener: Option<TcpListener>,
    started: Instant,
    out: Outputs,
    dials: BTreeMap<LinkId, AbortHandle>,
    /// Each with where it came from, if it was accepted.
    links: BTreeMap<LinkId, (Link, Option<IpAddr>)>,
    per_address: BTreeMap<IpAddr, usize>,
    closing: JoinSet<()>,
}

impl<N: Node, W: FnMut(News<'_>) -> ControlFlow<()>> Driver<N, W> {
    async fn run(mut self, mut inbox: mpsc::Receiver<Event>) {
        let mut flow = self.give(Input::Start);
        while flow.is_continue() {
            flow = self.turn(&mut inbox).await;
        }
        drop(inbox);
        for (link, _) in self.links.into_values() {
            self.closing.spawn(link.close());
        }
        self.closing.join_all().await;
    }

    async fn turn(&mut self, inbox: &mut mpsc::Receiver<Event>) -> ControlFlow<()> {
        let wait = self.node.deadline().map_or(NAP, |deadline| (deadline - self.now()).min(NAP));
        if let Ok(Some(event)) = timeout_at(Instant::now() + wait, inbox.recv()).await {
            self.handle(event)?;
        }
        // After every event, so that a busy link cannot hold the timers up.
        if self.node.deadline().is_some_and(|deadline| deadline <= self.now()) {
            self.give(Input::Timer)?;
        }
        while self.closing.try_join_next().is_some() {}
        if self.node.waiting_for().is_none() {
            (self.watch)(News::Idle)?;
        }
        ControlFlow::Continue(())
    }

    fn handle(&mut self, event: Event) -> ControlFlow<()> {
        match event {
            Event::Accepted(stream, from) => self.admit(stream, from),
            Event::Dialled(id, to, result) if self.dials.remove(&id).is_some() => match result {
                Ok(stream) => {
                    self.open(id, stream, None);
                    self.give(Input::Connected(id))
                }
                Err(error) => {
                    (self.watch)(News::DialFailed(to, &error))?;
                    self.give(Input::Closed(id))
                }
            },
            Event::Received(id, bytes) if self.links.contains_key(&id) => {
                self.give(Input::Received(id, &bytes))
            }
            Event::Closed(id) if self.links.contains_key(&id) => {
                self.close(id);
                self.give(Input::Closed(id))
            }
            // The node has closed that link.
            Event::Dialled(..) | Event::Received(..) | Event::Closed(_) => {
                ControlFlow::Continue(())
            }
            Event::Wake => self.give(Input::Timer),
            Event::Glance => match self.node.waiting_for() {
                Some(wait) => (self.watch)(News::Doing(self.node.glimpse().phase(), wait)),
                None => ControlFlow::Continue(()),
            },
            Event::Stop => ControlFlow::Break(()),
        }
    }

    fn admit(&mut self, stream: TcpStream, from: SocketAddr) -> ControlFlow<()> {
        if self.per_address.get(&from.ip()).is_some_and(|&open| open >= self.limits.per_address) {
            tracing::info!("refused {from}: too many connections from its address");
            return ControlFlow::Continue(());
        }
        *self.per_address.entry(from.ip()).or_default() += 1;
        let id = self.out.new_link();
        self.open(id, stream, Some(from.ip()));
        self.give(Input::Accepted(id, from))
    }

    /// Gives the node an input, and does all that it asks.
    fn give(&mut self, input: Input<'_>) -> ControlFlow<()> {
        self.node.handle(self.now(), input, &mut self.out);
        let mut cut = VecDeque::new();
        loop {
            while let Some(output) = self.out.pop() {
                self.obey(output, &mut cut)?;
            }
            let Some(id) = cut.pop_front() else { return ControlFlow::Continue(()) };
            self.node.handle(self.now(), Input::Closed(id), &mut self.out);
        }
    }

    /// `cut` gathers the links whose end the node has yet to hear of.
    fn obey(&mut self, output: Output, cut: &mut VecDeque<LinkId>) -> ControlFlow<()> {
        match output {
            Output::Listen(_) => {
                if let Some(listener) = self.listener.take() {
                    tokio::spawn(accept(listener, self.events.clone()));
                }
            }
            Output::Dial(id, to) => {
                let events = self.events.clone();
                let dial = tokio::spawn(async move {
                    let _ = events.send(Event::Dialled(id, to, TcpStream::connect(to).await)).await;
                });
                self.dials.insert(id, dial.abort_handle());
            }
            Output::Send(id, frame) => {
                let sent = self.links.get(&id).map(|(link, _)| link.send(frame));
                if let Some(Err(QueueFull)) = sent {
                    tracing::info!("cut a connection: its send queue is full");
                    self.remove(id);
                    cut.push_back(id);
                }
            }
            Output::Close(id) => {
                cut.retain(|other| *other != id);
                self.dials.remove(&id).inspect(AbortHandle::abort);
                self.close(id);
            }
            Output::Note(note) => {
                if note.is_routine() {
                    tracing::trace!("{}", plain(&note.to_string()));
                } else {
                    tracing::info!("{}", plain(&note.to_string()));
                }
                (self.watch)(News::Note(&*note))?;
            }
            _ => {}
        }
        ControlFlow::Continue(())
    }

    fn open(&mut self, id: LinkId, stream: TcpStream, from: Option<IpAddr>) {
        let link = Link::open(id, stream, self.limits.send_queue, self.events.clone());
        self.links.insert(id, (link, from));
    }

    fn close(&mut self, id: LinkId) {
        if let Some(link) = self.remove(id) {
            self.closing.spawn(link.close());
        }
    }

    fn remove(&mut self, id: LinkId) -> Option<Link> {
        let (link, from) = self.links.remove(&id)?;
        if let Some(ip) = from
            && let Some(open @ 2..) = self.per_address.remove(&ip)
        {
            self.per_address.insert(ip, open - 1);
        }
        Some(link)
    }

    fn now(&self) -> Time {
        Time::from_millis(millis(self.started.elapsed()))
    }
}

async fn await_stop(events: mpsc::Sender<Event>) {
    while !stop::is_requested() {
        sleep(stop::GLANCE).await;
        let _ = events.try_send(Event::Glance);
    }
    let _ = events.send(Event::Stop).await;
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // A restart need not wait for old connections to fade. On Windows it would share the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

async fn accept(listener: TcpListener, events: mpsc::Sender<Event>) {
    let mut was_failing = false;
    while !events.is_closed() {
        let accepted = listener.accept().await;
        let is_repeat = std::mem::replace(&mut was_failing, accepted.is_err());
        match accepted {
            Ok((stream, from)) => drop(events.send(Event::Accepted(stream, from)).await),
            Err(error) => {
                if !is_repeat {
                    tracing::warn!("cannot accept a connection: {error}");
                }
                sleep(ACCEPT_PAUSE).await;
            }
        }
    }
}
